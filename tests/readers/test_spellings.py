"""A text file as people save it gives the result of a clean one, or says what is wrong."""

import csv
import gzip
import hashlib
import io
import random
from decimal import Decimal
from fractions import Fraction

import pytest

from allocheck.common.errors import InputError
from allocheck.readers.sources import read_table
from allocheck.readers.spelling import parse_number

CLEAN = "Date,Zürich,Fire\n2024-01-02,1234.5,-7\n2024-01-03,-0.25,2000000\n2024-01-04,3,0.1\n"
ROWS = [[1234.5, -7], [-0.25, 2e6], [3, 0.1]]
GERMAN = "Datum;Zürich;Fire\n02.01.2024;1.234,50;-7\n03.01.2024;-0,25;2.000.000\n4.1.2024;3;0,1\n"

SAME = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "cp1252": CLEAN.encode("cp1252"),
    "decomposed accents": CLEAN.replace("ü", "u\u0308"),
    "colour codes": CLEAN.replace("Fire", "\x1b[32mFire\x1b[0m"),
    "gzip": gzip.compress(CLEAN.encode("utf-16"), mtime=0),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "doubled line ends": CLEAN.replace("\n", "\r\r\n"),
    "no last line end": CLEAN.strip(),
    "pipes": CLEAN.replace(",", "|"),
    "spaces": CLEAN.replace(",", "   "),
    "savetxt": "# " + CLEAN.replace(",", " "),
    "german": GERMAN,
    "declared separator": "sep=;\n" + GERMAN,
    "stray spaces": CLEAN.replace(",", " ,\xa0 "),
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "empty first column": "".join("," + line for line in CLEAN.splitlines(True)),
    "hash header": "#" + CLEAN,
    "comments": "# made by x, on y, at z\n" + CLEAN.replace("-7\n", "-7\n# checked\n"),
    "titles": "Q4 scenarios,,\nLevel,0.99,\nAs of:,2024-12-31,\n,,\n" + CLEAN,
    "settings": "Level,0.99\nSeed,42\nZürich,Fire\n1234.5,-7\n-0.25,2000000\n3,0.1\n",
    "empty rows": "\n\n" + CLEAN.replace("-7\n", "-7\n,,\n\n") + "\n\n",
    "footnote": CLEAN + "\nFigures are unaudited\n",
    "repeated header": CLEAN.replace("-7\n", "-7\nDate,Zürich,Fire\n"),
    "accounting": 'Date,Zürich,Fire\nx,"$1,234.50 ",($7.00)\ny,$ (0.25),"2,000,000"\nz,+3,.1\n',
    "swiss": "Date;Zürich;Fire\nx;1'234.50;7-\ny;−0.25;2 000 000\nz;3e0;10%\n",
    "R row names": '"Zürich" "Fire"\n"1" 1234.5 -7\n"2" -0.25 2e+06\n"3" 3 0.1\n',
    "pandas index": ",Zürich,Fire\n0,1234.5,-7\n1,-0.25,2000000\n2,3,0.1\n",
}


@pytest.mark.parametrize("spelling", SAME)
def test_spelling_gives_the_clean_result(read, spelling):
    portfolio = read(SAME[spelling]).portfolio
    assert (portfolio.units, portfolio.pnl.tolist()) == (("Zürich", "Fire"), ROWS)


WRONG = [
    ("A,B\n1.5,2\n3,NaN\n", "row 3, column 'B'", "'NaN' is not a number"),
    ("A,B\nNaN,NaN\n1.5,2\n3,4\n", "row 2, column 'A'", "not a number"),
    ("A,B\n1.5,#N/A\n3,#N/A\n", "row 2, column 'B'", "not a number"),
    ("Title\n\nA,B\n1.5,2\n\n3,\n", "row 6, column 'B'", "--blank-as-zero"),
    ("A,B\n1.5,2\n3\n", "row 3, column 'B'", "empty"),
    ("A,B\n1.5,2\n3,1e999\n", "row 3, column 'B'", "not finite"),
    ("A,B\n1.5,2\n3,1_000\n", "row 3, column 'B'", "not a number"),
    ("A,B\n1.5,2.5m\n3,4m\n", "row 2, column 'B'", "not a number"),
    ("A;B\n1.234;2\n3;4\n", "row 2, column 'A'", "may be 1.234 or 1234"),
    ('A,B\n"1,234",2\n3,4\n', "row 2, column 'A'", "may be 1234 or 1.234"),
    ("A;B\n1,5;2\n3;4.5\n", "row 3, column 'B'", "--decimal"),
    ("A,B\n$1.50,2\n3,€4\n", "row 3, column 'B'", "one currency"),
    ("A,B\n1.5,2\n1,234.5,4\n3,1\n2,2\n", "row 3, column 3", "quote"),
    ("A,B\n1,5,2,5\n3,5,4,5\n", "row 1", "quote"),
    ('N,A,B\nx,1.5,2\n"y,3,4\nz,5,6\nw",7,8\n', "row 3", "quotation mark"),
    ("A,B\nEUR,EUR\n1.5,2\n3,4\n", "row 2, column 'A'", "remove the row"),
    ("Net loss\n1 500\n2 250\n", "one number or several", "quotation marks"),
    ("Title\nLoss\n1.5\n2\n", "row 2", "--header-row 2"),
    ("N,A\nx,1.5\n#y,2\nz,3\n", "row 3", "the #"),
    ("Motor Line Fire\n1.5 2\n3 4\n", "row 2", "quote names"),
    ("A,B\n1.5D+03,2\n3.0D+00,4\n", "row 2, column 'A'", "plain numbers"),
    ("10,20\n1,2\n3,4\n", "row 1", "--header-row"),
    ("A,B\n1.5,2\n3,4\x005\n", "row 3", "zero byte"),
    ("A,Пожар\n1.5,2\n".encode("cp1251"), "row 1", "--encoding"),
    ("Zürich,B,C\n1.5,2,x\n3,4,".encode() + b"\xff\n", "row 3", "--encoding"),
    ("A,A\n1.5,2\n", "2 columns named 'A'", "rename"),
    ("A,B\n", "no rows", "add"),
    ("", "empty", "give a table"),
    ('[{"A": 1}]', "not a table", "CSV"),
    (gzip.compress(CLEAN.encode(), mtime=0)[:-12], "cut short", "compress"),
]


@pytest.mark.parametrize(("content", "place", "remedy"), WRONG)
def test_message_has_the_place_and_the_remedy(refused, content, place, remedy):
    message = refused(content)
    assert place in message and remedy in message


@pytest.mark.parametrize(
    ("content", "options", "units", "rows"),
    [
        ("A;B\n1.234;2\n", {"decimal": "comma"}, "A B", [[1234, 2]]),
        ("A;B\n1.234;2\n", {"decimal": "point"}, "A B", [[1.234, 2]]),
        ("A;B\n1.234;2,5\n", {}, "A B", [[1234, 2.5]]),
        ("A,B\n1.234,2\n", {}, "A B", [[1.234, 2]]),
        ("Loss\n1,5\n2,25\n", {}, "Loss", [[1.5], [2.25]]),
        ("Net loss\n1 500\n25\n", {}, "Net loss", [[1500], [25]]),
        ("1.5,2\n3,4\n", {}, "A B", [[1.5, 2], [3, 4]]),
        ("10,20\n1,2\n", {"header_row": 0}, "A B", [[10, 20], [1, 2]]),
        ("10,20\n1,2\n", {"header_row": 1}, "10 20", [[1, 2]]),
        ("Scenario,2020,2021\n1,5,6\n2,7,8\n", {}, "2020 2021", [[5, 6], [7, 8]]),
        ("A,B\n1.5,\n-,4\n", {"blank_as_zero": True}, "A B", [[1.5, 0], [0, 4]]),
        ("Пожар,B\n1.5,2\n".encode("cp1251"), {"encoding": "cp1251"}, "Пожар B", [[1.5, 2]]),
        ("=SUM(A1),<b>,a|b\n1.5,2,4\n", {}, "=SUM(A1) <b> a|b", [[1.5, 2, 4]]),
        ("FIRE,Motor\n1.5,2\n", {"units": ["motor", "fire"]}, "Motor FIRE", [[2, 1.5]]),
    ],
)
def test_other_cells_or_an_option_settle_the_reading(read, content, options, units, rows):
    portfolio = read(content, **options).portfolio
    assert (" ".join(portfolio.units), portfolio.pnl.tolist()) == (units, rows)


@pytest.mark.parametrize(
    ("text", "mark", "value"),
    [
        ("12,34,567.5", ".", "1234567.5"),
        ("(1.234,5 €)", ",", "-1234.5"),
        ("-$5", ".", "-5"),
        ("1,1 %", ",", "0.011"),
        ("１７２７．９２", ".", "1727.92"),
        ("EUR 1\u202f234,5", ",", "1234.5"),
        ("$ -", ".", "0"),
        *((text, ".", None) for text in ("1,23", "0,123", "(-5)", "--5", "1 2", "0x10", "()", "%")),
    ],
)
def test_one_number(text, mark, value):
    assert parse_number(text, mark) == (value and float(Fraction(value)))


def spelt(amount, mark, group, brackets):
    text = f"{abs(amount):,f}".translate({ord(","): group, ord("."): mark})
    return text if amount >= 0 else f"({text})" if brackets else "-" + text


def test_mixtures_of_spellings_are_read_right_or_asked_about(read):
    draw, asked = random.Random(5), 0
    for _ in range(400):
        width, places, digits = draw.randint(1, 4), draw.choice([0, 2, 3]), draw.choice([4, 6, 9])
        amounts = [
            [Decimal(draw.randint(-(10**digits), 10**digits)).scaleb(-places) for _ in range(width)]
            for _ in range(draw.randint(2, 8))
        ]
        mark, group = draw.choice(
            [(".", ""), (".", ","), (".", "'"), (",", ""), (",", "."), (",", " ")]
        )
        brackets, dated = draw.random() < 0.3, draw.random() < 0.5
        names = ["Motor", "Zürich Re", "Fire", "Marine"][:width]
        text = io.StringIO()
        # Between commas, 4.576 is what a clean file holds, and so is always a fraction.
        separator = draw.choice(";\t" if group == "." and not places else ",;\t")
        writer = csv.writer(text, delimiter=separator, quoting=draw.choice([0, 0, 1]))
        writer.writerows(draw.choice([[], [["Losses, net"], []], [[], ["Report 2024"], []]]))
        writer.writerow(["Date"] * dated + names)
        for day, row in enumerate(amounts, 1):
            cells = [spelt(amount, mark, group, brackets) for amount in row]
            writer.writerow([f"{day}.1.2024"] * dated + cells)
        content = text.getvalue().encode(draw.choice(["utf-8-sig", "utf-16", "cp1252"]))
        try:
            portfolio = read(content).portfolio
        except InputError as error:
            assert "--decimal" in str(error), text.getvalue()
            portfolio, asked = read(content, decimal=mark).portfolio, asked + 1
        assert portfolio.units == tuple(names), text.getvalue()
        assert portfolio.pnl.tolist() == [[float(x) for x in row] for row in amounts]
    assert asked < 80


def test_damaged_text_never_ends_in_a_traceback(read):
    draw, outcomes = random.Random(1), set()
    for _ in range(600):
        content = SAME[draw.choice(list(SAME))]
        content = bytearray(content.encode() if isinstance(content, str) else content)
        for _ in range(draw.randint(1, 4)):
            at = draw.randrange(len(content) + 1)
            content[at : at + draw.choice([0, 1, 9])] = draw.choices(b',;"\n#(e-. \xff0', k=1)
        try:
            outcomes.add(bool(read(bytes(content)).notes))
        except InputError as error:
            outcomes.add("\n" in str(error) and error)
    assert outcomes == {True, False}


def test_notes_say_what_was_read_left_out_and_assumed(read):
    content = ("Report\n" + GERMAN).encode("cp1252")
    loaded = read(content, sign="loss")
    notes = " ".join(loaded.notes)
    for part in ("3 scenarios of 2 units", "title row", "Datum", "1252", "comma", "as losses"):
        assert part in notes
    assert loaded.portfolio.pnl.tolist() == [[-x for x in row] for row in ROWS]
    assert (loaded.name, loaded.sha256) == ("data.csv", hashlib.sha256(content).hexdigest())


def test_small_table_of_cells(saved):
    table = read_table(saved("Reported\n\nUnit;Capital\n'=SUM(A1);1.234,5\n Fire ;\nRe;(2)\n"))
    capital = table.column("capital")
    assert table.text(table.column("UNIT")) == ["=SUM(A1)", "Fire", "Re"]
    assert table.numbers(capital, blank=7.0).tolist() == [1234.5, 7, -2]
    with pytest.raises(InputError, match="row 5, column 'Capital': the cell is empty"):
        table.numbers(capital)
    with pytest.raises(InputError, match="did you mean 'Capital'"):
        table.column("captial")


def test_table_with_no_answers_filled_in(saved):
    table = read_table(saved("Case,Unit,Capital\n1,A,\n1,B,\n2,A,\n"))
    assert table.names == ("Case", "Unit", "Capital")
    assert table.numbers(2, blank=0.0).tolist() == [0, 0, 0]

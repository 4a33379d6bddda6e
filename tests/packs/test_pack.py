"""A pack's way out and back, through its files."""

import json

import openpyxl
import pytest
import zoo
from zoo.by_hand import fill_in, read_rows, run, write_rows

import allocheck
from allocheck import InputError

SOUND = {member.name: member.function for member in zoo.SOUND}
ES = SOUND["es-numpy"]


@pytest.fixture
def filled(tmp_path):
    def fill(function=ES, write=repr, **options):
        allocheck.export_pack(tmp_path / "p", **{"like": "euler-es", "portfolios": 14} | options)
        fill_in(tmp_path / "p", function, write=write)
        return tmp_path / "p"

    return fill


def judge(path, **options):
    return allocheck.judge_pack(path, store=None, **options)


def retype(folder, name, *texts):
    rows = read_rows(folder / "answers.csv")
    for row, text in zip([row for row in rows if row[0] == name], texts, strict=False):
        row[3] = text
    write_rows(folder / "answers.csv", rows)


def test_answers_saved_with_decimal_commas_and_two_decimals_pass(filled):
    folder = filled(write=lambda amount: f"{amount:.2f}")
    head, *rows = read_rows(folder / "answers.csv")
    commas = [[cell.replace(".", ",") for cell in row] for row in reversed(rows)]
    write_rows(folder / "answers.csv", [head, *commas], delimiter=";")
    result = judge(folder)
    assert result["agreement"].verdict == "holds" and result.exit_code == 0
    assert any("too coarsely" in note for note in result.notes)


@pytest.mark.parametrize(
    ("texts", "code", "verdict"),
    [
        (["", "", ""], 3, "inconclusive"),
        (["n/a"], 3, "inconclusive"),
        (["Refused", "", ""], 0, "holds"),
        (["the tool failed"], 1, "violated"),
        (["#DIV/0!"], 1, "violated"),
    ],
)
def test_words_and_gaps(filled, texts, code, verdict):
    retype(folder := filled(), "P03", *texts)
    result = judge(folder)
    assert (result.exit_code, result["well-formed"].verdict) == (code, verdict)


def test_a_pack_carries_the_conventions_and_names_those_left_out(filled):
    def in_thousands(pnl, probabilities, alpha):
        return ES(pnl, probabilities, round(alpha / 100, 9)) / 1000

    folder = filled(in_thousands, level="percent")
    assert "level in percent" in (folder / "README.txt").read_text("utf-8")
    assert judge(folder, properties="agreement").diagnosis.options == {"result_scale": 1000}
    assert judge(folder, properties="agreement", result_scale=1000).passed


def test_a_failed_pack_advises_no_option_that_it_refuses(filled, command):
    folder = filled(
        lambda pnl, probabilities, alpha: ES(pnl, probabilities, alpha) + 90, portfolios=6
    )
    run = command("pack", "judge", folder, "--property", "agreement", "--report", "r.md")
    assert run.code == 1
    assert "--data" not in run.out + (folder.parent / "r.md").read_text("utf-8")


def test_an_unknown_word_is_refused_with_its_row(filled):
    retype(folder := filled(), "P01", "about 7")
    with pytest.raises(InputError, match=r"row 2.*is no answer"):
        judge(folder)


def test_an_edited_portfolio_or_record_is_noticed(filled):
    rows = read_rows((folder := filled()) / "P03.csv")
    rows[2][0] = "1"
    write_rows(folder / "P03.csv", rows)
    result = judge(folder)
    assert result.exit_code == 3
    assert any("P03, which was edited (row 3" in note for note in result.notes)
    record = folder / "pack.json"
    record.write_text(record.read_text().replace("0.95", "0.96"))
    with pytest.raises(InputError, match="edited"):
        judge(folder)


def test_text_in_place_of_an_amount_is_quoted_whole(filled):
    rows = read_rows((folder := filled()) / "P03.csv")
    rows[2][0] = "see; note"
    write_rows(folder / "P03.csv", rows)
    assert any("(row 3 of Motor is 'see; note')" in note for note in judge(folder).notes)


def test_working_cells_beside_a_portfolio_are_no_edit_but_a_further_row_is(filled):
    rows = read_rows((folder := filled()) / "P03.csv")
    beside = [""] * len(rows[0])
    worked = [rows[0], [*rows[1], "", "VaR", "7"], *rows[2:], [], [*beside, "", "Check", "1.5"]]
    write_rows(folder / "P03.csv", worked)
    assert judge(folder).exit_code == 0
    write_rows(folder / "P03.csv", [*worked, rows[1]])
    assert any("P03, which was edited (it has" in note for note in judge(folder).notes)


def test_a_second_run_that_differs_breaks_determinism(filled):
    retype(folder := filled(), "P14", "99999.5")
    assert judge(folder)["determinism"].verdict == "violated"


def test_a_convention_is_diagnosed_and_can_be_declared(filled):
    folder = filled(SOUND["es-ceil-declared"], "{:.4g}".format, probabilities=False, portfolios=24)
    assert judge(folder).diagnosis.options == {"measure": "es-ceil"}
    assert judge(folder, measure="es-ceil").passed


@pytest.mark.parametrize("factor", [1, 1.5])
def test_without_a_claim_the_answers_are_judged_by_each_other(filled, factor):
    def tool(pnl, probabilities, alpha):
        return ES(pnl, probabilities, alpha) * (factor if pnl.shape[1] > 1 else 1)

    result = judge(filled(tool, like=None, portfolios=20))
    assert result["full-allocation"].verdict == ("holds" if factor == 1 else "violated")
    assert not any(each.verdict == "inconclusive" for each in result.results)


def test_the_limits_of_the_tool_are_kept(tmp_path):
    limits = {"losses_only": True, "no_ties": True, "max_units": 3, "max_scenarios": 300}
    count = allocheck.export_pack(
        tmp_path, alpha=0.99, sign="loss", probabilities=False, max_magnitude=1e4, **limits
    )
    assert count == 40
    for file in tmp_path.glob("P*.csv"):
        heads, *rows = read_rows(file)
        amounts = [list(map(float, row)) for row in rows]
        assert len(heads) <= 3 and len(set(map(sum, amounts))) == len(rows) <= 300
        assert all(0 <= amount <= 1e4 for row in amounts for amount in row)


def test_a_workbook_goes_out_and_back_and_is_never_overwritten(command, tmp_path):
    def code(*words):
        return command("pack", *words).code

    name = "=SUM(A1) <b> a|b"
    export = ("export", "p.xlsx", "--like", "euler-es", "--portfolios", "6", "--name", name)
    assert (code(*export), code("judge", "p.xlsx")) == (0, 3)
    book = openpyxl.load_workbook("p.xlsx")
    assert name in book["Instructions"]["A1"].value
    assert not any(cell.data_type == "f" for sheet in book for row in sheet for cell in row)
    for item, level, unit, capital in book["Answers"].iter_rows(min_row=2):
        heads, *cells = book[item.value].values
        capital.value = 2 * run(ES, heads, cells, level.value, write=float)[unit.value]
    book.save("p.xlsx")
    saved = (tmp_path / "p.xlsx").read_bytes()
    assert (code(*export), code("judge", "p.xlsx", "--json", "p.xlsx")) == (2, 2)
    assert (tmp_path / "p.xlsx").read_bytes() == saved
    judged = command("pack", "judge", "p.xlsx", "--report", "r.html")
    assert judged.code == 1
    assert "allocheck pack judge p.xlsx" in judged.out
    assert "<b>" not in (tmp_path / "r.html").read_text("utf-8")
    assert allocheck.replay("allocheck-results/counterexamples", ES).passed


def test_a_portfolio_is_described_by_what_it_has(tmp_path):
    """The tool's limits rule out a single row, ties and many units."""
    limits = {"min_scenarios": 1000, "max_scenarios": 1000, "max_units": 3, "no_ties": True}
    allocheck.export_pack(tmp_path / "p", like="euler-es", portfolios=60, **limits)
    record = json.loads((tmp_path / "p/pack.json").read_text())
    purposes = " ".join(each["purpose"] for each in record["portfolios"])
    assert "every amount is a gain" in purposes
    assert not any(
        words in purposes for words in ("1 row", "single", "scenarios tie at", "50 units")
    )

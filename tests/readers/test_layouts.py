"""Which columns are units, which rows are scenarios, and how rows are added up."""

import random
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

from allocheck.readers.sums import add_by_group

ROWS = [[1.5, -2], [3, 4.25], [-5, 6], [7, 8.5], [0.5, -1]]
SUMS = [-0.5, 7.25, 1, 15.5, -0.5]
LONG = {"scenario": "Year", "unit_column": "Line", "value_column": "Loss"}


def beside(name, values):
    return f"{name},A,B\n" + "".join(
        f"{x},{a},{b}\n" for x, (a, b) in zip(values, ROWS, strict=True)
    )


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("ScenarioID", [4, 9, 2, 7, 5]),
        ("SIM_NO", [1, 2, 3, 4, 5]),
        ("#", [1, 2, 3, 4, 5]),
        ("Year", [2001, 2001, 2002, 2005, 2005]),
        ("PLDate1", range(20240101, 20240106)),
        ("When", [f"0{day}/01/2024" for day in range(1, 6)]),
        ("Peril", ["wind", "hail", "wind", "fire", "wind"]),
        ("TOTAL", SUMS),
        ("Total P&L", [-0.5, 7.3, 1, 15.5, -0.5]),
    ],
)
def test_column_is_left_out_with_a_note(read, name, values):
    loaded = read(beside(name, values))
    assert (loaded.portfolio.units, loaded.portfolio.pnl.tolist()) == (("A", "B"), ROWS)
    assert any(note.startswith("Left out") and name in note for note in loaded.notes)


@pytest.mark.parametrize(
    ("name", "values", "cause"),
    [
        ("Probability", [1, 1, 2, 1, 1], "--weight"),
        ("q", [0.1, 0.2, 0.3, 0.15, 0.25], "--weight"),
        ("k", [1, 2, 3, 4, 5], "an id"),
        ("COB", [20240105, 20240108, 20240109, 20240110, 20240201], "a date"),
        ("Index", [0.5, -2, 3, 1, 1], "named like an id"),
        ("Group", SUMS, "the sum of A, B"),
        ("Total Return", [5, -1, 2, 2, 9], "not the sum"),
    ],
)
def test_column_in_doubt_is_asked_about(read, refused, name, values, cause):
    message = refused(beside(name, values))
    assert name in message and cause in message and "--units" in message
    assert read(beside(name, values), units=["A", "B"]).portfolio.pnl.tolist() == ROWS
    assert read(beside(name, values), units=[name]).portfolio.pnl[:, 0].tolist() == values


def test_subtotal_column_is_found_among_many(refused, read):
    pnl = np.random.default_rng(0).normal(100, 50, (300, 40)).round(2)

    def text():
        lines = [[f"U{i}" for i in range(40)], *pnl.tolist()]
        return "\n".join(",".join(map(str, line)) for line in lines)

    assert len(read(text()).portfolio.units) == 40
    pnl[:, 20] = pnl[:, 17:20].sum(axis=1).round(1)
    assert "'U20' is the sum of U17, U18, U19" in refused(text())


def test_letters_of_a_wide_table_are_all_units(read):
    pnl = np.random.default_rng(0).integers(1, 99, (6, 26)) + np.eye(26)[0] / 2
    text = "\n".join(",".join(map(str, row)) for row in pnl.tolist())
    assert read(text).portfolio.pnl.tolist() == pnl.tolist()


@pytest.mark.parametrize(
    "content",
    [
        "Id,A,B\n1,1,2\n2,3,5\n3,-2,1\nTotal,2,8\n",
        "Id,A,B\nTOTAL,2,8\n1,1,2\n2,3,5\n3,-2,1\n",
        "Id,A,B\n1,1,2\n2,3,5\n,4,7\n3,-2,1\n",
        "Id,A,B\n1,1,2\n2,3,5\nQ1 Total,4,7\n3,-2,1\nSubtotal,-2,1\nGrand Total,2,8\n",
        "Id,A,B\n1,1,2\n2,3,5\n3,-2,1\n\nSum,2,8\nMean,0.67,2.67\nVaR 99%,3,5\n",
    ],
)
def test_total_rows_are_left_out_with_a_note(read, content):
    loaded = read(content)
    assert loaded.portfolio.pnl.tolist() == [[1, 2], [3, 5], [-2, 1]]
    assert any("total row" in note for note in loaded.notes)


def test_total_row_in_doubt_is_asked_about(read, refused):
    content = "Kind,A,B\nPartial,1,2\nTotal loss,30,50\nPartial,-2,1\n"
    assert "row 3, column 'Kind'" in refused(content)
    assert read(content, keep_totals=True).portfolio.scenarios == 3
    assert read(content, where=["kind!=total loss"]).portfolio.pnl.tolist() == [[1, 2], [-2, 1]]
    assert "row 7" in refused("A,B\n" + "".join(f"{a},{b}\n" for a, b in ROWS) + "7,15.75\n")


def test_where(read, refused):
    content = "Basis,Year,A\nNet,1,1.5\nGross,1,2\n net.,2,3\nNet,3,4\n"

    def amounts(*where):
        return read(content, where=where, units=["A"]).portfolio.pnl[:, 0].tolist()

    assert amounts("BASIS = net") == [1.5, 3, 4]
    assert amounts("Basis=Net", "Year=1.0", "Year=3") == [1.5, 4]
    assert "did you mean 'Gross'" in refused(content, where=["Basis=Gros"])
    assert "COLUMN=VALUE" in refused(content, where=["Basis"])
    assert "no row" in refused(content, where=["Basis=Gross", "Year=3"])
    assert "A (used to pick rows)" in " ".join(read("A,B\n0,1.5\n2,3\n", where=["A!=0"]).notes)


def test_event_table_gives_its_dense_form(read):
    draw = random.Random(3)
    events = [
        (draw.randint(1, 60), draw.choice("AB"), Decimal(draw.randint(1, 9)) / 10)
        for _ in range(90)
    ]
    events.sort(key=lambda event: event[1])
    dense = [
        [sum(x for y, u, x in events if (y, u) == (year, unit)) for unit in "AB"]
        for year in range(1, 61)
    ]
    assert [0, 0] in dense
    expected = read("A,B\n" + "".join(f"{a:.1f},{b:.1f}\n" for a, b in dense), sign="loss")
    long = "Year,Line,Loss\n" + "".join(f"{y},{u},{x}\n" for y, u, x in events)
    wide = "Year,A,B\n" + "".join(f"{y},{x * (u == 'A')},{x * (u == 'B')}\n" for y, u, x in events)
    for content, options in ((long, LONG), (wide, {"scenario": "Year"})):
        loaded = read(content, scenarios=60, sign="loss", **options)
        assert loaded.portfolio.digest == expected.portfolio.digest
        assert "with gaps" in " ".join(read(content, **options).notes)


@pytest.mark.parametrize("digits", [2, 9, 15])
def test_sums_are_the_nearest_float_to_the_decimal_sum(digits):
    draw = random.Random(digits)
    texts = [
        f"{draw.randint(-(10**digits), 10**digits)}e{draw.randint(-6, -1)}" for _ in range(500)
    ]
    groups = [draw.randrange(100) for _ in texts]
    exact = [
        sum(Fraction(t) for t, g in zip(texts, groups, strict=True) if g == i) for i in range(101)
    ]
    sums = add_by_group(np.array(texts, float), np.array(groups), 101)
    assert sums.tolist() == [float(each) for each in exact]


def test_long_form(read, refused):
    content = "Year,Line,Loss\n1,Fire,1\n1,Re,2\n1,All,3\n02,FIRE,4\n2,All,4\n3,Re,5\n3,All,5\n"
    loaded = read(content, **LONG)
    assert loaded.portfolio.units == ("Fire", "Re")
    assert loaded.portfolio.pnl.tolist() == [[1, 2], [4, 0], [0, 5]]
    assert "Left out All" in " ".join(loaded.notes)
    assert read(content, units=["re"], **LONG).portfolio.pnl.tolist() == [[2], [0], [5]]
    assert "did you mean 'Fire'" in refused(content, units=["Fyre"], **LONG)
    assert "--unit-column" in refused(content)
    assert "needs --scenario" in refused(content, unit_column="Line", value_column="Loss")
    assert "more than --scenarios 2" in refused(content, scenarios=2, **LONG)
    assert "row 9, column 'Year'" in refused(content + ",Re,1\n", **LONG)


def test_subtotals_in_another_column_are_never_added_to_their_parts(read, refused):
    content = "Year,Line,Kind,Loss\n1,A,All,3\n2,A,All,7\n1,A,x,1\n1,A,y,2\n2,A,x,7\n"
    assert '--where "Kind=All"' in refused(content, **LONG)
    for where in ("Kind=All", "Kind!=All"):
        assert read(content, where=[where], **LONG).portfolio.pnl.tolist() == [[3], [7]]


def test_weights(read, refused):
    content = "Year,P,A\n1,10%,5\n1,0.1,6\n3,0.3,7\n"
    options = {"scenario": "Year", "weight": "p"}
    assert read(content, rescale_weights=True, **options).portfolio.weights.tolist() == [0.1, 0.3]
    padded = read(content, scenarios=4, **options).portfolio
    assert (padded.pnl[:, 0].tolist(), padded.weights.tolist()) == (
        [11, 0, 7, 0],
        [0.1, 0.3, 0.3, 0.3],
    )
    assert "row 5, column 'P': the weight -0.2 is negative" in refused(
        content + "4,-0.2,1\n", **options
    )
    assert "row 5, column 'P': 'nan'" in refused(content + "4,nan,1\n", **options)
    assert "row 5, column 'P'" in refused(content + "3,0.2,1\n", **options)
    assert "no probability" in refused(content + "4,0.6,1\n", scenarios=5, **options)

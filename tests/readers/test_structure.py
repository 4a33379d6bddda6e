"""Where a table's structure is in doubt the reader stops, and its advice gives the right table."""

import itertools
import re
import shlex

import numpy as np
import pandas as pd
import pytest

import allocheck

ROWS = [[7.5, -2], [-3, 4.25], [5, 6], [1.5, -8.5]]
BY_UNIT = np.transpose(ROWS).tolist()
LONG = {"scenario": "Sim", "unit_column": "Desk", "value_column": "PnL"}
NAMES = ["Storm", "Flood", "Quake", "Hail"]
DAYS = ["2025-02-03", "2025-02-04", "2025-02-05", "2025-02-06"]


def csv(*rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def wide(ids=(1, 2, 3, 4), name="Sim"):
    return csv([name, "A", "B"], *([i, *row] for i, row in zip(ids, ROWS, strict=True)))


def across(heads, corner="Desk"):
    return csv([corner, *heads], ["A", *BY_UNIT[0]], ["B", *BY_UNIT[1]])


def long(extra="", *values):
    """With a value of the extra column, the first holds ROWS, and the others other amounts."""
    lines = [
        [sim + 1, unit, row[at] + run, value]
        for run, value in enumerate(values or [""])
        for sim, row in enumerate(ROWS)
        for at, unit in enumerate("AB")
    ]
    return csv(["Sim", "Desk", "PnL", extra], *lines)


def advice(message, first):
    """The run of options in a message that starts with `first`, as keywords."""
    message = message.replace("--units, as in", "")
    value = r'"[^"]*"|-?\d[\d.]*|none'
    run = re.search(
        rf"{first}\b(?:[ =](?:{value}))?(?: (?:with )?--[a-z-]+(?:[ =](?:{value}))?)*", message
    )
    assert run, message
    options = {}
    for part in run[0].replace(" with --", " --")[2:].split(" --"):
        name, *given = shlex.split(re.sub(r"^([a-z-]+)=", r"\1 ", part))
        name = name.replace("-", "_")
        if name == "where":
            options.setdefault(name, []).extend(given)
        elif name in ("scenarios", "last_row", "header_row"):
            options[name] = int(given[0])
        else:
            options[name] = given[0].split(",") if name == "units" else (given or [True])[0]
    return options


@pytest.fixture
def follow(read, refused):
    def table(content, first, **options):
        given = advice(refused(content, **options), first)
        return read(content, **options | given).portfolio.pnl.tolist()

    return table


PERCENTILES = csv(*([f"P{level}", level, 0.5] for level in range(10, 100, 5)))
GAPS = wide() + "5,{0},1\n6,{0},2.5\n"
STOPS = {
    "a percentile": (wide() + "P99,7.4,5.9\n", "--where", {}),
    "any label": (wide() + "\nStd Deviation,4,6\nSCR,7,5\n99.5%,7,6\n", "--where", {}),
    "under dates": (wide(DAYS, "COB") + "Worst day,-3,-8.5\n", "--where", {}),
    "under S1, S2": (wide(["S1", "S2", "S3", "S4"], "Name") + "P99,7,6\n", "--where", {}),
    "under free names": (wide(NAMES, "Stress") + "\nP99,7,6\nBudget,1,1\n", "--where", {}),
    "a second table with numbers for ids": (wide(DAYS) + "\n" + wide(), "--last-row", {}),
    "a title among amounts": (csv(["A", "B"], *ROWS) + "\nNet\n2,3\n", "--last-row", {}),
    "a mean in another language": (wide() + "Gemiddelde,2.75,-0.06\n", "--where", {}),
    "a deviation under any name": (wide() + "Spread,4.59,6.57\n", "--where", {}),
    "a budget": (wide() + "Budget 2026,3,3\n", "--where", {}),
    "a return period": (wide() + "1-in-200,7,5\n", "--where", {}),
    "on top": (wide(name="Name").replace("\n", "\nSkew,0.1,0.2\n", 1), "--where", {}),
    "in the middle": (wide().replace("\n3,", "\nHalf time,2,1\n3,"), "--where", {}),
    "no label": (wide() + ",7.4,5.9\n", "--where", {}),
    "many labels": (wide() + PERCENTILES, "--last-row", {}),
    "return periods": (wide() + "\n100,7,5\n200,7.4,5.9\n", "--last-row", {}),
    "a mean without ids": (csv(["A", "B"], *ROWS) + "\n2.75,-0.06\n4,6\n", "--last-row", {}),
    "a mean with the id -1": (wide() + "-1,2.7,0\n", "--where", {}),
    "summary in long form": (long() + "SCR,A,9,\nSCR,B,9,\n", "--where", LONG),
    "a titled table": (wide() + "\nNet\n" + wide((5, 6, 7, 8)), "--last-row", {}),
    "a title alone": (wide() + "\nNet\n1,2,3\n2,5,1\n", "--last-row", {}),
    "another header": (wide() + "\nItem,Gross,Net,Ceded\nx,3,2,1\n", "--last-row", {}),
    "ids that start again": (wide() + wide(), "--last-row", {}),
    "long form twice": (long() + long(), "--last-row", LONG),
    "months, then years": (
        wide(range(202501, 202505), "") + wide(range(2021, 2025), ""),
        "--last-row",
        {},
    ),
    "a table beside": (
        wide().replace("B\n1,7.5,-2", "B,,Item,Value\n1,7.5,-2,,Limit,9"),
        "--units",
        {},
    ),
    "dates across": (across(DAYS), "--scenarios-across", {}),
    "serial dates across": (across((45691, 45692, 45695, 45698)), "--scenarios-across", {}),
    "months across": (across(["Jan-25", "Feb-25", "Mar-25", "Apr-25"]), "--scenarios-across", {}),
    "numbers across": (across([1, 2, 3, 4]), "--scenarios-across", {}),
    "a corner that names the header": (across([1, 2, 3, 4], "Scenario"), "--scenarios-across", {}),
    "years across": (across(range(2021, 2025), "Line"), "--scenarios-across", {}),
    "V1, V2 across": (across(["V1", "V2", "V3", "V4"], ""), "--scenarios-across", {}),
    "no header across": (csv(["A", *BY_UNIT[0]], ["B", *BY_UNIT[1]]), "--scenarios-across", {}),
    "lists": (
        csv(["Desk", "PnL"], *([u, f'"{x}"'] for u, x in zip("AB", BY_UNIT, strict=True))),
        "--scenarios-across",
        {},
    ),
    "lists with bars": ("Desk;PnL\nA;7,5|-3|5|1,5\nB;-2|4,25|6|-8,5\n", "--scenarios-across", {}),
    "-99.99": (GAPS.format(-99.99), "--missing", {}),
    "9999": (GAPS.format(9999), "--missing", {}),
    "-999 in long form": (long() + "5,A,-999,\n5,B,1,\n6,B,-999,\n", "--missing", LONG),
    "an empty cell": (GAPS.format(""), "--drop-incomplete", {}),
    "NA": (GAPS.format("NA"), "--drop-incomplete", {}),
    "serial dates": (wide((45691, 45692, 45695, 45698), "COB"), "--units", {}),
    "months": (wide((202511, 202512, 202601, 202602), "When"), "--units", {}),
    "years": (wide((1999, 1987, 2008, 2020), "Crisis"), "--units", {}),
    "a region": (wide((1, 2, 2, 1), "Region"), "--units", {}),
    "a code": (wide((1, 2, 2, 1), "loss_type"), "--units", {}),
}


@pytest.mark.parametrize("case", STOPS)
def test_following_the_advice_gives_the_clean_table(follow, case):
    content, first, options = STOPS[case]
    assert follow(content, first, **options) == ROWS


def test_the_other_advice_keeps_what_was_in_doubt(follow):
    assert follow(wide() + "P99,9,9\n", "--keep-totals") == [*ROWS, [9, 9]]
    assert follow(GAPS.format(-999), "--missing=none") == [*ROWS, [-999, 1], [-999, 2.5]]
    assert follow(GAPS.format(""), "--blank-as-zero") == [*ROWS, [0, 1], [0, 2.5]]
    assert follow(across(DAYS), "--scenarios 2") == BY_UNIT
    two = wide() + "\nStressed\nSim,A,B\n5,1,1.5\n6,3,0.5\n"
    assert follow(two, "--header-row") == [[1, 1.5], [3, 0.5]]
    assert follow(two, "--last-row 10") == [*ROWS, [1, 1.5], [3, 0.5]]


@pytest.mark.parametrize("values", [("Net", "Gross"), ("2025-02-03", "2025-02-04"), (1, 10)])
def test_runs_are_never_added_up_unasked(follow, values):
    content, second = long("Kind", *values), np.add(ROWS, 1).tolist()
    assert follow(content, "--where", **LONG) == second
    assert follow(content, "--scenario", **LONG) == ROWS + second
    assert follow(content, "--add-over", **LONG) == np.add(ROWS, second).tolist()


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("Component", ("Gross", "Net")),
        ("Region", ("Gross", "Net")),
        ("Reporting currency", ("EUR", "USD")),
        ("Valuation quarter", ("2025Q1", "2025Q2")),
        ("Model", ("Ours", "Vendor")),
    ],
)
def test_views_of_one_amount_stop_under_the_name_of_a_part(follow, name, values):
    assert follow(long(name, *values), "--where", **LONG) == np.add(ROWS, 1).tolist()


@pytest.mark.parametrize(
    ("name", "values"),
    [("Layer", (1, 2)), ("Kind", ("Attritional", "Cat")), ("Period", ("H1", "H2")), ("Ccy", "ab")],
)
def test_components_are_added_up_with_a_note(read, name, values):
    loaded = read(long(name, *values), **LONG)
    assert loaded.portfolio.pnl.tolist() == (2 * np.array(ROWS) + 1).tolist()
    note = next(note for note in loaded.notes if f"differ in {name}" in note)
    assert (
        read(long(name, *values), **LONG, **advice(note, "--where")).portfolio.pnl.tolist() == ROWS
    )


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (wide((1, 2, 3, "Dot-com crash")), {}),
        (wide(("Base", 1, 2, 3)), {}),
        (wide((*DAYS[:3], "1 in 200 storm"), "Date"), {}),
        (wide(("S1", "S2", "S3", "ST2008")).replace("\nST", "\n\nST"), {}),
        (long().replace("\n4,", "\nPandemic,"), LONG),
    ],
)
def test_scenarios_with_names_of_their_own_are_read_with_a_note(read, content, options):
    loaded = read(content, **options)
    assert loaded.portfolio.pnl.tolist() == ROWS
    note = next(note for note in loaded.notes if note.startswith("Taken as scenarios"))
    assert read(content, **options, **advice(note, "--where")).portfolio.scenarios == 3


def test_a_named_scenario_stays_where_a_summary_goes(read, follow):
    assert read(wide() + "Crash,9,9\nMean,4,1.75\n").portfolio.pnl.tolist() == [*ROWS, [9, 9]]
    assert follow(wide() + "Crash,9,9\nP99,8,8\n", "--where") == [*ROWS, [9, 9]]


def test_small_whole_amounts_are_a_unit_unless_their_name_or_values_say_code(read, refused):
    def table(name, values):
        return csv(["A", name], *([4000.5 + 7 * at, x] for at, x in enumerate(values)))

    for name, values in (("Cyber", [0, 1, 2, 3] * 6), ("Expenses", [1990, 2010, 2003] * 8)):
        loaded = read(table(name, values))
        assert loaded.portfolio.pnl[:, 1].tolist() == values
        assert f"{name} is taken as a unit" in " ".join(loaded.notes)
    for name, values in (("Peril", [1, 2, 3] * 8), ("Hurricane", [0, 1] * 12)):
        assert '--units "A"' in refused(table(name, values))


def test_weights_are_relative_by_their_name(read, refused):
    def table(name):
        return f"A,{name}\n5,0.1\n7,0.3\n"

    loaded = read(table("Weight"), weight="Weight")
    assert loaded.portfolio.probabilities.tolist() == pytest.approx([0.25, 0.75])
    assert "--rest-zero" in " ".join(loaded.notes)
    for name in ("PeriodWeight", "Probability", "Event weight"):
        assert "--rest-zero" in refused(table(name), weight=name)


@pytest.mark.parametrize("unit", ["s", "ns"])
def test_durations_are_no_unit(read, tmp_path, unit):
    taken = np.array([5, 90, 7, 86_400], "m8[s]").astype(f"m8[{unit}]")
    frame = pd.DataFrame(ROWS, columns=["A", "B"]).assign(Elapsed=taken)
    frame.to_parquet(tmp_path / "run.parquet")
    for source in (frame, tmp_path / "run.parquet", frame.to_records(index=False)):
        loaded = read(source)
        assert loaded.portfolio.pnl.tolist() == ROWS
        assert "Elapsed" in " ".join(loaded.notes)


def test_period_loss_table_with_samples_and_their_mean(read, refused, follow):
    draw, lines, expected = np.random.default_rng(0), [], np.zeros((40, 5))
    for event, period in enumerate(draw.integers(0, 40, 50)):
        losses = draw.integers(1, 999, 5) * (draw.random(5) < 0.5)
        expected[period] += losses
        samples = [(-1, losses.mean()), *((i + 1, x) for i, x in enumerate(losses) if x)]
        lines += [[period + 1, 0.025, event, sample, loss] for sample, loss in samples]
    content = csv(["Period", "PeriodWeight", "EventId", "SampleId", "Loss"], *lines)
    found = follow(content, "--scenario", units=["Loss"], scenario="Period", scenarios=40)
    assert sorted(np.ravel(found)) == sorted(expected.ravel())
    options = {"units": ["Loss"], "where": "SampleId!=-1"}
    assert '--scenario "Period,SampleId"' in refused(content, **options)
    assert "SampleId" in refused(content, scenario="Period", **options)
    options |= {"scenario": ["Period", "SampleId"], "scenarios": 200}
    assert "drop --weight" in refused(content, weight="PeriodWeight", **options)
    assert read(content, **options).portfolio.pnl.sum() == expected.sum()


def test_event_rates(read, refused):
    content = "Event,Rate,A\n7,0.01,90\n9,0.03,20\n"
    message = refused(content, weight="Rate")
    portfolio = read(content, weight="Rate", **advice(message, "--rest-zero")).portfolio
    assert (portfolio.pnl.tolist(), portfolio.weights.tolist()) == (
        [[90], [20], [0]],
        [0.01, 0.03, 0.96],
    )
    relative = read(content, weight="Rate", **advice(message, "--rescale-weights")).portfolio
    assert relative.probabilities.tolist() == [0.25, 0.75]
    frequent = content + "11,0.9,5\n12,0.8,1\n"
    assert "several of these events" in refused(frequent, weight="Rate")
    assert "leaves no rest" in refused(frequent, weight="Rate", rest_zero=True)
    assert "needs weights" in refused(content, rest_zero=True)
    assert len(read("P,A\n0.33,1\n0.33,5\n0.33,2\n", weight="P").portfolio.weights) == 3


def test_scenarios_across_with_trades_totals_and_weights(read, refused):
    content = csv(
        ["Trade", "Desk", "Ccy", *DAYS, "Mean"],
        ["T1", "A", "EUR", 7.4, -3, 5, 0.1, 1],
        ["T2", "A", "USD", 0.1, 0, 0, 1.4, 1],
        ["T3", "B", "EUR", *BY_UNIT[1], 1],
        ["", "Total", "", *np.sum(ROWS, axis=1), 1],
    )
    options = {"scenarios_across": True, "unit_column": "Desk"}
    assert read(content, **options).portfolio.pnl.tolist() == ROWS
    assert "pick one with --unit-column" in refused(content, scenarios_across=True)
    assert "row 3, column '2025-02-04'" in refused(content.replace("0.1,0,", "0.1,,"), **options)
    odd = content.replace("Mean", "Notional")
    assert (
        read(odd, **options | advice(refused(odd, **options), "--where")).portfolio.pnl.tolist()
        == ROWS
    )
    weighted = across(DAYS) + "Probability,0.1,0.2,0.3,0.4\n"
    given = advice(refused(weighted, **options), "--weight")
    portfolio = read(weighted, **options | given).portfolio
    assert (portfolio.pnl.tolist(), portfolio.weights.tolist()) == (ROWS, [0.1, 0.2, 0.3, 0.4])
    assert read(np.array(BY_UNIT), scenarios_across=True).portfolio.pnl.tolist() == ROWS


@pytest.mark.parametrize("given", [{"value_column": "Desk"}, {"unit_column": "PnL"}])
def test_one_column_is_not_both_the_units_and_the_lists(refused, given):
    assert "cannot hold both" in refused(
        "Desk,PnL\nA,1;2;3\nB,4;5;6\n", scenarios_across=True, **given
    )


def test_a_column_may_be_named_by_a_number():
    table = {"Desk": ["A", "B"], 7: ["X", "Y"], "Up": [3, 4]}
    found = allocheck.allocate(
        "euler", table, form="exposures", measure=lambda x: x.sum(), unit_column=7
    )
    assert found.allocation == pytest.approx({"X": 3, "Y": 4})


def test_lists_in_cells(read, refused, follow):
    many = np.random.default_rng(0).normal(size=(2, 8000))
    frame = pd.DataFrame({"Desk": ["A", "B"], "PnL": list(many)})
    text = csv(
        ["Desk", "PnL"],
        *([u, ";".join(map(repr, x))] for u, x in zip("AB", many.tolist(), strict=True)),
    )
    for source in (frame, text):
        assert np.array_equal(read(source, scenarios_across=True).portfolio.pnl, many.T)
    dated = "AsOf,Desk,V\n" + csv(
        *([day, unit, f"1;2;{day[-1]}"] for day in DAYS[:2] for unit in "AB")
    )
    assert follow(dated, "--where", scenarios_across=True) == [[1, 1], [2, 2], [4, 4]]
    assert "row 3" in refused("Desk,V\nA,1;2;3\nB,1;2;3;4\n", scenarios_across=True)


def test_missing_amounts(read, refused):
    def table(content, **options):
        return read(content, **options).portfolio.pnl.tolist()

    assert table(GAPS.format("n.v."), missing="N.V.", drop_incomplete=True) == ROWS
    assert table(GAPS.format("-7.0"), missing=-7, blank_as_zero=True)[4:] == [[0, 1], [0, 2.5]]
    assert "row 6, column 'A'" in refused(GAPS.format(-7), missing=[-7, "x"])
    assert "not a number" in refused(GAPS.format("-inf"), drop_incomplete=True)
    assert "every scenario" in refused("A,B\n1.5,\n,2\n", drop_incomplete=True)
    # One missing event leaves its whole year unknown; a unit that starts late has no rows.
    events = "Year,A\n1,0.1\n1,0.2\n2,5\n2,NA\n"
    loaded = read(events, scenario="Year", scenarios=3, drop_incomplete=True)
    assert loaded.portfolio.pnl.tolist() == [[0.3], [0]]
    assert "Left out 1 scenario of 3" in " ".join(loaded.notes)
    assert table(long() + "5,A,3,\n", drop_incomplete=True, **LONG) == ROWS
    among = np.random.default_rng(0).normal(0, 500, (300, 1)).round(2)
    among[::20] = -999.9
    assert "--missing=-999.9" in refused(pd.DataFrame(among.astype("f4"), columns=["A"]))


def ordinary_tables():
    draw = np.random.default_rng(2)
    amounts = draw.normal(0, 50, (120, 3)).round(2)
    frame = pd.DataFrame(amounts, columns=["A", "B", "C"])
    for limit in (250_000, 999_999):
        yield (
            f"a limit of {limit}",
            frame.assign(A=draw.lognormal(12.5, 1, 120).round().clip(0, limit)),
            {},
        )
    yield "a bond", frame.assign(A=np.where(np.arange(120) % 30, 1, -99)), {}
    yield "whole amounts", (frame * 3).round(), {}
    for names in ([2021, 2022, 2023], [1, 2, 3], ["Line 1", "Line 2", "Line 3"], DAYS[:3]):
        named = frame.set_axis(names, axis=1)
        yield f"units {names[0]}", named.rename_axis("Scenario").reset_index(), {}
        yield (
            f"units {names[0]} by day",
            named.set_axis(pd.date_range("2024", periods=120)).reset_index(),
            {},
        )
    labels = {
        "ids with gaps": np.cumsum(draw.integers(1, 9, 120)),
        "two families": [f"H{i + 1}" for i in range(100)] + [f"Stress {i + 1}" for i in range(20)],
        "event codes": [f"{'EQ' if i < 70 else 'WS'}-{i * i}" for i in range(120)],
        "names": ["".join(each) for each in itertools.permutations("storm")],
        "an id not recorded": [*range(1, 60), "n/a", *range(61, 121)],
    }
    for name, ids in labels.items():
        yield name, frame.assign(Scenario=ids).iloc[:, [3, 0, 1, 2]], {}
    yield "some units", frame.assign(D=draw.integers(-1, 50, 120)).iloc[:, ::-1], {"units": ["A"]}


@pytest.mark.parametrize(
    ("frame", "options"), [pytest.param(*c[1:], id=c[0]) for c in ordinary_tables()]
)
def test_ordinary_tables_are_read_without_a_question(read, frame, options):
    expected = frame[options.get("units", frame.columns[-3:])].to_numpy().tolist()
    assert read(frame.to_csv(index=False), **options).portfolio.pnl.tolist() == expected


def test_pages_and_notes_beside_the_table_are_no_second_table(read):
    first, second = wide().split("\n3,")
    pages = f"Report\n{first}\n\nPage 1\nReport\nSim,A,B\n3,{second}"
    beside = wide().replace("B\n1,7.5,-2", "B,,Notes,\n1,7.5,-2,,Total,9") + ",,,,Checked,1\n"
    assert read(pages).portfolio.pnl.tolist() == ROWS
    for content in (
        beside,
        beside.replace(",,Notes", ",Notes").replace(",,Total", ",x").replace(",,,,", ",,,"),
    ):
        assert read(content, units=["A", "B"]).portfolio.pnl.tolist() == ROWS


@pytest.mark.parametrize("seed", range(5))
def test_events_and_trades_add_up_beside_descriptive_columns(read, seed):
    draw = np.random.default_rng(seed)
    count = [8, 30, 100, 400, 2000][seed]
    events = pd.DataFrame(
        {
            "Sim": draw.integers(1, 2 + count // 6, count),
            "Desk": draw.choice(["A", "B"], count),
            "Cause": draw.choice(["wind", "hail", "fire"], count),
            "Booked": draw.choice(pd.date_range("2024", periods=365).astype(str), count),
            "PnL": draw.integers(1, 500, count),
        }
    )
    books = [("x", "A", "EUR"), ("y", "A", "USD"), ("z", "B", "EUR"), ("w", "B", "USD")]
    trades = pd.DataFrame(
        [(sim, *each, draw.integers(-50, 50)) for sim in range(1, 5) for each in books],
        columns=["Sim", "Ref", "Desk", "Ccy", "PnL"],
    )
    for frame in (events, events.assign(EventId=range(count)), trades):
        portfolio = read(frame.to_csv(index=False), **LONG).portfolio
        expected = frame.pivot_table("PnL", "Sim", "Desk", "sum", 0)[list(portfolio.units)]
        assert sorted(portfolio.pnl.tolist()) == sorted(expected.to_numpy().tolist())

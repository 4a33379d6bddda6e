"""Matrices, trees of them, and the tables of names that go with them."""

import random

import numpy as np
import openpyxl
import pandas as pd
import pytest

import allocheck
from allocheck.common.errors import InputError
from allocheck.readers import correlation_tree, csv_fast_path, exposures, limits
from allocheck.readers.column_roles import ColumnRoles
from allocheck.readers.hierarchy import read_hierarchy
from allocheck.readers.matrices import read_covariances
from allocheck.readers.name_index import NameIndex
from allocheck.readers.named_values import read_named_values
from allocheck.readers.reported import read_reported
from allocheck.readers.returns import read_returns
from allocheck.readers.sources import read_sheets

NAMES = ("Fire", "Motor", "Life")
R = [[1, 0.5, -0.25], [0.5, 1, 0], [-0.25, 0, 1]]
FULL = ",Fire,Motor,Life\nFire,1,0.5,-0.25\nMotor,0.5,1,0\nLife,-0.25,0,1\n"


def read_tree(source, capitals=True):
    return correlation_tree.read_correlation_tree(source, ColumnRoles(), capitals=capitals)


def read_matrix(source, capitals=False):
    return correlation_tree.read_correlation_tree(source, ColumnRoles(), False, capitals)


def read_values(source, role):
    return read_named_values(source, NameIndex(NAMES), role, ColumnRoles())


def read_exposures(source, factors=None, **options):
    return exposures.read_exposures(source, ColumnRoles(), factors, **options)


def error_of(read, *arguments, **options):
    with pytest.raises(InputError) as caught:
        read(*arguments, **options)
    assert "\n" not in str(caught.value)
    return str(caught.value)


MATRICES = {
    "full": FULL,
    "lower": "Corr,Fire,Motor,Life\nFire,1\nMotor,0.5,1\nLife,-0.25,0,1\n",
    "upper": ",Fire,Motor,Life\nFire,1,0.5,-0.25\nMotor,,1,0\nLife,,,1\n",
    "no diagonal": ",Fire,Motor,Life\nFire,,,\nMotor,0.5,,\nLife,-0.25,0,\n",
    "upper, no diagonal": ",Fire,Motor,Life\nFire,-,0.5,-0.25\nMotor,,-,0\nLife,,,\n",
    "another order": ",life,FIRE,Motor\nFire,-0.25,1,0.5\nMotor,0,0.5,1\nLife,1,-.25,0\n",
    "percent signs": ";Fire;Motor;Life\nFire;100%\nMotor;50 %;100%\nLife;(25%);0%;100%\n",
    "percent without signs": ",Fire,Motor,Life\nFire,100\nMotor,50,100\nLife,-25,0,100\n",
    "decimal commas": ";Fire;Motor;Life\nFire;1\nMotor;0,5;1\nLife;-0,25;0;1\n",
    "no header": "Fire,1\nMotor,0.5,1\nLife,-0.25,0,1\n",
    "no row labels": "Fire,Motor,Life\n1,0.5,-0.25\n0.5,1,0\n-0.25,0,1\n",
    "from R": '"Fire" "Motor" "Life"\n"Fire" 1 0.5 -0.25\n"Motor" 0.5 1 0\n"Life" -0.25 0 1\n',
    "titles and notes": "Correlations 2024\nLevel,0.995\n\n" + FULL + "\nSource:,Risk team\n",
    "a row of dashes": FULL.replace("\nFire", "\n,-,-,-\nFire"),
    "a margin": "".join("," + line for line in ("\n" + FULL).splitlines(True)),
    "numbered rows": "No,Risk,Fire,Motor,Life\n1,Fire,1\n2,Motor,.5,1\n3,Life,-.25,0,1\n",
}


@pytest.mark.parametrize("layout", MATRICES)
def test_matrix_as_people_keep_it(saved, layout):
    matrix = read_matrix(saved(MATRICES[layout]))
    assert (matrix.leaves, matrix.values.tolist()) == (NAMES, R)


def test_matrix_with_numbers_for_names_or_in_memory(saved):
    numbered = read_matrix(saved(",1,2,3\n1,1,0.5,-0.25\n2,0.5,1,0\n3,-0.25,0,1\n"))
    assert (numbered.leaves, numbered.values.tolist()) == (("1", "2", "3"), R)
    assert read_matrix(pd.DataFrame(R, NAMES, NAMES)).leaves == NAMES
    assert read_matrix(np.array(R)).values.tolist() == R
    assert read_matrix(pd.DataFrame(np.eye(2))).values.tolist() == [[1, 0], [0, 1]]


@pytest.mark.parametrize(
    "content",
    [
        ",Fire,Motor,Life,SCR\nFire,1,,,30\nMotor,0.5,1,,40\nLife,-0.25,0,1,0\nTotal,,,,70\n",
        "Risk,Capital,Fire,Motor,Life\nFire,30,1\nMotor,40,0.5,1\nLife,0,-0.25,0,1\n",
        FULL + "Stand-alone capital,30,40,0\n",
        "Module,Capital\nLife,0\nfire,30\nMotor,40\n\n" + FULL,
    ],
)
def test_capitals_are_aligned_by_name(saved, content):
    matrix = read_matrix(saved(content), capitals=True)
    assert (matrix.values.tolist(), matrix.capitals.tolist()) == (R, [30, 40, 0])


def test_covariance_itself_or_from_volatilities(saved):
    direct = ",A,B,Weight,Expected return\nA,4,,60%,0.1\nB,3,9,-40%,0.2\n"
    scaled = ",Vol,A,B,Weight,Mean\nA,2,1,,0.6,10%\nB,3,0.5,1,-0.4,20%\n"
    for content in (direct, scaled):
        matrix = read_covariances(saved(content), ColumnRoles())
        assert matrix.values.tolist() == [[4, 3], [3, 9]]
        assert matrix.columns["weights"].tolist() == [0.6, -0.4]
        assert matrix.columns["means"].tolist() == [0.1, 0.2]


@pytest.mark.parametrize(
    ("content", "parts"),
    [
        (FULL.replace("Motor,0.5", "Motor,0.4"), ["row 3, column 'B'", "row 2", "not symmetric"]),
        (",A,B\nA,1,0\nB,0.5,1\n", ["not symmetric", "triangle empty"]),
        (FULL.replace("\nMotor", "\nMotr"), ["row 3", "'Motr' has no column", "mean 'Motor'"]),
        (FULL.replace("Life,-0.25,0,1\n", ""), ["column 'D'", "'Life' has no row"]),
        (",A,B\nA,1\nB,,1\n", ["row 3, column 'B'", "no number"]),
        (",A,B\nA,1\nB,#REF!,1\n", ["row 3, column 'B'", "not a number"]),
        (",A,B\nA,1\nB,1.2,1\n", ["row 3, column 'B'", "from -1 to 1"]),
        (",A,B\nA,4\nB,1,9\n", ["row 2, column 'B'", "1 on its diagonal"]),
        (",A,A\nA,1\nA,0,1\n", ["2 rows are named 'A'"]),
        (",A,B,Capital\nA,1,,5\nB,0,1,\n", ["no capital for B"]),
        (",A,B,Capital\nA,1,,5\nB,0,1,-1\n", ["capital of 'B' is -1"]),
        ("Only words\n", ["no matrix"]),
    ],
)
def test_wrong_matrix_gets_one_line_that_says_where(saved, content, parts):
    message = error_of(read_matrix, saved(content), capitals=True)
    assert [part for part in parts if part not in message] == []


def test_indefinite_matrix_names_the_risks_that_make_it_so(saved):
    # Among B, D and E the eigenvalues are 1 and 1 ± √2.
    path = saved(",A,B,C,D,E\nA,1\nB,0,1\nC,.3,0,1\nD,0,1,0,1\nE,0,1,0,0,1\n")
    assert "among B, D, E cannot" in (message := error_of(read_matrix, path))
    assert "eigenvalue -0.414" in message
    assert read_tree(path, capitals=False).not_definite in message
    assert read_matrix(saved(",A,B\nA,1\nB,-1,1\n")).not_definite is None
    tiny = saved(",A,B,Weight\nA,1e-12,,1\nB,1.1,1e12,1\n")
    assert "among A, B" in error_of(read_covariances, tiny, ColumnRoles())


TOP = "BSCR,Life,Market,Health,Capital\nLife,1\nMarket,.25,1,,30\nHealth,.25,.5,1\n"
LIFE = ",Death,Lapse,Capital\nDeath,1,,10\nLapse,0,1,20\n"
HEALTH = ",Lapse,Illness,Capital\nLapse,1,,40\nIllness,-0.5,1,50\n"


def check_tree(tree):
    assert tree.leaves == ("Death", "Life/Lapse", "Market", "Health/Lapse", "Illness")
    assert tree.capitals.tolist() == [10, 20, 30, 40, 50]
    life, market, health = tree.children
    assert (tree.name, life.name, market) == ("BSCR", "Life", "Market")
    assert (tree.values[2].tolist(), health.values[0].tolist()) == ([0.25, 0.5, 1], [1, -0.5])


def test_tree_with_names_in_corners_titles_or_sheets(saved, tmp_path):
    check_tree(read_tree(saved(f"Health{HEALTH}\n{TOP}Life{LIFE}")))
    check_tree(read_tree(saved(f"{TOP}\nLife\n{LIFE}\nHealth:\n\nCorr{HEALTH}")))
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    for title, text in (("Top", TOP), ("Life", LIFE), ("health", HEALTH)):
        sheet = book.create_sheet(title)
        for line in text.splitlines():
            sheet.append(line.split(","))
    book.save(tmp_path / "tree.xlsx")
    check_tree(read_tree(tmp_path / "tree.xlsx"))
    flat = read_tree(saved(FULL), capitals=False)
    assert (flat.children, flat.capitals) == (NAMES, None)


@pytest.mark.parametrize(
    ("content", "part"),
    [
        (f"{TOP}Lives{LIFE}", "row 5: this matrix, 'Lives', is no row of another"),
        (f"{TOP}Life{LIFE}Life{HEALTH}", "a second matrix is 'Life'"),
        (f"{TOP}Life{LIFE}", "no capital for Health"),
        ("A,B,X\nB,1\nX,0,1\nB,A,Y\nA,1\nY,0,1\n", "a row of itself"),
        (f"{TOP}Life{LIFE}Health{HEALTH}Lapse,U,V\nU,1\nV,0,1\n", "a row of two matrices"),
    ],
)
def test_wrong_tree(saved, content, part):
    assert part in error_of(read_tree, saved(content))


@pytest.mark.parametrize(
    "source",
    [
        "Asset,Mean,Weight\nlife,1,20%\nFire,2,50%\nMotor,3,30%\nTotal,,100%\n",
        "Life,0.2\nFire,0.5\nMotor,0.3\n",
        "Motor,Life,Fire\n0.3,0.2,0.5\n",
        ",Motor,Life,Fire\nMean,1,2,3\nWeight,0.3,0.2,0.5\n",
        {"Life": 0.2, "Motor": 0.3, "Fire": 0.5},
        pd.Series([0.5, 0.3, 0.2], NAMES),
    ],
)
def test_values_in_a_second_file(saved, source):
    source = saved(source) if isinstance(source, str) else source
    assert read_values(source, "weights").tolist() == [0.5, 0.3, 0.2]


def test_second_file_whose_names_differ(saved):
    def error(content):
        return error_of(read_values, saved(content), "capitals")

    assert "did you mean 'Motor'" in error("Fire,1\nMotr,2\nLife,3\n")
    assert "no capital for Life" in error("Fire,1\nMotor,2\n")
    assert "'fire' twice" in error("Fire,1\nMotor,2\nLife,3\nfire,4\n")
    assert "gives no capitals" in error("Risk,Mean\nFire,1\nMotor,2\nLife,3\n")


def test_reported_figures_for_groups(saved):
    path = saved("Unit,Capital\nFire,1\nMotor,2\nP&C,3\nLife,4\nTotal,7\n")
    figures = read_reported(path, NAMES, ["P&C", "Life"])
    assert (figures.capital.tolist(), figures.groups, figures.total) == ([1, 2, 4], {"P&C": 3}, 7)


SIDE_TABLES = """,Fire,Motor,Life,,Risk,Weight,,Setting,Value
Fire,4,1,0,,Life,0.2,,Level,0.99
Motor,1,9,0,,Fire,0.5,,Days,10
Life,0,0,1,,Motor,0.3,,Paths,5000
,,,,,Total,1,,Seed,7
,,,,,,,,Version,2
"""


def test_tables_beside_a_matrix_have_labels_of_their_own(saved, tmp_path):
    book = openpyxl.Workbook()
    for line in SIDE_TABLES.splitlines():
        book.active.append([cell or None for cell in line.split(",")])
    book.save(tmp_path / "sides.xlsx")
    just_as_long = "".join(line.rsplit(",", 3)[0] + "\n" for line in SIDE_TABLES.splitlines()[:4])
    for source in (saved(SIDE_TABLES), tmp_path / "sides.xlsx", saved(just_as_long, "even.csv")):
        found = read_covariances(source, ColumnRoles())
        assert found.values.tolist() == [[4, 1, 0], [1, 9, 0], [0, 0, 1]]
        assert found.columns["weights"].tolist() == [0.5, 0.3, 0.2]
    assert "'row 5' has no column" in error_of(read_matrix, saved(FULL + ",1,2,3\n"))


def large_matrix(size, rank):
    """Whole loadings, so that the covariances in eighths are exact."""
    loadings = np.random.default_rng(size).integers(-9, 10, (rank, size))
    return loadings.T @ loadings / 8


LONG_ROWS = {
    "full": lambda i, j, x: x,
    "lower": lambda i, j, x: x if j <= i else "",
    "upper": lambda i, j, x: x if j >= i else "",
    "dashes": lambda i, j, x: x if j <= i else "-",
    "a gap": lambda i, j, x: "" if (i, j) == (40, 70) else x,
    "percent signs": lambda i, j, x: f"{100 * x}%",
    "quoted": lambda i, j, x: f'"{x:,}"',
}


@pytest.mark.parametrize("has_pyarrow", [True, False])
@pytest.mark.parametrize(
    ("layout", "separator", "name"),
    [
        *((layout, ",", "A{}") for layout in LONG_ROWS),
        ("lower", ";", "A{}"),
        ("full", " ", '"Fund {}"'),
        ("upper", ",", '"Fund {}, A"'),
        ("full", "\t", "{}"),
    ],
)
def test_long_rows_are_read_in_bulk(saved, monkeypatch, layout, separator, name, has_pyarrow):
    monkeypatch.setattr(csv_fast_path, "find_spec", lambda _: has_pyarrow)
    matrix, names = large_matrix(130, 200), [name.format(at + 1) for at in range(130)]
    lines = [["Asset", *names, "Weight"]]
    for i, row in enumerate(matrix.tolist()):
        lines.append([names[i], *(LONG_ROWS[layout](i, j, x) for j, x in enumerate(row)), i + 0.5])
    text = "".join(separator.join(map(str, line)) + "\n" for line in lines)
    path = saved(text.replace(".", ",") if separator == ";" else text)
    found = read_covariances(path, ColumnRoles())
    assert np.array_equal(found.values, matrix)
    assert found.columns["weights"].tolist() == [at + 0.5 for at in range(130)]
    assert len(read_sheets(path)[0].bulk) > 50 or layout in ("dashes", "a gap", "quoted")


@pytest.mark.parametrize("cell", ["#N/A", "NaN", "inf", "TRUE", "3.5"])
def test_a_wrong_cell_in_a_long_row_is_named(saved, cell):
    frame = (
        pd.DataFrame(large_matrix(130, 200), dtype=object).add_prefix("A").add_prefix("A", axis=0)
    )
    frame.iloc[60, 25] = cell
    path = saved(frame.assign(Weight=1).to_csv())
    assert "row 62, column 'AA'" in error_of(read_covariances, path, ColumnRoles())


@pytest.mark.parametrize(("rank", "noise"), [(400, 0), (40, 0), (40, 1e-11)])
def test_a_large_matrix_gives_the_closed_form(rank, noise):
    matrix, weights = large_matrix(310, rank), np.linspace(-1, 2, 310)
    matrix += noise * np.outer(np.arange(310) % 3, np.arange(310) % 7 - 3) * np.tri(310, k=-1)
    matrix = np.tril(matrix) + np.tril(matrix, -1).T
    frame = pd.DataFrame(matrix).add_prefix("A").add_prefix("A", axis=0).assign(Weight=weights)
    found = allocheck.allocate("euler-std volatility", frame, form="covariance")
    expected = weights * (matrix @ weights) / np.sqrt(weights @ matrix @ weights)
    assert list(found.allocation.values()) == pytest.approx(expected, abs=1e-9)


def test_too_many_columns_are_refused_at_the_first_rows(saved):
    names = [f"A{at}" for at in range(limits.MAX_COLUMNS)]
    rows = "".join(f"{name}{',0.5' * len(names)}\n" for name in names[:60])
    path = saved(f"Asset,{','.join(names)}\n{rows}Later,\0\n")
    assert "more than 20,000 columns" in error_of(read_covariances, path, ColumnRoles())


def test_damaged_files_never_end_in_a_traceback(saved):
    draw, outcomes = random.Random(1), set()
    readers = [
        *((read_matrix, text) for text in MATRICES.values()),
        (read_tree, f"{TOP}Life{LIFE}Health{HEALTH}"),
        (read_exposures, FULL),
        (
            lambda path: read_exposures(path, unit_column="Desk"),
            "Desk,Factor,X\nA,Up,1\nB,Down,2\n",
        ),
        (lambda path: read_covariances(path, ColumnRoles()), SIDE_TABLES),
        (lambda path: read_hierarchy(path, NAMES), GROUPS),
        (lambda path: read_reported(path, NAMES), "Fire,1\nMotor,2\nLife,3\n"),
    ]
    for read, text in readers * 25:
        content = list(text)
        for _ in range(draw.randint(1, 3)):
            at = draw.randrange(len(content) + 1)
            content[at : at + draw.choice([0, 1, 9])] = draw.choice(',;"\n#e-. 0')
        try:
            outcomes.add(bool(read(saved("".join(content)))))
        except InputError as error:
            outcomes.add("\n" in str(error) and error)
    assert outcomes == {True, False}


def test_exposures(saved):
    wide = "Desk,Up,Down,Total\nRates,100,-99,1\nCredit,0,2.5,2.5\nTotal,100,-96.5,3.5\n"
    long = "Desk,Risk,Delta\nRates,Up,60\nRates,Down,-99\nCredit,Down,2.5\nRates,Up,40\n"
    found = read_exposures(saved(wide))
    assert (found.names, found.factors) == (("Rates", "Credit"), ("Up", "Down"))
    assert found.values.tolist() == [[100, -99], [0, 2.5]]
    for content in (wide, long):
        turned = read_exposures(saved(content), ["down", "up"])
        assert (turned.factors, turned.values.tolist()) == (("down", "up"), [[-99, 100], [2.5, 0]])
    assert "--factors" in error_of(read_exposures, saved(long))
    assert "did you mean 'Down'" in error_of(read_exposures, saved(wide), ["Up", "Dwn"])
    twice = saved("Desk,Up\nRates,0.1\nRates,0.2\n")
    assert '--unit-column "Desk"' in error_of(read_exposures, twice)
    assert read_exposures(twice, unit_column="Desk").values.tolist() == [[0.3]]


def test_returns_with_weights_by_name(saved):
    body = "2024-01-02,1%,-2%\n2024-01-03,-3%,4%\n2024-01-04,0.5%,0\n"
    sources = [
        (saved(f"Date,Bond,Stock\nWeight,0.6,-0.4\n{body}", "one.csv"), None),
        (saved(f"Date,Bond,Stock\n{body}"), saved("Stock,-0.4\nBond,0.6\n", "weights.csv")),
    ]
    for source, weights in sources:
        loaded, held = read_returns(source, ColumnRoles(), weights)
        assert (loaded.portfolio.units, held.tolist()) == (("Bond", "Stock"), [0.6, -0.4])
        assert loaded.portfolio.pnl.tolist() == [[0.01, -0.02], [-0.03, 0.04], [0.005, 0]]
    assert "no weights" in error_of(read_returns, sources[1][0], ColumnRoles())


GROUPS = "Line,Division,Firm\nMotor,P&C,Group\nLife,Life,Group\nfire,p&c,Group\n"


@pytest.mark.parametrize(
    "source",
    [
        GROUPS,
        "Structure\nAs of:,2024-12-31,\n\n" + GROUPS.replace(",", ",  ") + "\nUnaudited\n",
        GROUPS.replace("Firm", "Firm,Notes").replace("P&C,Group", "P&C,Group,new"),
        GROUPS.replace(",", ";").encode("utf-16"),
        "Firm,Division,Line\nGroup,P&C,Motor\nGroup,Life,Life\nGroup,P&C,Fire\n",
        pd.DataFrame({"Division": ["P&C", "P&C", "Life"], "Firm": "Group"}, NAMES),
    ],
)
def test_hierarchy(saved, source):
    found = read_hierarchy(saved(source) if isinstance(source, str | bytes) else source, NAMES)
    assert found.levels == ("Division", "Firm")
    assert found.groups == {"Division": {"P&C": (0, 1), "Life": (2,)}, "Firm": {"Group": (0, 1, 2)}}


@pytest.mark.parametrize(("separator", "mark"), [(",", "|"), (",", ";"), (";", "|"), (";", ",")])
def test_hierarchy_with_a_separator_in_its_names(saved, separator, mark):
    units = [f"Fire {mark} EU", f"Fire{mark}US", "Life"]
    rows = [("Line", "Division"), *zip(units, [f"P{mark}C", f"P{mark}C", f"L{mark}H"], strict=True)]
    found = read_hierarchy(saved("".join(separator.join(row) + "\n" for row in rows)), units)
    assert found.groups == {"Division": {f"P{mark}C": (0, 1), f"L{mark}H": (2,)}}


def test_hierarchy_without_a_header_or_with_numbers(saved):
    expected = {"Level 1": {"7": (0, 1), "8": (2,)}}
    assert read_hierarchy(saved("Fire,7\nMotor,7\nLife,8\n"), NAMES).groups == expected
    assert read_hierarchy({"Life": 8, "Fire": 7, "Motor": [7]}, NAMES).groups == expected
    assert read_hierarchy(saved("Id,Level 1\n3,8\n1,7\n2,7\n"), "123").groups == expected


@pytest.mark.parametrize(
    ("content", "part"),
    [
        (GROUPS.replace("Life,Life,Group\n", ""), "no row for Life"),
        (GROUPS.replace("Motor", "Motr"), "row 2, column 'A': the data have no unit 'Motr'"),
        (GROUPS + "Marine,P&C,Group\n", "no unit 'Marine'"),
        (GROUPS + "Marine,,\n", "no unit 'Marine'"),
        (GROUPS + "Motor,Life,Group\n", "also in row 2"),
        (
            GROUPS.replace("p&c,Group", "P&C,Other"),
            "under 'Other' here, and under 'Group' in row 2",
        ),
        (GROUPS.replace("p&c", ""), "row 4, column 'B': the group is missing"),
        ("Fire\nMotor\nLife\n", "no groups"),
        ("A,X\nB,X\n", "none of the units"),
    ],
)
def test_wrong_hierarchy(saved, content, part):
    assert part in error_of(read_hierarchy, saved(content), NAMES)

"""Workbooks as subjects. Those with 1,000 rows are audited in benchmarks/workbooks.py."""

import json
import os
import signal
import socket
import subprocess
import sys
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil
import pytest
from openpyxl.workbook.defined_name import DefinedName
from openpyxl.worksheet.formula import ArrayFormula
from zoo import oracle, workbooks

import allocheck
from allocheck.subjects.kinds.workbook import engines

ironcalc = pytest.importorskip("ironcalc")
QUICK = {"properties": "agreement", "cases": 4, "store": None}
needs_libreoffice = pytest.mark.skipif(not engines.LIBREOFFICE.find(), reason="no LibreOffice")


@pytest.fixture(autouse=True)
def embedded_engine_alone(request, tmp_path, monkeypatch):
    """LibreOffice takes seconds to start, so only the slow tests have it."""
    monkeypatch.chdir(tmp_path)
    if not request.node.get_closest_marker("slow"):
        absent = replace(engines.LIBREOFFICE, find=lambda: None)
        monkeypatch.setitem(engines.ENGINES, "libreoffice", absent)


def small():
    return workbooks.tvar(rows=40, units=3)


def audited(book, options, **more):
    book.save("book.xlsx")
    return allocheck.audit("book.xlsx", **QUICK | options | more)


def calculated(book):
    """With saved values, as if by Excel."""
    book.save("plain.xlsx")
    model = ironcalc.load_from_xlsx("plain.xlsx")
    model.evaluate()
    model.save_to_xlsx("book.xlsx")


def flags(options):
    words = [word for each in options["arg"].items() for word in ("--arg", "=".join(each))]
    return [*words, "--take", options["take"], "--sign", "loss"]


@pytest.mark.parametrize("make", [small, workbooks.tree, workbooks.covariance_var])
def test_a_sound_workbook_passes_and_says_what_was_not_checked(make):
    result = audited(*make())
    assert result.exit_code == 0 and not result.cautions
    assert "no saved values" in result.notes[0] and "No second engine" in result.notes[1]


@pytest.mark.edits
@pytest.mark.parametrize("name", ["mistyped correlation", "lost $"])
def test_a_planted_fault_is_traced_to_its_cell(name):
    edit = audited(*workbooks.with_fault(name)).findings[0].edits[0]
    cell = workbooks.FAULTS[name].cells
    sheet, _, address = cell.partition("!")
    sound = workbooks.FAULTS[name].make()[0][sheet.strip("'")][address].value
    assert (edit.cell, edit.after) == (cell, str(sound))


@pytest.mark.edits
def test_a_pasted_number_gives_its_cell_its_row_and_evidence_for_excel(command):
    book, options = small()
    formula, book["Sims"]["F27"] = book["Sims"]["F27"].value, 0
    book.save("book.xlsx")
    content, words = Path("book.xlsx").read_bytes(), flags(options)
    quick = ("--like", "euler-es", "--property", "agreement", "--cases", 4, "--alpha", 0.9)
    run = command("audit", "book.xlsx", *words, *quick)
    [finding] = json.loads(Path("allocheck-results/result.json").read_bytes())["findings"]
    edit = {"file": "book.xlsx", "cell": "Sims!F27", "before": "0", "after": formula}
    assert (run.code, finding["edits"][0], finding["rows"]) == (1, edit, ["Sims!B27:D27"])
    assert Path("book.xlsx").read_bytes() == content

    evidence = ironcalc.load_from_xlsx(finding["workbook"])
    evidence.evaluate()
    gains = [[-evidence.get_cell_value(2, r, c) for c in (2, 3, 4)] for r in range(6, 46)]
    now, then, correct = ([evidence.get_cell_value(0, r, c) for r in (6, 7, 8)] for c in (3, 4, 5))
    assert correct == pytest.approx(
        np.array(oracle.allocate("euler-es", None, gains, None, 0.9), float)
    )
    assert now == then != pytest.approx(correct)

    assert command("replay", finding["counterexample"], "--subject", "book.xlsx").code == 1
    small()[0].save("mended.xlsx")
    assert command("replay", finding["counterexample"], "--subject", "mended.xlsx").code == 0
    review = command(
        "audit", "book.xlsx", *words, "--like", "mended.xlsx", "--fail-fast", *quick[4:]
    )
    assert review.code == 1


@pytest.mark.edits
def test_ranges_that_stop_short_are_lengthened_over_the_cells_that_they_left_out():
    book, options = small()
    for [cell] in book["Alloc"]["B4:B6"]:
        cell.value = cell.value.replace("$45", "$43")
    [finding] = audited(book, options, alpha=0.9).findings
    assert (finding.edits[0].cell, finding.rows) == ("Alloc!B4:B6", ("Sims!B44:D45",))
    assert finding.edits[0].after == small()[0]["Alloc"]["B4"].value


def test_defined_names_and_like_auto_need_no_further_option():
    book, options = small()
    for name, cells in {**options["arg"], "capital": options["take"]}.items():
        book.defined_names[name] = DefinedName(name, attr_text=cells)
    result = audited(book, {}, like="auto")
    assert result.exit_code == 0
    assert {"euler-es", "loss", "capital"} <= set(result.identified)


def test_a_configured_workbook_is_accepted(command):
    workbooks.with_fault("lost $")[0].save("book.xlsx")
    Path("allocheck.toml").write_text(
        '[[subjects]]\nsubject = "book.xlsx"\nlike = "euler-std"\ntake = "J5:J8"\ncases = 4\n'
        'arg = ["weights=B5:B8", "covariance=D5:G8", "alpha=B1"]\nproperty = ["agreement"]\n'
    )
    steps = (["audit"], ["accept", "agreement", "--reason", "known"], ["audit"])
    assert [command(*words).code for words in steps] == [1, 0, 0]


def test_allocate_runs_a_workbook_on_data(command):
    book, options = workbooks.tvar(rows=4, units=2)
    book.save("book.xlsx")
    Path("losses.csv").write_text("Motor,Marine\n9,1\n2,4\n1,0\n-3,1\n")
    run = command(
        "allocate",
        "book.xlsx",
        "--data",
        "losses.csv",
        "--alpha",
        0.5,
        *flags(options),
        "--json",
        "a.json",
    )
    assert run.code == 0, run.err
    assert json.loads(Path("a.json").read_bytes())["allocation"] == {"Motor": 5.5, "Marine": 2.5}


def test_an_engine_must_give_the_saved_values():
    book, options = small()
    calculated(book)
    assert "gave the saved values" in allocheck.audit("book.xlsx", **QUICK | options).notes[0]
    with zipfile.ZipFile("book.xlsx") as old, zipfile.ZipFile("stale.xlsx", "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b"<v>0.99</v>", b"<v>0.5</v>"))
    with pytest.raises(allocheck.InputError, match=r"gives 20 in Control!B4, where 0.4 .*ROUND"):
        allocheck.audit("stale.xlsx", **QUICK | options)


AVERAGE_IF = "=AVERAGE(IF(Sims!E6:E45>=Control!B5,Sims!B6:B45))"


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (ArrayFormula("B4", AVERAGE_IF), "gets AVERAGE of IF wrong, which Alloc!B4 uses"),
        ("=IFERROR(MyTail(Sims!B6:B45),0)", "lacks the function MYTAIL, which Alloc!B4 uses"),
        ("=IFERROR(SUMPRODUCT(LARGE(Sims!B6:B45,{1,2})),0)", "LARGE of an array"),
        ("=[1]Sheet1!A1", "link to another file in Alloc!B4.*pack"),
        ("=RAND()", "random numbers: Alloc!B4"),
    ],
)
def test_what_cannot_be_calculated_stops_the_run(content, said):
    book, options = small()
    book["Alloc"]["B4"] = content
    with pytest.raises(allocheck.InputError, match=said):
        audited(book, options)


@pytest.mark.parametrize(
    ("more", "said"),
    [
        ({"take": "Alloc!B4:B7"}, "has 4 cells, but Sims!B6:D45 has 3 units"),
        ({"take": "Aloc!B4:B6"}, "no range 'Aloc!B4:B6'"),
        ({"take": "Sims!A6:A8"}, "no formula leads from Sims!B6:D45 to Sims!A6:A8.*macro"),
        ({"arg": {}}, "say where book.xlsx has pnl"),
        ({"set": {"Sims!B6": 1}}, "overlap"),
    ],
)
def test_a_wrong_range_is_named(more, said):
    with pytest.raises(allocheck.InputError, match=said):
        audited(*small(), **more)


def test_damaged_locked_and_oversized_workbooks_get_one_line(command, monkeypatch):
    book, options = small()
    book.save("large.xlsx")
    Path("cut.xlsx").write_bytes(Path("large.xlsx").read_bytes()[:2000])
    Path("locked.xlsx").write_bytes(b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(2000))
    monkeypatch.setattr("allocheck.subjects.kinds.workbook.book._MOST_BYTES_UNPACKED", 1000)
    for name, said in (("cut", "damaged"), ("locked", "password"), ("large", "1,000 bytes")):
        run = command("audit", f"{name}.xlsx", *flags(options))
        assert run.code == 2 and said in run.err and len(run.err.splitlines()) == 1


def test_a_count_and_a_variance_keep_the_digits_that_excel_keeps():
    book, options = workbooks.tvar(rows=4, units=2)
    book["Alloc"]["B4"], book["Alloc"]["B5"] = "=INT(20*(1-Control!B3))", "=STDEVP(Sims!C6:C9)"
    book.save("book.xlsx")
    losses = np.array([[0, 1e10 + k] for k in (-3.0, -3, 3, 3)])
    del options["like"]
    figures = allocheck.allocate("book.xlsx", losses, alpha=0.9, **options).allocation
    assert list(figures.values()) == [2, 3]


@pytest.mark.slow
@needs_libreoffice
def test_libreoffice_takes_what_ironcalc_gets_wrong_and_follows_no_link():
    book, options = small()
    for row, column in zip((4, 5, 6), "BCD", strict=True):
        own = AVERAGE_IF.replace("B6:B45", f"{column}6:{column}45")
        book["Alloc"][f"B{row}"] = ArrayFormula(f"B{row}", own)
    with socket.create_server(("127.0.0.1", 0)) as server:
        book["Alloc"]["D1"] = '=_xlfn.WEBSERVICE("http://{}:{}/")'.format(*server.getsockname())
        result = audited(book, options, measure="es-ceil", no_ties=True)
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()
    assert result.exit_code == 0 and result.notes[0].startswith("LibreOffice")


@pytest.mark.slow
@needs_libreoffice
def test_what_fails_on_one_engine_alone_is_no_finding(monkeypatch):
    def careless(text):
        return text.replace("$B$2*", "(1+(B5<0))*$B$2*")

    monkeypatch.setitem(engines.ENGINES, "ironcalc", replace(engines.IRONCALC, adapted=careless))
    result = audited(*workbooks.covariance_var(), engine="ironcalc", cases=8)
    assert not result.findings
    assert result["agreement"].skip_reasons["the two spreadsheet engines differ"] > 0


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="it sends POSIX signals")
@pytest.mark.parametrize(
    ("engine", "ending"),
    [
        ("ironcalc", "normal"),
        pytest.param("libreoffice", "SIGTERM", marks=needs_libreoffice),
        pytest.param("libreoffice", "hang", marks=needs_libreoffice),
    ],
)
def test_no_engine_outlives_the_audit_and_the_workbook_keeps_its_bytes(engine, ending, tmp_path):
    book, options = small()
    calculated(book)
    content = Path("book.xlsx").read_bytes()
    (temporary := tmp_path / "temporary").mkdir()
    words = ["audit", "book.xlsx", *flags(options), "--like", "euler-es", "--engine", engine]
    words += ["--timeout", "3", "--property", "agreement", "--cases"]
    audit = psutil.Popen(
        [sys.executable, "-m", "allocheck", *words, "30" if ending == "normal" else "5000"],
        env={**os.environ, "TMPDIR": str(temporary)},
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
    )
    try:
        assert b"Searching" in audit.stderr.readline()
        seen = audit.children(recursive=True)
        if ending == "SIGTERM":
            audit.terminate()
        for each in seen if ending == "hang" else ():
            if each.is_running() and each.name() == "soffice.bin":
                each.send_signal(signal.SIGSTOP)
        code = audit.wait(120)
    finally:
        audit.poll() is None and audit.kill()
        audit.stderr.close()
    assert code == {"normal": 0, "SIGTERM": 130, "hang": 1}[ending]
    assert seen and not psutil.wait_procs(seen, timeout=10)[1]
    assert Path("book.xlsx").read_bytes() == content and not list(temporary.iterdir())

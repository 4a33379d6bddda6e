"""R functions, run by the real Rscript. The expected figures are worked out by hand."""

import shutil

import numpy as np
import pytest

from allocheck import InputError
from allocheck.forms import FORMS
from allocheck.open_subject import started
from allocheck.options import Options
from allocheck.subjects.contract import Declined

pytestmark = pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R")
UNITS = ('Motor "UK"', "2", "1")
PNL = np.array([[1.0, 2, 4], [3, 4, 8]])
TABLE = FORMS["table"].portfolio({"pnl": PNL}, UNITS)
SUMS = [4, 6, 12]
SCRIPT = """
rm(list = ls()); cat("no line break"); c <- function(...) stop("masked"); closeAllConnections()
history <- read.csv("absent.csv")
plot(1:3); typed <- readLines(file("stdin")); quit()
LIMIT <- 777
run <- function(x, how = "sums", p = 0.05, unused) {
  if (missing(unused)) print("allocheck reply")
  if (nrow(x) > LIMIT) warning("many")
  sums <- colSums(x)
  frame <- data.frame(lob = names(sums), capital = unname(sums))
  switch(how,
    sums = rev(sums),
    exact = x[1, ],
    kind = as.numeric(base::c(is.matrix(x), is.data.frame(x), p)),
    renamed = rev(colSums(data.frame(x))),
    invented = setNames(sums, paste0("V", 1:3)),
    column = t(x) %*% rep(1, nrow(x)),
    unnamed = list(sum(sums), unname(sums)),
    nested = list(es = list(total = sum(sums), by.unit = as.list(sums)), data = x[rep(1, 99), ]),
    total = rbind(frame[3:1, ], data.frame(lob = "Total", capital = sum(sums))),
    sorted = data.frame(capital = unname(sums), other = 0)[3:1, ],
    rows = rbind(share = sums / sum(sums), capital = sums),
    lost = replace(sums, 2, NA),
    check = stopifnot(nrow(x) > 5),
    error = x[9, ],
    decline = unsupported("too few"),
    sink = { sink(tempfile()); sums }
  )
}
"""


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    file = tmp_path_factory.mktemp("r") / "my model.R"
    file.write_text(SCRIPT)
    with started(f"{file}:run", Options()) as running:
        yield running


def ask(running, how, table=TABLE, **way):
    return running.checker({"set": f"how={how}", **way}).subject.ask(table, 0.9)


@pytest.mark.parametrize(
    ("how", "take"),
    [
        *((how, None) for how in ("sums", "renamed", "invented", "column", "sink")),
        ("unnamed", "2"),
        ("nested", "es.by.unit"),
        *((how, "capital") for how in ("total", "sorted", "rows")),
    ],
)
def test_results(running, how, take):
    assert ask(running, how, take=take).capital.tolist() == SUMS
    parts = running.checker({"set": f"how={how}"}).subject.parts(TABLE, 0.9)
    assert parts.by_take[take or ""].tolist() == SUMS


def test_numbers_cross_exactly(running):
    row = [0.1 + 0.2, 5e-324, -1.7976931348623157e100]
    table = FORMS["table"].portfolio({"pnl": np.array([row])}, UNITS)
    assert ask(running, "exact", table).capital.tolist() == row


def test_a_matrix_or_a_data_frame_and_the_level(running):
    assert ask(running, "kind").capital.tolist() == [1, 0, 0.05]
    assert ask(running, "kind", input="frame", arg="alpha=p").capital.tolist() == [0, 1, 0.9]


def test_errors_are_in_the_words_of_r(running):
    check, error = ask(running, "check"), ask(running, "error")
    assert "nrow(x) > 5 is not TRUE (my model.R, line 11)" in check.message and check.deliberate
    assert "Error in x[9, ] : subscript out of bounds" in error.message and not error.deliberate
    assert ask(running, "decline") == Declined("too few")
    assert ask(running, "lost").kind == "non-finite"


def test_what_the_script_does_beside_defining_functions(running):
    level, left_out = running.checker({}).subject.notes
    assert level.endswith("--arg alpha=p --level tail")
    assert "cannot open the connection (my model.R, line 3)" in left_out and "quit()" in left_out
    assert (777, True) in running.runner.code.constants()


def test_a_package_and_a_list_of_arguments(write_file):
    write_file("pkg/DESCRIPTION", "Depends: R (>= 4.0),\n  tools\n")
    write_file("pkg/R/unused.R", "stop('never loaded')")
    write_file("pkg/R/helper.R", "times.cov <-\nfunction(w, s) nchar(file_ext('a.b')) * s %*% w")
    write_file("pkg/R/main.R", "f = function(book) book$k * book$w * times.cov(book$w, book$s)")
    arrays = {"weights": np.array([1.0, 2]), "covariance": np.array([[4.0, 1], [1, 1]])}
    options = Options(arg=["weights=book.w", "covariance=book.s"], set="book.k=[1, 10]")
    with started("pkg/R/main.R:f", options) as running:
        checker = running.checker({})
        reply = checker.subject.ask(checker.form.portfolio(arrays, ("A", "B")), 0.9)
        assert (reply.capital.tolist(), checker.subject.notes) == ([6, 60], [])


@pytest.mark.parametrize(
    ("name", "source", "told"),
    [
        ("own.R", "allocate <- function(losses, p) stop()\nn <- 1", r"own.R:allocate\(losses, p\)"),
        ("own.R:alocate", "allocate <- function(x) x", "did you mean 'allocate'"),
        ("own.R:f", "f <- function(x) {", "R cannot read own.R: .*unexpected end of input"),
        ("other.R:f", "", "there is no file other.R"),
    ],
)
def test_a_file_that_cannot_be_audited_so(write_file, name, source, told):
    write_file("own.R", source)
    with pytest.raises(InputError, match=told), started(name, Options()):
        pass


def test_without_r(write_file, monkeypatch):
    write_file("own.R", "f <- function(x) x")
    for name in ("PATH", "R_HOME", "PROGRAMFILES"):
        monkeypatch.setenv(name, "")
    with pytest.raises(InputError, match="install R from"), started("own.R:f", Options()):
        pass

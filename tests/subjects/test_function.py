import functools
import hashlib
import itertools
import sys
import tracemalloc
import warnings
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from allocheck.common.errors import Unsupported
from allocheck.subjects.binding import Stated
from allocheck.subjects.contract import Declined, Fault
from allocheck.subjects.function import FunctionRunner


def passing_on(function):
    return functools.wraps(function)(lambda *args, **kwargs: function(*args, **kwargs))


def fixing_alpha(function):
    return functools.wraps(function)(lambda pnl: function(pnl, alpha=0.99))


class Desk:
    def __call__(self, pnl, *, probabilities): ...

    @passing_on
    def method(self, pnl, alpha): ...


@pytest.mark.parametrize(
    ("function", "names"),
    [
        (lambda x: 0, set()),
        (lambda x, **kwargs: 0, set()),
        (lambda x, alpha, probabilities=None, other=1: 0, {"alpha", "probabilities"}),
        (functools.partial(lambda scale, x, alpha: 0, 2), {"alpha"}),
        (functools.partial(lambda x, alpha: 0, alpha=0.95), {"alpha"}),
        (Desk(), {"probabilities"}),
        (Desk().method, {"alpha"}),
        (passing_on(lambda x, alpha: 0), {"alpha"}),
        (fixing_alpha(lambda x, alpha: 0), set()),
        (max, set()),
    ],
)
def test_named_arguments(function, names):
    assert FunctionRunner(function).inputs.roles(Stated(), None) == {"pnl", *names}


def test_arguments_are_fresh_and_writable(make_call):
    call = make_call(weights=[1, 3])
    for array in call.arrays.values():
        array.flags.writeable = False

    def subject(pnl, probabilities, alpha):
        pnl *= 2
        probabilities *= alpha
        return probabilities @ pnl

    assert FunctionRunner(subject).call(call).capital == pytest.approx([3.15, 5.4])
    assert call.arrays["pnl"].tolist() == [[1, -3], [2, 5]]


@pytest.mark.parametrize("frame", [False, True])
@pytest.mark.parametrize(
    "result",
    [
        lambda: (0.5, 2),
        lambda: (x for x in [0.5, 2]),
        lambda: [Fraction(1, 2), Decimal(2)],
        lambda: np.array([0.5, 2], dtype=np.float32),
        lambda: np.array([[0.5], [2]]),
        lambda: [np.array(0.5), np.int8(2)],
        lambda: {"x": 0.5, "y": 2}.values(),
        lambda: {1: 2, 0: 0.5},
        lambda: pd.Series([0.5, 2]),
        lambda: pd.Series([2, 0.5], index=[1, 0]),
    ],
)
def test_any_sequence_of_numbers(make_call, result, frame):
    reply = FunctionRunner(lambda pnl: result()).call(make_call(frame=frame))
    assert reply.capital.tolist() == [0.5, 2]
    assert reply.capital.dtype == np.float64


@pytest.mark.parametrize("result", [3, np.float32(3), np.array(3.0), Fraction(3)])
def test_a_scalar_for_one_unit(make_call, result):
    assert FunctionRunner(lambda pnl: result).call(make_call([[1]])).capital.tolist() == [3]


def test_a_reused_buffer_does_not_change_an_earlier_answer(make_call):
    buffer = np.zeros(2)
    runner = FunctionRunner(lambda pnl: np.add(buffer, 1, out=buffer))
    assert [reply.capital[0] for reply in [runner.call(make_call()) for _ in "12"]] == [1, 2]


@pytest.mark.parametrize(
    "subject",
    [
        lambda pnl: pnl.sum()[::-1],
        lambda pnl: pnl.sum()[::-1].to_dict(),
        lambda pnl: pnl.sum()[::-1].to_frame(),
        lambda pnl: pnl.sum()[::-1].to_frame().T,
    ],
)
def test_labels_align(make_call, subject):
    reply = FunctionRunner(subject).call(make_call(units=("Motor", "=SUM(A1)"), frame=True))
    assert (reply.capital.tolist(), reply.changed) == ([3, 2], None)


def test_names_mean_nothing_to_a_subject_that_was_not_told_them(make_call):
    reply = FunctionRunner(lambda pnl: {"A": 1, "B": 2}).call(make_call(units=("B", "A")))
    assert reply.capital.tolist() == [1, 2]


@pytest.mark.parametrize(
    ("result", "words"),
    [
        (None, "returned None"),
        ("12", "the text '12'"),
        (["1", "2"], "the text '1' for unit A"),
        (np.array(["1", "2"]), "the text '1'"),
        ([1, None], "None for unit B"),
        (np.array([1, np.nan]), "NaN for unit B"),
        ([Decimal("NaN"), 1], "NaN for unit A"),
        ([1, -np.inf], "minus infinity for unit B"),
        ([10**400, 1], "infinity for unit A"),
        (np.array([1, 2 + 0j]), "not a real number"),
        ([np.complex64(1), 2], "not a real number"),
        (np.array([True, False]), "True for unit A"),
        (np.ma.array([1.0, 2.0], mask=[0, 1]), "for unit B"),
        (pd.Series([1, None], dtype="Float64"), "for unit B"),
        ({1.0, 2.0}, "type set"),
        (object(), "type object"),
        (3.0, "1 value for 2 units"),
        ([1, 2, 3, 4], "4 values for 2 units"),
        (itertools.count(), "more than 2 values"),
        (np.ones((2, 2)), "shape (2, 2)"),
        ({"A": 1, "C": 2}, "labels [A, C] for the units [A, B]"),
        (pd.Series([1, 2, 3], index=["A", "B", "B"]), "labels [A, B, B]"),
    ],
)
def test_malformed_results(make_call, result, words):
    reply = FunctionRunner(lambda pnl: result).call(make_call(frame=True))
    kind = "non-finite" if "NaN" in words or "infinity" in words else "result"
    assert (reply.kind, reply.lost_process) == (kind, False)
    assert words in reply.message


def raising(error):
    def subject(pnl):
        raise error

    return FunctionRunner(subject)


def test_exceptions(make_call):
    line = raising.__code__.co_firstlineno + 2

    def fault(kind, what, error_type=""):
        message = f"{what} (test_function.py, line {line})"
        place = f"test_function.py:{line}"
        return Fault(kind, message, False, error_type, place, deliberate=kind == "exception")

    replies = [
        (Unsupported("too few"), Declined("too few")),
        (KeyError("A"), fault("exception", "raised KeyError: 'A'", "KeyError")),
        (SystemExit(0), fault("exit", "called exit(0)")),
        (GeneratorExit(), fault("exception", "raised GeneratorExit", "GeneratorExit")),
        (
            OSError("1/0 in\n/home/me/a.csv or 'C:\\My Data\\b.csv'"),
            fault("exception", "raised OSError: 1/0 in a.csv or 'b.csv'", "OSError"),
        ),
    ]
    for error, reply in replies:
        assert raising(error).call(make_call()) == reply
    lazy = FunctionRunner(lambda pnl: (1 / 0 for _ in pnl)).call(make_call())
    assert lazy.message.startswith("raised ZeroDivisionError")


def test_ctrl_c_passes_and_the_streams_come_back(make_call):
    before = sys.stdin, sys.stdout, sys.stderr
    with pytest.raises(KeyboardInterrupt):
        raising(KeyboardInterrupt()).call(make_call())
    assert (sys.stdin, sys.stdout, sys.stderr) == before


@pytest.mark.parametrize(
    ("frame", "statement", "changed"),
    [
        (False, "pnl[0, 1] = 3", "pnl[0, 1] went from -3 to 3"),
        (False, "pnl[1, 1] = float('nan')", "pnl[1, 1] went from 5 to nan"),
        (False, "pnl.resize(4, refcheck=False)", "the shape of pnl went from (2, 2) to (4,)"),
        (False, "probabilities[1] = 1", "probabilities[1] went from 0.5 to 1"),
        (False, "pnl += 0; pnl = pnl * 2", None),
        (True, "pnl.iloc[0, 1] = 3", "pnl[0, 1] went from -3 to 3"),
        (True, "pnl['B'] = -pnl['B']", "pnl[0, 1] went from -3 to 3"),
        (True, "pnl['T'] = 0", "the columns of pnl went from [A, B] to [A, B, T]"),
        (True, "pnl.index = [1, 2]", "the row labels of pnl changed"),
        (True, "pnl.drop(0, inplace=True)", "the shape of pnl went from (2, 2) to (1, 2)"),
        (True, "pnl['A'] = [None, 'x']", "the number type of pnl went from float64 to"),
        (True, "pnl['A'] = pnl['A'] + 0", None),
    ],
)
def test_changes_to_the_input(make_call, frame, statement, changed):
    def subject(pnl, probabilities):
        exec(statement, {"pnl": pnl, "probabilities": probabilities})
        return [0, 0]

    found = FunctionRunner(subject).call(make_call([[-0.0, -3], [2, 5]], frame=frame)).changed
    assert found is None if changed is None else found.startswith(changed)


@pytest.mark.parametrize("frame", [False, True])
def test_a_large_table_is_copied_once(make_call, frame):
    def subject(pnl):
        (pnl.iloc if frame else pnl)[-1, -1] = 1
        return [0] * 10

    call = make_call(np.zeros((400_000, 10)), frame=frame)
    tracemalloc.start()
    reply = FunctionRunner(subject).call(call)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert reply.changed == "pnl[399999, 9] went from 0 to 1"
    assert peak < 1.1 * call.arrays["pnl"].nbytes


@pytest.mark.filterwarnings("error")
def test_prints_warnings_and_settings_stay_inside(make_call, capfd):
    def subject(pnl):
        print("α")
        print("β", file=sys.stderr)
        warnings.warn("old", stacklevel=1)
        pnl / 0
        np.seterr(all="raise")
        sys.stdout.close()
        return [1, 2]

    before, runner = np.geterr(), FunctionRunner(subject)
    assert [runner.call(make_call()).capital[1] for _ in "12"] == [2, 2]
    assert capfd.readouterr() == ("", "")
    assert np.geterr() == before


def test_the_hash_is_of_the_file_under_the_wrappers():
    expected = hashlib.sha256(Path(__file__).read_bytes()).hexdigest()
    for subject in (Desk(), functools.partial(functools.cache(lambda pnl: 0))):
        assert FunctionRunner(subject).source_hash == expected

from dataclasses import replace

import pytest

from allocheck.allocators import registry
from allocheck.allocators.registry import find_measure, reference
from allocheck.common.errors import InputError
from allocheck.portfolios.portfolio import Portfolio


@pytest.mark.parametrize(
    ("typed", "name", "measure"),
    [
        ("euler-es", "euler-es", "es"),
        ("euler-es es", "euler-es", "es"),
        ("euler-var var-upper", "euler-var var-upper", "var-upper"),
        ("covariance", "covariance var", "var"),
        ("shapley", "shapley es", "es"),
        (" shapley  var ", "shapley var", "var"),
        ("euler-std std@3.0-less-mean", "euler-std std@3-less-mean", "std@3-less-mean"),
        ("euler-spectral wang@0.250", "euler-spectral wang@0.25", "wang@0.25"),
        ("window-var@50", "window-var@50", "var"),
        ("kernel-var@0.5", "kernel-var@0.5", "var"),
    ],
)
def test_a_name_leads_back_to_the_same_method_and_measure(typed, name, measure):
    for found in (reference(typed), reference(name)):
        assert (found.name, found.measure.name) == (name, measure)


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ("euler_es", "unknown method 'euler_es'; did you mean 'euler-es'"),
        ("qqq", "choose from euler-var"),
        ("shapley VaR", "unknown measure 'VaR'; did you mean 'var'"),
        ("shapley qqq-less-mean", "unknown measure 'qqq'"),
        ("euler-var es", "does not take the measure es"),
        ("shapley es@2", "takes no parameter"),
        ("shapley@2", "takes no parameter"),
        ("shapley std@x", "must be a number"),
        ("shapley std@inf", "must be a number"),
        ("shapley std@", "must be a number"),
        ("shapley dual-power@0", "above 0"),
        ("window-var@1.5", "whole number"),
        ("window-var@-1", "whole number"),
        ("kernel-var@0", "above 0"),
    ],
)
def test_a_wrong_name_gets_one_line(typed, message):
    with pytest.raises(InputError, match=message) as error:
        reference(typed)
    assert "\n" not in str(error.value)


def test_a_registered_measure_works_with_the_built_in_methods(monkeypatch):
    monkeypatch.setattr(registry, "MEASURES", dict(registry.MEASURES))
    registry.register_measure(registry.Measure("worst", "", lambda x, p, alpha: -x.min()))
    table = Portfolio([[-4, -2], [0, -4]])
    assert reference("shapley worst").allocate(table, 0.9) == pytest.approx([3, 3])
    assert reference("euler worst-less-mean").allocate(table, 0.9) == pytest.approx([2, -1])


@pytest.mark.parametrize("name", ["", "a b", "a:b", "a@b", "es"])
def test_a_name_that_is_taken_or_could_not_be_typed_is_refused(name):
    with pytest.raises(InputError, match=r"cannot register|is built in"):
        registry.register_measure(replace(find_measure("var"), name=name))

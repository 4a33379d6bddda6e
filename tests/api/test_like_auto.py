"""`--like auto`: what it finds, where it stops, and what it says where nothing fits."""

import json
import shutil
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtr, ndtri
from zoo import core

import allocheck
from allocheck import InputError
from allocheck.identify.probe import Probe

ES = {"like": "euler-es"}
VOLATILITY = {"form": "covariance", "like": "euler-std", "measure": "volatility"}
QUICK = {"like": "auto", "cases": 10, "store": None}


def es(pnl, alpha):
    pnl = np.asarray(pnl)
    return core.euler_es(pnl, core.equal(pnl), alpha)


def contributions(w, cov):
    return w * (cov @ w) / np.sqrt(w @ cov @ w)


@dataclass
class Allocator:
    least_years: int = 150

    def allocate(self, years: pd.DataFrame, confidence: float = 0.99) -> pd.DataFrame:
        if len(years) < self.least_years:
            raise ValueError("too few years")
        alone = [es(-years[[name]], confidence)[0] for name in years]
        table = pd.DataFrame({"alone": alone, "tvar": es(-years, confidence)}, years.columns)
        table["share"] = table["tvar"] / table["tvar"].sum()
        table.loc["Total"] = table.sum()
        return table


def of_a_fund(weights, cov, confidence=95, portfolio_value=250_000):
    z = NormalDist().inv_cdf(confidence / 100)
    parts = z * contributions(weights / weights.sum(), cov)
    return {"weights": weights, "var": portfolio_value * parts, "percent": parts / parts.sum()}


def in_basis_points(w, cov):
    return 1e4 * contributions(w, cov)


def of_yearly_variance(w, cov):
    return 252 * w * (cov @ w)


def basel_capital(ead, pd, lgd, rho):
    worst = (ndtri(pd) + np.sqrt(rho) * ndtri(0.999)) / np.sqrt(1 - rho)
    return ead * lgd * (ndtr(worst) - pd)


def at_two_levels(w, cov, alpha):
    return {0.9: 1.2815515655446004, 0.99: 2.3263478740408408}[alpha] * contributions(w, cov)


def beyond_the_quantile(losses, alpha):
    total = losses.sum(axis=1)
    return losses[total >= np.quantile(total, alpha) - 1e-9].mean(axis=0)


FOUND = {
    Allocator.allocate: ES
    | {"arg": ("alpha=confidence",), "take": "tvar", "sign": "loss", "min_scenarios": 150},
    of_a_fund: {"form": "covariance", "like": "euler-std", "arg": ("alpha=confidence",)}
    | {"level": "percent", "set": ("portfolio_value=1",), "take": "var", "fully_invested": True},
    in_basis_points: VOLATILITY | {"result_scale": 1e-4},
    of_yearly_variance: {"form": "covariance", "like": "covariance", "measure": "variance@252"},
    basel_capital: {"form": "credit", "model": "asrf", "like": "euler-var", "alpha": 0.999}
    | {"measure": "var-less-mean"},
    at_two_levels: {"form": "covariance", "like": "euler-std", "alpha": (0.9, 0.99)},
    beyond_the_quantile: ES | {"measure": "es-beyond-interpolated", "sign": "loss"},
}


@pytest.mark.parametrize("subject", FOUND, ids=lambda subject: subject.__name__)
def test_the_binding_the_method_and_the_conventions_are_found(subject):
    assert Probe(subject, {}).run().options == FOUND[subject]


NARROW = {
    "long tables": lambda pnl, alpha: len(pnl) > 400,
    "high levels": lambda pnl, alpha: alpha > 0.98,
    "low levels": lambda pnl, alpha: alpha < 0.96,
    "three units": lambda pnl, alpha: pnl.shape[1] == 3,
}


@pytest.mark.parametrize("where", NARROW)
def test_a_narrow_fault_does_not_spoil_the_name(where):
    def in_millions(pnl, alpha):
        return es(pnl, alpha) / 1e6 * (1 + 0.05 * NARROW[where](pnl, alpha) * np.arange(len(pnl.T)))

    assert Probe(in_millions, {}).run().options == ES | {"result_scale": 1e6}


def test_the_audit_then_finds_the_fault_and_the_flags_repeat_it(project):
    project.write(
        "mine.py",
        "import numpy as np\n"
        "def shares(w, cov):\n"
        "    parts = w * (cov @ w) * (w != 0)\n"
        "    parts[-1] *= 1 + (len(w) > 20)\n"
        "    return {'total': parts.sum(), 'pct': 100 * parts / parts.sum()}\n",
    )
    quick = ("--cases", 10, "--property", "agreement", "--no-edits", "--json", "r.json")
    run = project.allocheck("audit", "mine.py:shares", "--like", "auto", *quick)
    first = json.loads(project.read("r.json"))
    flags = "--like euler-std --measure volatility --form covariance --take pct --result percent"
    assert run.code == 1 and first["identified"] == flags.split()
    assert flags in " ".join(run.text.split())
    assert project.allocheck("audit", "mine.py:shares", *flags.split(), *quick).code == 1
    again = json.loads(project.read("r.json"))
    assert again["identified"] is None and again["setup"] == first["setup"]


def test_two_allocations_in_one_result_stop_it_and_either_can_then_be_taken():
    def both(pnl, alpha):
        total = pnl.sum(axis=1)
        by_covariance = (pnl - pnl.mean(axis=0)).T @ total / len(pnl) / total.std()
        return {"tail": es(pnl, alpha), "sd": by_covariance}

    with pytest.raises(InputError, match=r"--take tail is .* shortfall and --take sd is .* volat"):
        allocheck.audit(both, **QUICK)
    assert Probe(both, {"take": "tail"}).run().options == ES | {"take": "tail"}


def test_where_no_method_fits_the_nearest_is_named_and_no_claim_is_judged():
    def smoothed(losses, alpha):
        widths.add(np.shape(losses)[1])
        capital = es(-losses, alpha)
        return 0.9 * capital + 0.1 * capital.mean()

    widths = set()
    result = allocheck.audit(smoothed, **QUICK, properties=["unit-order", "full-allocation"])
    assert result.identified == ["--sign", "loss"] and result.setup.like is None and result.passed
    assert "match no built-in method. The nearest is euler-es," in result.notes[1]
    assert 2_000 not in widths, "a table on its side would take a Shapley value for ever"


def test_it_does_not_guess_among_parts_that_no_method_explains():
    with pytest.raises(InputError, match=r"any of low and high in the result.*--take PART"):
        Probe(lambda w, cov: {"low": w**2 + 3, "high": np.exp(w)}, {}).run()


def test_a_guessed_binding_stands_only_where_a_method_bears_it_out():
    assert Probe(lambda u, v: contributions(u, v), {}).run().options["like"] == "euler-std"
    with pytest.raises(InputError, match="nothing tells what u should be given"):
        Probe(lambda u, v: np.exp(v @ u) * u**2, {"form": "covariance"}).run()


def test_a_crash_that_is_no_check_is_not_declared_away():
    def by_blocks(pnl, alpha):
        pnl[: len(pnl) // 30 * 30].max()
        return es(pnl, alpha)

    def with_a_guard(pnl, alpha):
        return None if len(pnl) < 30 else es(pnl, alpha)

    assert Probe(by_blocks, {}).run().options == ES
    assert Probe(with_a_guard, {}).run().options == ES | {"min_scenarios": 30}


def test_no_difference_at_gains_is_told_where_the_audit_finds_none():
    def unless_it_gains(pnl, alpha):
        if pnl.max() > 0 and len(pnl) != 2_000:
            raise allocheck.Unsupported("claims only")
        return es(pnl, alpha)

    probe = Probe(unless_it_gains, {"min_scenarios": 2}).run()
    assert probe.options["like"] == "euler-es" and "losses_only" not in probe.settings


def test_only_an_audit_takes_it():
    with pytest.raises(InputError, match="only audit and init can find the method"):
        allocheck.compare(np.eye(3), like="auto")


@pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")
def test_a_function_in_r(tmp_path):
    (tmp_path / "risk.R").write_text(
        "parts <- function(w, Sigma, p = 0.05) {\n"
        "  sd <- sqrt(drop(t(w) %*% Sigma %*% w))\n"
        "  list(VaR = -qnorm(p) * sd, contribution = -qnorm(p) * w * drop(Sigma %*% w) / sd)\n"
        "}\n"
    )
    assert Probe(f"{tmp_path / 'risk.R'}:parts", {}).run().options == {
        "form": "covariance",
        "like": "euler-std",
        "arg": ("alpha=p",),
        "level": "tail",
        "take": "contribution",
    }

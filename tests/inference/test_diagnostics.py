import io

import numpy as np
import pytest
import xarray as xr
from scipy import signal, stats

from seasalmon.inference import progress
from seasalmon.inference.diagnostics import (
    bound_check,
    convergence_checks,
    diagnose,
    edge_mass,
    monte_carlo_error,
    summarise,
)


@pytest.fixture
def noise():
    return np.random.default_rng(0).standard_normal((4, 5000))


def verdicts(chains):
    table = diagnose(xr.Dataset({"x": (("chain", "draw"), chains)}))
    return [check.passed for check in convergence_checks(table, "Run for longer.")]


def test_summary_of_a_normal_sample(noise):
    row = summarise(np.stack([noise, 5 + 2 * noise], axis=-1), level=0.9).iloc[1]
    lower, upper = stats.norm(5, 2).interval(0.9)
    assert row.to_dict() == pytest.approx(
        {"mean": 5, "sd": 2, "median": 5, "lower": lower, "upper": upper}, abs=0.08
    )


def test_monte_carlo_errors_of_independent_draws(noise):
    assert monte_carlo_error(noise) == pytest.approx(noise.size**-0.5, rel=0.1)
    median_error = np.sqrt(np.pi / 2 / noise.size)
    assert monte_carlo_error(noise, "median") == pytest.approx(median_error, rel=0.25)
    assert monte_carlo_error(np.ones((4, 50))) == 0
    several = monte_carlo_error(np.dstack([noise, 0 * noise]), "median")
    assert several.tolist() == pytest.approx([monte_carlo_error(noise, "median"), 0])


def test_effective_size_of_an_autoregressive_chain(noise):
    chains = signal.lfilter([1], [1, -0.8], noise)
    table = diagnose(xr.Dataset({"x": (("chain", "draw"), chains)}))
    assert table["ess"][0] == pytest.approx(noise.size * 0.2 / 1.8, rel=0.15)


def test_independent_draws_pass(noise):
    assert verdicts(noise) == [True, True]


def test_a_run_that_lost_a_peak_fails_both_checks(noise):
    in_second_peak = np.random.default_rng(1).random(noise.shape) < 0.25
    in_second_peak[0] = False
    assert verdicts(noise + 20 * in_second_peak) == [False, False]


def test_neighbouring_copies_do_not_count_as_draws(noise):
    assert not verdicts(np.repeat(noise[:, :50], 100, axis=1))[0]


def test_draws_that_never_vary_fail():
    assert verdicts(np.ones((4, 100))) == [False]


def test_parameters_are_named_by_their_labels_and_absent_ones_left_out(noise):
    values = np.stack([noise, np.full_like(noise, np.nan)])
    draws = xr.Dataset({"share": (("stock", "chain", "draw"), values)}, {"stock": ["Ob", "Amur"]})
    assert list(diagnose(draws)["parameter"]) == ["share (Ob)"]


def test_mass_against_a_bound_is_found_and_named():
    flat = np.linspace(0, 1, 10_001)
    masses = {"flat": edge_mass(2 + flat, 2, 3), "pressed": edge_mass(3 - flat**4, 2, 3)}
    assert masses == pytest.approx({"flat": 0.05, "pressed": 0.05**0.25}, abs=0.001)
    assert edge_mass(3 - flat**4, 2, 3, sides=["lower"]) < 0.02
    check = bound_check(masses, "Widen it.")
    assert not check.passed
    assert "47%, for pressed" in check.finding
    assert bound_check({"flat": masses["flat"]}, "Widen it.").passed


@pytest.mark.parametrize("terminal", [True, False])
def test_progress_shows_only_on_a_terminal(monkeypatch, terminal):
    stream = io.StringIO()
    stream.isatty = lambda: terminal
    monkeypatch.setattr("sys.stderr", stream)
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    assert progress.each_with_progress("Fitting", abs, range(-5, 0)) == [5, 4, 3, 2, 1]
    assert ("Fitting: 5 of 5" in stream.getvalue()) == terminal
    assert bool(stream.getvalue()) == terminal

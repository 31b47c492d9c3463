from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from statsmodels.tsa.holtwinters import SimpleExpSmoothing

from seasalmon import forecast
from seasalmon.core.errors import InputError
from seasalmon.forecast import dynamic, skill

RIVERS = Path(__file__).parent / "other_rivers"
LIMITS = ["lower", "forecast", "upper"]


@pytest.fixture
def cyclic():
    """Four lines from a million fish to a thousand, whose weakest is next; its jacks come last."""
    rng = np.random.default_rng(2)
    adults = np.tile([1e6, 1e5, 1e4, 1e3], 8) * rng.lognormal(0, 0.4, 32)
    table = pd.DataFrame({"brood_year": range(1990, 2022), "age_4": adults.round()})
    table["age_3"] = rng.poisson(adults / 250 * rng.lognormal(0, 0.5, 32)) + 1
    table.loc[31, "age_4"] = np.nan
    return table


def test_with_no_drift_and_no_prior_the_filter_is_least_squares(monkeypatch):
    monkeypatch.setattr(dynamic, "DRIFTS", (0.0,))
    x, noise = (pd.Series(row) for row in np.random.default_rng(1).normal(size=(2, 20)))
    y = (1 + 2 * x + noise).mask(x.index == 7)
    ours = dynamic.drifting_regression(y, [dynamic.Predictor(x, 0, dynamic.FLAT)], 2)
    known = y[:18].dropna()
    assert ours[19] == pytest.approx(np.polyval(np.polyfit(x[known.index], known, 1), x[19]), 1e-4)


def test_a_drifting_level_is_exponential_smoothing(monkeypatch):
    monkeypatch.setattr(dynamic, "DRIFTS", (0.5,))  # whose steady gain is one half
    logs = pd.Series(np.random.default_rng(1).normal(size=60).cumsum())
    peer = SimpleExpSmoothing(logs, initialization_method="heuristic").fit(0.5, optimized=False)
    assert np.log(dynamic.smoothed(np.exp(logs), 1)[59]) == pytest.approx(peer.fittedvalues[59])


def test_the_drift_follows_a_fall_in_survival():
    rng = np.random.default_rng(3)
    sibling = pd.Series(rng.lognormal(10, 0.6, 40))
    truth = sibling * np.where(sibling.index < 25, 4, 1)
    hindcasts = dynamic.log_sibling(truth * rng.lognormal(0, 0.1, 40), sibling, 1)
    assert np.log(hindcasts / truth)[30:].abs().mean() < 0.15


@pytest.mark.parametrize("model", ["ricker", "power", "larkin"])
def test_a_spawner_model_recovers_its_own_curve(model):
    spawners = pd.Series(np.random.default_rng(4).uniform(200, 2000, 200))
    lagged = [spawners.shift(back) for back in range(4)]
    truth = {
        "ricker": 6 * spawners * np.exp(-spawners / 1500),
        "power": 40 * spawners**0.6,
        "larkin": 9 * spawners * np.exp(-spawners / 1500 - lagged[2] / 2000),
    }[model]
    found = getattr(dynamic, model)(truth, lagged if model == "larkin" else spawners, 1)
    np.testing.assert_allclose(found[-20:], truth[-20:], rtol=0.06)


def test_the_regression_through_the_origin_worked_by_hand():
    found = dynamic.through_origin(pd.Series([3.0, 5, 10, 99]), pd.Series([1.0, 2, 3, 4]), 1)
    assert found[3] == pytest.approx(4 * (3 + 10 + 30) / 14)


@settings(max_examples=10)
@given(st.integers(0, 99), st.sampled_from([dynamic.log_sibling, dynamic.linear_sibling]))
def test_fewer_siblings_never_raise_their_broods_forecast(seed, model):
    fish, sibling = map(pd.Series, np.random.default_rng(seed).lognormal(8, 1, (2, 12)))
    last = [sibling.mask(sibling.index == 11, count) for count in (0, 500, 50_000)]
    found = [model(fish, dynamic.floored(counts), 1)[11] for counts in last]
    assert found[0] <= found[1] <= found[2]


def test_no_jacks_give_no_more_than_one_and_keep_to_the_cycle_line(run, cyclic):
    none, one = (
        run({"brood": cyclic.assign(age_3=[*cyclic["age_3"][:-1], jacks])}) for jacks in (0, 1)
    )
    assert none.headlines[0].value <= one.headlines[0].value
    assert 300 < none.ages.set_index("quantity")["forecast"]["age 4"] < 3000
    offered = (set(r.models.dropna(subset="forecast")["model"]) for r in (none, one))
    assert next(offered) == next(offered)


def test_the_static_ensemble_fails_its_checks_on_a_cyclic_stock(run, cyclic, check):
    assert not check(run({"brood": cyclic}, ensemble="static"), "better than naive").passed


def test_as_of_gives_that_years_hindcast_for_each_stock_and_the_total():
    now, then = (
        forecast.fit(forecast.load(RIVERS, years_ahead=2, **settings), sensitivity=False)
        for settings in ({}, {"as_of": 2024})
    )
    record = now.hindcasts.query("model == 'sum of ages' and year - years_ahead == 2024")
    both = then.issued.merge(record, on=["stock", "year"])
    assert len(both) == 6 and then.observed["year"].max() == 2024
    for column in ("forecast", "lower", "upper"):
        np.testing.assert_allclose(both[f"{column}_x"], both[f"{column}_y"], rtol=1e-9)


def test_as_of_in_a_series_and_for_juveniles(example_copy, example_result):
    example_copy("survey")
    then = forecast.fit(forecast.load(example_copy("forecast"), as_of=2003, adopt="linear"), False)
    now, issued = example_result("forecast"), then.issued.query("year == 2004")
    hindcast = now.hindcasts.query("model == 'linear' and year == 2004")["forecast"].item()
    in_sample = now.returns.query("return_year == 2004")["forecast_millions"].item()
    assert issued["forecast"].tolist()[:2] == pytest.approx([in_sample, hindcast])


def test_a_covariate_that_tells_survival_takes_the_weight(run):
    rng = np.random.default_rng(5)
    sst = pd.Series(rng.normal(8, 1, 30), range(1992, 2022))
    fish = (1e5 * np.exp(0.7 * (8 - sst) + rng.normal(0, 0.05, 30))).round()
    tables = {
        "brood": pd.DataFrame({"brood_year": sst.index - 1, "0.1": fish}).iloc[:-1],
        "covariates": pd.DataFrame({"ocean_entry_year": sst.index, "sst": sst}),
    }
    result = run(tables)
    (answer,) = result.headlines
    assert (answer.year, answer.value) == (2022, pytest.approx(fish[2021], rel=0.1))
    assert result.models.set_index("model")["weight"]["dynamic sibling + sst"] > 0.9
    with pytest.raises(InputError, match="could be of return, of brood or of ocean entry"):
        run(tables | {"covariates": pd.DataFrame({"year": sst.index, "sst": sst})})


def test_a_brood_table_of_odd_years_is_forecast_for_the_next_odd_year(run):
    spawners = np.random.default_rng(6).lognormal(10, 0.4, 16)
    table = pd.DataFrame({"brood_year": range(1991, 2023, 2), "spawners": spawners})
    (answer,) = run({"brood": table.assign(age_2=(3 * table["spawners"])[:-1])}).headlines
    assert (answer.year, answer.value) == (2023, pytest.approx(3 * spawners[-1], rel=0.01))


def test_spawners_in_any_layout_and_a_model_named_for_the_run(load, cyclic):
    spawners = cyclic[["brood_year"]].assign(spawners=cyclic["age_4"].shift(4) / 2)
    by_return = pd.DataFrame({"return_year": cyclic["brood_year"] + 4, "age_4": cyclic["age_4"]})
    by_return = by_return.assign(age_3=cyclic["age_3"].shift(-1), escapement=cyclic["age_4"] / 2)
    layouts = [
        {"brood": cyclic.merge(spawners)},
        {"brood": cyclic, "Escapement": spawners},
        {"returns": by_return},
    ]
    inputs = [load(tables, run_model="Ricker", years_ahead=1) for tables in layouts]
    assert {its.age_table.spawners[2010] for its in inputs} == {cyclic["age_4"][16] / 2}
    result = forecast.fit(inputs[0], sensitivity=False)
    assert result.headlines[0].value == result.models.set_index("model")["forecast"]["Ricker"]


def test_quantiles_and_the_goal_agree_with_the_limits(example_result, run):
    example = example_result("forecast")
    np.testing.assert_allclose(example.quantiles[["p10", "p50", "p90"]], example.issued[LIMITS])
    series = pd.DataFrame({"year": range(2000, 2009), "run": [4, 7, 5, 9, 6, 8, 3, 6, None]})
    result = run({"series": series}, models=[{"name": "mean", "terms": []}], goal=5)
    peer = stats.t(7, 6, series["run"].std() * np.sqrt(9 / 8))
    found = result.quantiles.loc[0, ["p25", "probability_below_goal"]].tolist()
    assert found == pytest.approx([peer.ppf(0.25), peer.cdf(5)])


def test_bias_correction_does_not_hide_the_risk_of_missing_a_goal(run):
    runs = pd.Series([4, 17, 5, 29, 6, 8, 2, 11, None])
    series = pd.DataFrame({"year": range(2000, 2009), "run": runs})
    models = [{"name": "mean", "terms": [], "log": True}]
    result = run({"series": series}, models=models, goal=5, bias_correction=True)
    logs = np.log(runs.dropna())
    peer = stats.t(7, logs.mean(), logs.std() * np.sqrt(9 / 8))
    assert result.headlines[0].value == pytest.approx(np.exp(logs.mean() + logs.var() / 2))
    found = result.quantiles.loc[0, ["p50", "probability_below_goal"]].tolist()
    assert found == pytest.approx([np.exp(logs.mean()), peer.cdf(np.log(5))])


def test_the_sockeye_forecast_fails_calibration(example_result, check):
    result = example_result("forecast")
    past = np.log(result.returns[["forecast_millions", "run_millions"]].dropna())
    line = np.polyfit(*past.to_numpy().T, 1)
    ours = result.calibration.iloc[0]
    assert ours["slope"] == pytest.approx(line[0]) == pytest.approx(0.36, abs=0.005)
    assert ours["recalibrated"] == pytest.approx(8.7, abs=0.05)
    assert not check(result, "Coefficients: calibrated").passed


def test_a_calibrated_forecast_fails_one_time_in_twenty():
    rng = np.random.default_rng(7)
    pairs = (
        map(pd.Series, (f, f * rng.lognormal(0, 0.3, 12))) for f in rng.lognormal(5, 1, (300, 12))
    )
    failed = [skill.calibration(*pair)["p_value"] < 0.05 for pair in pairs]
    assert np.mean(failed) == pytest.approx(0.05, abs=0.03)


def test_a_cyclic_series_with_no_models_takes_its_cycle_line(run, cyclic, check):
    series = pd.DataFrame({"year": cyclic["brood_year"], "run": cyclic["age_4"]})
    assert 300 < run({"series": series}).headlines[0].value < 3000
    result = run({"series": series}, models=[{"name": "mean", "terms": [], "log": True}])
    assert "cycle" in check(result, "better than naive").finding
    assert not any(check(result, words).passed for words in ("than naive", "narrow enough"))


def test_a_series_regression_through_the_origin(run):
    series = "year,run,x\n2001,3,1\n2002,5,2\n2003,10,3\n2004,11,4\n2005,,5\n"
    result = run({"series": series}, models=[{"name": "m", "terms": ["x"], "intercept": False}])
    assert result.headlines[0].value == pytest.approx(5 * 87 / 30)
    assert result.parameters["estimate"].tolist() == pytest.approx([87 / 30])


def test_each_years_quantiles_are_on_the_scale_of_its_own_model(run):
    rng = np.random.default_rng(0)
    x, z = rng.uniform(1, 5, (2, 22))
    series = pd.DataFrame({"year": range(2000, 2022), "x": x, "z": z})
    series["run"] = np.exp(1 + x / 2 + rng.normal(0, 0.2, 22))
    series.loc[20:, "run"] = series.loc[21, "x"] = np.nan
    models = [{"name": "log", "terms": ["x"], "log": True}, {"name": "plain", "terms": ["z"]}]
    result = run({"series": series}, models=models)
    assert result.models.query("adopted")["model"].tolist() == ["log", "plain"]
    np.testing.assert_allclose(result.quantiles[["p10", "p50", "p90"]], result.issued[LIMITS])


def test_the_category_breaks_of_a_series_do_not_class_a_total_in_fish(run, cyclic):
    pink = pd.DataFrame({"year": range(2015, 2025), "run_millions": range(11, 21)})
    brood = pd.concat([cyclic.assign(river="North"), (cyclic * [1, 2, 3]).assign(river="South")])
    result = run({"brood": brood, "series": pink}, category_breaks=[5, 10, 20, 30], years_ahead=1)
    totals = result.observed.query("stock == 'Total'")["observed"]
    assert result.facts["series"]["breaks"] == [5, 10, 20, 30]
    assert result.facts["siblings"]["breaks"] == totals.quantile([0.2, 0.4, 0.6, 0.8]).tolist()

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from seasalmon.core.errors import InputError
from seasalmon.forecast import regression, skill
from seasalmon.forecast.terms import Term
from seasalmon.inference.retrospective import mohns_rho

LINE = {"name": "line", "terms": ["x"]}
LOG = {"name": "log", "log": True, "terms": ["log(x)", "sst"]}
QUADRATIC = {"name": "quadratic", "terms": ["x", "x^2"]}


@pytest.fixture
def series():
    """2001 to 2020 observed, and 2021 to forecast."""
    rng = np.random.default_rng(4)
    x, sst = rng.uniform(5, 30, 21), rng.normal(8, 1, 21)
    x[-1], sst[-1] = 15, 8
    run = 3 * x * np.exp(-0.2 * (sst - 8) + rng.normal(0, 0.15, 21))
    return pd.DataFrame({"year": range(2001, 2022), "run": [*run[:-1], np.nan], "x": x, "sst": sst})


def row(result, model, year=2021):
    return result.models.set_index(["model", "year"]).loc[model, year]


def test_fit_and_diagnostics_match_the_formula_interface_on_raw_terms(run, series):
    result = run({"series": series}, models=[QUADRATIC])
    peer = smf.ols("run ~ x + I(x**2)", series).fit()
    expected = peer.get_prediction(series.tail(1)).summary_frame(alpha=0.2).squeeze()
    ours = row(result, "quadratic")[["forecast", "lower", "upper"]].tolist()
    assert ours == pytest.approx(expected[["mean", "obs_ci_lower", "obs_ci_upper"]].tolist())
    np.testing.assert_allclose(result.parameters["estimate"], peer.params)
    np.testing.assert_allclose(result.parameters["standard_error"], peer.bse)
    cooks = peer.get_influence().cooks_distance[0]
    np.testing.assert_allclose(result.influence["cooks_distance"], cooks)


def test_a_quadratic_in_fish_equals_the_quadratic_in_millions(run, series):
    in_fish = series.assign(x=series["x"] * 1e8)
    fish, millions = (run({"series": t}, models=[QUADRATIC]) for t in (in_fish, series))
    assert fish.headlines[0].value == pytest.approx(millions.headlines[0].value)


def test_a_log_models_aicc_is_that_of_the_lognormal_density(run, series):
    peer = smf.ols("np.log(run) ~ np.log(x) + sst", series).fit()
    density = stats.lognorm(np.sqrt(peer.ssr / 20), scale=np.exp(peer.fittedvalues))
    expected = -2 * density.logpdf(series["run"][:-1]).sum() + 2 * 4 + 2 * 4 * 5 / (20 - 4 - 1)
    assert row(run({"series": series}, models=[LOG]), "log")["aicc"] == pytest.approx(expected)


def test_no_hindcast_sees_its_own_year_or_a_later_one(run, series):
    series.loc[21] = [2022, np.nan, 12, 8]
    changed = series.copy()
    changed.loc[changed["year"] >= 2015, "run"] *= 7
    changed.loc[changed["year"] > 2016, ["x", "sst"]] *= 3
    before, after = (
        run({"series": table}, models=[LINE, LOG, QUADRATIC]).hindcasts.drop(columns="observed")
        for table in (series, changed)
    )
    blind = "year < 2015 + years_ahead"
    assert set(before.query(blind)["model"]) == {
        "line",
        "log",
        "quadratic",
        "ensemble",
        *skill.NAIVE,
    }
    pd.testing.assert_frame_equal(before.query(blind), after.query(blind), check_exact=True)
    seeing = "year == 2016 and years_ahead == 1 and model != 'two years ago'"
    assert (before.query(seeing)["forecast"] != after.query(seeing)["forecast"]).all()


def test_the_ensemble_weights_by_inverse_squared_error(run, series):
    models = run({"series": series}, models=[LINE, LOG], adopt="ensemble").models.set_index("model")
    members = models.loc[["line", "log"]]
    weights = members["rmse"] ** -2 / (members["rmse"] ** -2).sum()
    np.testing.assert_allclose(members["weight"], weights)
    assert models.query("adopted")["forecast"].item() == pytest.approx(
        weights @ members["forecast"]
    )


def test_limits_from_past_errors_worked_by_hand():
    forecast = pd.Series(10.0, range(2001, 2005))
    observed = 10 * np.exp(pd.Series([0.1, -0.2, 0.2, 5], forecast.index))
    track = skill.with_past_error_limits(forecast, observed, 1, 0.8)
    assert track["upper"].iloc[:3].isna().all()
    assert track["upper"].iloc[3] == pytest.approx(10 * np.exp(1.6377 * 0.03**0.5), rel=1e-4)


def test_prediction_intervals_cover_at_their_level():
    rng, covered = np.random.default_rng(5), 0
    for _ in range(1500):
        x = rng.normal(size=(9, 1))
        y = np.exp(1 + x[:, 0] + rng.normal(0, 0.5, 9))
        _, lower, upper = regression.least_squares(x[:-1], y[:-1], log=True).predict(x[-1], 0.8)
        covered += lower <= y[-1] <= upper
    assert covered / 1500 == pytest.approx(0.8, abs=0.03)


def test_the_retrospective_compares_each_peel_with_the_full_fit_in_the_same_year(run, series):
    result, revisions = run({"series": series}, sensitivity=True, models=[LINE]), []
    full = np.polyfit(series["x"][:20], series["run"][:20], 1)
    for kept in range(15, 20):
        peel, x = np.polyfit(series["x"][:kept], series["run"][:kept], 1), series["x"][kept]
        revisions.append(np.polyval(peel, x) / np.polyval(full, x) - 1)
    assert mohns_rho(result.retrospective) == pytest.approx(np.mean(revisions))


def test_each_window_is_the_assessment_with_that_setting(run, series):
    windows = run({"series": series}, sensitivity=True, models=[LINE, LOG]).windows
    five = run({"series": series}, models=[LINE, LOG], hindcast_years=5).models.query("adopted")
    ours = windows.set_index("hindcast_years").loc[5, ["forecast", "mape"]].tolist()
    assert ours == pytest.approx(five[["forecast", "mape"]].squeeze().tolist())


def test_a_window_compares_with_naive_forecasts_of_the_same_years(run, series):
    windows = run({"series": series.tail(9)}, True, models=[LINE]).windows  # three hindcasts
    assert len(windows) > 1 and windows["naive_mape"].nunique() == 1


def test_several_years_ahead_and_no_further_than_the_terms_go(run, series):
    series.loc[21], series.loc[22] = [2022, np.nan, 20, 8], [2023, np.nan, np.nan, np.nan]
    series = series[series["year"] != 2003]
    result = run({"series": series}, models=[LINE])
    line = np.polyfit(series["x"][:19], series["run"][:19], 1)
    assert result.issued["year"].tolist() == [2021, 2022]
    np.testing.assert_allclose(result.issued["forecast"], np.polyval(line, [15, 20]))


def test_a_series_of_odd_years_is_forecast_for_the_next_odd_year(run, series):
    odd = series[series["year"] % 2 == 1]
    line = np.polyfit(odd["x"][:-1], odd["run"][:-1], 1)
    (answer,) = run({"series": odd}, True, models=[LINE]).headlines
    assert (answer.year, answer.value) == (2021, pytest.approx(np.polyval(line, 15)))
    (naive,) = run({"series": odd[["year", "run"]].dropna()}).headlines
    assert (naive.name, naive.year) == (answer.name, 2021)


def test_an_empty_year_before_the_year_to_forecast_does_not_lead(run, series):
    series.loc[19, ["run", "x"]] = np.nan
    result = run({"series": series}, models=[LINE], label="the pink harvest")
    assert [h.title for h in result.headlines] == ["Forecast of the pink harvest, 2021"]
    assert any("blank in 2020" in notice for notice in result.notices)


@pytest.mark.parametrize("placeholder", [0, 1e-6])
def test_a_zero_response_is_not_observed(run, series, placeholder):
    series.loc[4, "run"] = np.nan
    blank = run({"series": series}, models=[LINE, LOG])
    zero = run({"series": series.fillna(placeholder)}, models=[LINE, LOG])
    pd.testing.assert_frame_equal(zero.models, blank.models)
    assert any("2005 and 2021" in notice for notice in zero.all_notices)


def test_a_true_zero_stays_in_plain_models_and_leaves_log_models(run, series):
    series.loc[4, "run"], series.loc[6, "x"] = 0, 1e-6
    result = run({"series": series}, models=[LINE, LOG], zero_is_missing=False)
    assert (row(result, "line")["years_fitted"], row(result, "log")["years_fitted"]) == (20, 18)
    assert np.isnan(row(result, "log")["delta_aicc"])
    assert any('"log"' in notice and "2005 and 2007" in notice for notice in result.notices)


def test_a_gap_in_the_years_is_not_closed_up(run, series):
    result = run({"series": series[series["year"] != 2019]}, models=[LINE])
    assert np.isnan(row(result, "two years ago")["forecast"])
    assert row(result, "last year")["forecast"] == pytest.approx(series["run"][19])


def test_models_are_ranked_on_the_years_they_share(run, series):
    series.loc[17, ["run", "sst"]] = 1, np.nan  # a year that no model could have forecast
    series["same"] = series["x"].where(series["sst"].notna())
    result = run({"series": series}, models=[LINE, {"name": "lucky", "terms": ["same"]}])
    line, lucky = row(result, "line"), row(result, "lucky")
    assert line["mape"] > 5 * lucky["mape"]
    assert line["ranked_error"] == pytest.approx(lucky["ranked_error"], rel=0.2)


def test_models_that_cannot_be_fitted_say_why_and_the_rest_run(run, series, check):
    series["twice"], series["new"] = 2 * series["x"] + 1, series["sst"].where(series["year"] > 2017)
    series["late"] = series["sst"].where(series["year"] < 2021)
    terms = {"a": ["x", "twice"], "b": ["new"], "c": ["late"]}
    result = run(
        {"series": series}, models=[LINE, *({"name": n, "terms": t} for n, t in terms.items())]
    )
    finding = check(result, "every model ran").finding
    for words in ['"a": its terms are collinear', '"b": too few years (3', '"c": 2021 has no late']:
        assert words in finding
    assert result.facts["series"]["adopted"] == "line" and not result.failures
    with pytest.raises(InputError, match="2021 has no late"):
        run({"series": series}, models=[{"name": "c", "terms": ["late"]}], adopt="c")


def test_a_negative_extrapolation_is_flagged_and_not_clipped(run, series, check):
    series.loc[20, "x"] = -40
    result = run({"series": series}, models=[LINE])
    assert result.headlines[0].value < 0 and "negative" in result.caveat
    assert not check(result, "no negative").passed and not check(result, "no extrapolation").passed


def test_a_new_combination_of_familiar_values_is_an_extrapolation(run, series):
    series["sst"] = series["x"] + series["sst"] / 10
    series.loc[20, ["x", "sst"]] = 10, 25
    assert row(
        run({"series": series}, models=[{"name": "m", "terms": ["x", "sst"]}]), "m"
    ).extrapolates


def test_a_declared_model_leads_even_when_a_naive_forecast_ranks_higher(run, series, check):
    series["run"] = [*(100 + 80 * (-1) ** np.arange(20) + series["sst"][:20]), np.nan]
    result = run({"series": series}, models=[LINE])
    assert result.models["model"].iloc[0] == "two years ago"
    assert result.headlines[0].value == row(result, "line")["forecast"]
    assert "the run of two years before did better" in result.caveat
    assert not check(result, "better than naive").passed


def test_with_no_settings(run, series):
    assert set(
        run({"series": series.drop(columns="sst")}).models.query("kind == 'regression'").model
    ) == {"linear", "quadratic", "log-linear"}
    assert "naive" in run({"series": series}).caveat
    with pytest.raises(InputError, match=r'response = "\.\.\." in settings.toml, with one of y, x'):
        run({"series": series.rename(columns={"run": "y"})})


@pytest.mark.parametrize(
    ("term", "message"),
    [
        ("sstt", 'is it "sst"'),
        ("__import__('os').getcwd()", "is not in the series"),
        ("x^3", "is not in the series"),
        ("log(run)", "is the response itself"),
        ("survey_millions", "needs the setting survey"),
    ],
)
def test_a_bad_term_is_named(run, series, term, message):
    with pytest.raises(InputError, match=message):
        run({"series": series}, models=[{"name": "m", "terms": [term]}])


def test_every_fault_is_reported_at_once(run, series):
    series.loc[2, "x"], series.loc[3, "run"], series.loc[5, "year"] = -999, -1, 2005
    with pytest.raises(InputError) as raised:
        run({"series": series}, models=[LINE], adopt="lin")
    for words in ["row 4, column x", "row 5, column run", "already in row 6", 'adopt = "lin"']:
        assert words in str(raised.value)


@given(st.text("abc_ 1.é", min_size=1).map(str.strip).filter(bool), st.booleans(), st.booleans())
def test_a_term_reads_back_from_its_name(column, log, squared):
    term = Term(column, log, squared)
    assert Term.parse(str(term), [column]) == term


def test_categories_are_fifths_of_past_runs():
    breaks = skill.quintile_breaks(pd.Series(np.arange(101.0)))
    assert breaks == pytest.approx([20, 40, 60, 80])
    assert tuple(skill.category(run, breaks) for run in (5, 39, 41, 79, 500)) == skill.CATEGORIES


@pytest.mark.parametrize("no_run", [0, np.nan])
def test_rows_for_the_years_between_runs_change_nothing(run, series, no_run):
    is_odd = series["year"] % 2 == 1
    every_year = series.assign(run=series["run"].where(is_odd, no_run))
    found, expected = (run({"series": t}, models=[LINE]) for t in (every_year, series[is_odd]))
    assert found.headlines == expected.headlines and found.headlines[0].year == 2021


def test_an_intervals_level_keeps_its_digits(run, series):
    assert run({"series": series}, interval=0.975).headlines[0].interval.startswith("97.5%")

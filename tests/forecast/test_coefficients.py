import numpy as np
import pandas as pd
import pytest

from seasalmon import forecast, survey
from seasalmon.core import methods
from seasalmon.core.errors import InputError
from seasalmon.forecast.model import AgeShare, usual_share

SURVEY = str(methods.example("survey"))
COEFFICIENTS = {"2.2": 0.14, "2.3": 0.37, "3.2": 0.29, "3.3": 0.29}


@pytest.fixture
def paper():
    names = ["juveniles", "coefficients", "age_shares", "runs", "pink"]
    return {name: pd.read_csv(methods.example("forecast") / f"{name}.csv") for name in names}


@pytest.fixture
def known():
    """Returns that are exactly the coefficients times the juveniles, through 2015."""
    rng = np.random.default_rng(6)
    juveniles = pd.DataFrame(
        [(year, age, rng.uniform(1, 9)) for year in range(2000, 2015) for age in (2, 3)],
        columns=["year", "freshwater_age", "juveniles_millions"],
    )
    returns = pd.DataFrame(
        [
            (year + int(age[2]), age, coefficient * millions)
            for year, freshwater, millions in juveniles.itertuples(index=False)
            for age, coefficient in COEFFICIENTS.items()
            if int(age[0]) == freshwater
        ],
        columns=["return_year", "age", "return_millions"],
    )
    return juveniles, returns


def forecasts(result):
    return result.returns.set_index("return_year")["forecast_millions"]


def test_the_example_leads_with_the_papers_forecast_beside_the_mean_run(example_result):
    result = example_result("forecast")
    answer, scores = result.headlines[0], result.return_skill.set_index("forecast")["mape"]
    assert (answer.year, answer.value) == (2006, pytest.approx(14.30, abs=0.005))
    assert scores.iloc[:2].tolist() == pytest.approx([25.8, 25.6], abs=0.05)
    assert not result.label_of(answer) and "simulated" in result.label_of(result.headlines[1])
    assert not result.issued.duplicated(["quantity", "year"]).any()


def test_the_three_tables_alone_give_the_examples_forecasts(run, paper, example_result):
    result = run({n: paper[n] for n in ["juveniles", "coefficients", "age_shares"]}, True)
    pd.testing.assert_series_equal(forecasts(result), forecasts(example_result("forecast")))
    assert [(h.year, round(h.value, 2)) for h in result.headlines] == [(2006, 14.30)]
    assert result.headlines[0].lower is None and "skill is unknown" in result.caveat


def test_with_no_runs_and_old_age_shares_the_year_after_the_survey_leads(run, paper):
    del paper["runs"]
    paper["juveniles"]["year"] += 20
    assert [headline.year for headline in run(paper).headlines] == [2024, 2025, 2026]


def test_examples_left_beside_a_users_table_are_named_and_not_used(example_copy):
    folder = example_copy("forecast")
    (folder / "settings.toml").write_text("", encoding="utf-8")
    (folder / "series.csv").write_text("year,run_millions\n1960,4\n1961,6\n", encoding="utf-8")
    result = forecast.fit(forecast.load(folder))
    assert [(h.title, h.unit) for h in result.headlines] == [
        ("Forecast of the run, 1962", "million fish")
    ]
    files = "age_shares.csv, brood.csv, coefficients.csv, juveniles.csv, pink.csv and runs.csv"
    assert any(notice.startswith(f"Delete {files}") for notice in result.all_notices)


def test_a_users_brood_table_under_its_own_name_replaces_the_examples(example_copy):
    folder = example_copy("forecast")
    pd.read_csv(folder / "brood.csv").head(20).to_csv(folder / "Our river.csv", index=False)
    inputs = forecast.load(folder)
    assert (inputs.age_table.name, inputs.series, inputs.juveniles) == ("Our river", None, None)


def test_stock_share_and_pink_correction_worked_by_hand(run, paper):
    result = run(paper, stock_share=0.9, pink_correction=True)
    in_2006 = 0.9 * (103.5 / 108.5) * (0.37 * 25.09 + 0.29 * 2.01) / 0.69
    in_1990 = 0.9 * (0.37 * 13.26 + 0.29 * 0.56) / 0.64  # no pink return followed 1987
    assert forecasts(result)[[2006, 1990]].tolist() == pytest.approx([in_2006, in_1990])
    assert any("1987" in notice and "uncorrected" in notice for notice in result.notices)


def test_coefficients_and_age_shares_are_recovered_from_returns_at_age(run, known):
    juveniles, returns = known
    result = run(
        {"juveniles": juveniles, "returns_at_age": returns.query("return_year <= 2015")}, True
    )
    estimated = result.coefficients.set_index("age")["return_coefficient"].to_dict()
    assert estimated == pytest.approx(COEFFICIENTS)
    in_2016 = returns.query("return_year == 2016")["return_millions"].sum()
    assert (result.headlines[0].year, result.headlines[0].value) == (2016, pytest.approx(in_2016))
    cancelled = result.return_sensitivity.set_index("input").loc[["Catchability", "Stock share"]]
    np.testing.assert_allclose(cancelled, in_2016)


def test_a_coefficient_is_the_mean_of_ratios_and_hindcasts_are_blind(run, known):
    juveniles, returns = known[0], known[1].query("return_year <= 2015")
    tripled = returns["return_millions"].mask(returns["return_year"] >= 2011, lambda r: 3 * r)
    before, after = (
        run({"juveniles": juveniles, "returns_at_age": table}, True)
        for table in (returns, returns.assign(return_millions=tripled))
    )
    assert after.coefficients["return_coefficient"][0] == pytest.approx(0.14 * (9 + 5 * 3) / 14)
    blind = [r.returns.query("return_year <= 2011")["hindcast_millions"] for r in (before, after)]
    assert blind[0].count() > 5
    pd.testing.assert_series_equal(*blind)
    assert (after.retrospective["relative_revision"] < 0).all()


def test_returns_in_the_wrong_unit_are_refused(run, known):
    returns = known[1].assign(return_millions=known[1]["return_millions"] * 1e6)
    with pytest.raises(InputError, match="juveniles are in millions"):
        run({"juveniles": known[0], "returns_at_age": returns})


def test_sensitivity_agrees_with_refitting(run, paper):
    table = run(paper, True).return_sensitivity.set_index("input")
    assert (
        table.loc["Stock share", "lowered_millions"] == forecasts(run(paper, stock_share=0.8))[2006]
    )
    paper["coefficients"].loc[2, "return_coefficient"] *= 1.2
    raised = table.loc["Coefficient of age 2.3", "raised_millions"]
    assert raised == pytest.approx(forecasts(run(paper))[2006])


def test_a_survey_that_missed_an_age_gives_no_run_for_which_no_share_is_known(run, paper):
    paper["juveniles"] = paper["juveniles"].query("not (year == 1997 and freshwater_age == 3)")
    result = run(paper)
    assert forecasts(result)[[1999, 2000]].isna().all()
    assert any("No age share fits" in notice for notice in result.notices)


def test_zeros_are_not_surveys_or_runs(run, paper):
    base = run(paper).headlines
    paper["juveniles"].loc[24] = [2004, 2, 0]
    paper["runs"].loc[17] = [2006, 0]
    assert run(paper).headlines == base


def test_shares_add_over_listed_groups_and_carry_forward():
    listed = {"1.2": 0.2, "1.3+2.2": 0.5, "1.2+1.3": 0.6}
    shares = [AgeShare(2000, 2005, frozenset(ages.split("+")), s) for ages, s in listed.items()]
    assert usual_share(frozenset(["1.2", "1.3", "2.2"]), 2009, shares) == pytest.approx(0.7)
    assert np.isnan(usual_share(frozenset(["2.2"]), 2003, shares))
    assert np.isnan(usual_share(frozenset(["1.2"]), 1999, shares))


def test_bad_age_shares_are_named_by_row(run, paper):
    paper["age_shares"].loc[0, "last_year"] = 1990
    paper["age_shares"].loc[7, "ages"] = "2.3 and 3.3"
    with pytest.raises(InputError, match=r"(?s)row 5.*overlaps.*row 9.*not a salmon age"):
        run(paper)


def test_the_survey_feeds_the_juveniles(run, paper):
    del paper["juveniles"]
    paper["juvenile_ages"] = "year,freshwater_age,share\n2003,2,0.75\n2003,3,0.25\n"
    fish = survey.fit(survey.load(SURVEY)).abundance.set_index("year").loc[2003, "stock_abundance"]
    expected = fish / 1e6 * (0.75 * 0.37 + 0.25 * 0.29) / 0.69
    assert forecasts(run(paper, survey=SURVEY))[2006] == pytest.approx(expected)
    with pytest.raises(InputError, match="apply it twice"):
        run(paper, survey=SURVEY, stock_share=0.9)


def test_the_survey_feeds_the_regressions_and_a_constant_catchability_cancels(example_copy):
    survey_folder, folder = example_copy("survey"), example_copy("forecast")
    for unused in ["brood", "juveniles", "coefficients"]:
        (folder / f"{unused}.csv").unlink()

    def answer():
        return forecast.fit(forecast.load(folder), sensitivity=False).models.set_index("model")

    fish = survey.fit(survey.load(survey_folder)).abundance["stock_abundance"]
    runs = pd.read_csv(folder / "series.csv")["run_millions"]
    expected = np.polyval(np.polyfit(fish[:-1] / 1e6, runs[:-1], 2), fish.iloc[-1] / 1e6)
    before = answer()
    assert before.loc["quadratic", "forecast"] == pytest.approx(expected)
    (survey_folder / "settings.toml").write_text("catchability = 0.2", encoding="utf-8")
    np.testing.assert_allclose(answer()["forecast"], before["forecast"])


def test_early_jacks_beside_zeros_are_not_a_run_to_estimate_from(run, known):
    juveniles, returns = known[0], known[1].query("return_year <= 2015")
    early = returns.query("return_year == 2015").assign(return_year=2016, return_millions=0.0)
    early.loc[-1] = [2016, "2.1", 0.001]
    found, expected = (
        run({"juveniles": juveniles, "returns_at_age": table}).headlines[0]
        for table in (pd.concat([returns, early]), returns)
    )
    assert (found.year, found.value) == (2016, pytest.approx(expected.value))


def test_a_year_whose_ages_are_counted_is_past_though_runs_lacks_it(run, known):
    tables = {"juveniles": known[0], "returns_at_age": known[1].query("return_year <= 2015")}
    result = run(tables | {"runs": "return_year,run_millions\n2010,5\n2011,6\n"})
    assert result.facts["coefficients"]["year"] == 2016


def test_a_zero_that_was_not_counted_lowers_no_coefficient(run, known):
    returns = known[1].query("return_year <= 2015").copy()
    returns.loc[returns.eval("return_year == 2010 and age == '2.3'"), "return_millions"] = 0
    result = run({"juveniles": known[0], "returns_at_age": returns}, zero_is_missing=True)
    assert result.coefficients["return_coefficient"].tolist() == pytest.approx(
        [*COEFFICIENTS.values()]
    )

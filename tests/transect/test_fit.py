"""Whole fits, against an outside posterior, quadrature, known curves and outside data."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

from seasalmon import transect
from seasalmon.core import methods
from seasalmon.inference.parallel import workers
from seasalmon.transect import figures, ledger, model, values, wording
from seasalmon.transect.checks import _retrospective
from seasalmon.transect.posterior import Job, fit_jobs
from seasalmon.transect.simulation import coverage

HERE = Path(__file__).parent
EXAMPLE, OTHER = methods.example("transect"), HERE / "other_stock"
QUICK = {"runs": 2, "particles": 1000}


def only(year, folder=EXAMPLE, **settings):
    inputs = transect.load(folder, **settings)
    return replace(inputs, seasons=[s for s in inputs.seasons if s.year == year], other_effort=[])


def failed(result):
    return {check.name: check for check in result.checks if not check.passed}


@pytest.fixture
def result(example_result):
    return example_result("transect")


def test_example_agrees_with_a_posterior_computed_elsewhere(result):
    """The reference is a separate sampler's, at a sample size of 205, confirmed with JAGS."""
    reference = pd.read_csv(HERE / "reference_posterior.csv", index_col=["year", "stock"])
    ours = result.stocks.set_index(["year", "stock"])[reference.columns]
    gaps = (ours - reference).abs().max(skipna=False)
    assert gaps[["location", "spread"]].max() < 0.25
    assert gaps[["location_sd", "spread_sd"]].max() < 0.12
    assert result.facts["sample_size"] == pytest.approx(205, rel=0.04)


def test_example_lies_close_to_table_3_as_a_whole(result):
    """The ledger holds each median, and so would miss a small shift of them all."""
    columns = ["location", "spread"]
    printed = pd.read_csv(ledger.PRINTED / "table3.csv", index_col=["year", "stock"])[columns]
    gaps = result.stocks.set_index(["year", "stock"])[columns] - printed
    assert (np.sqrt((gaps**2).mean(skipna=False)) < ledger.ALL_MEDIANS).all()


def test_example_raises_two_cautions_and_tests_the_effect_of_the_doubtful_run(result):
    ages, caution = failed(result).values()
    assert not result.failures
    assert "support: the location of Nushagak in 2000." in ages.finding
    assert "3.30 at age 2.3 in 1993" in caution.finding
    cases = result.sensitivity_summary.set_index("case")["rms_shift"]
    assert cases["1993: age 2.3 shortfall all given to Egegik"] > 0.3
    assert cases.idxmax() == "Proportions in the printed form"


def test_example_keeps_equal_effort_and_shows_2000_with_the_days_fished(result):
    location = result.effort_comparison.set_index(["stock", "effort_by_station"])["location"]
    assert result.facts["effort_years"] == []
    assert location["Naknek-Kvichak"].tolist() == pytest.approx([8.9, 10.8], abs=0.15)


def test_bundled_days_fished_are_those_of_the_daily_index(public):
    index = pd.read_csv(public("port_moller_index") / "Port Moller-CPUE.csv").dropna()
    days = index[index["year"] == 2000].groupby("station")["day"].nunique()
    (season,) = transect.load(EXAMPLE).other_effort
    assert season.effort.tolist() == days[season.stations].tolist()


def test_a_posterior_of_several_peaks_fits_better_than_its_mean_parameters(result):
    sizes = result.years.set_index("year").loc[2000].filter(like="own_sample_size")
    assert sizes.tolist() == pytest.approx([74, 250], rel=0.08)


@pytest.mark.parametrize(("revisions", "passed"), [([0.1, -0.1], True), ([0.28, -0.25], False)])
def test_mohns_rho_is_judged_on_the_worst_stock(revisions, passed):
    (check,) = _retrospective(pd.DataFrame({"stock": ["A", "B"], "relative_revision": revisions}))
    assert (check.passed, check.fatal) == (passed, False)
    assert passed or "for B" in check.finding


def test_headline_is_a_distance_to_a_tenth_wherever_the_stations_begin():
    inputs = only(1999, sample_size=200, runs=2, particles=300)
    season = replace(inputs.seasons[0], stations=inputs.seasons[0].stations + 100)
    result = transect.fit(replace(inputs, seasons=[season]), sensitivity=False)
    assert result.headlines[0].amount == f"{result.headlines[0].value:.1f} station units"


def test_counts_read_as_words(result):
    assert "more likely than not in all 6 years" in wording.findings(result)
    verdicts = pd.DataFrame({"located": ["no", "weakly", "no"]})
    assert wording.standards_met(verdicts) == (
        "none of the 3 locations met the first standard, and 1 met only the second"
    )


def test_derived_tables_are_proper_shares(result):
    assert np.allclose(result.composition.groupby(["year", "station"])["mean"].sum(), 1)
    assert np.allclose(result.station_shares.groupby(["year", "stock"])["share"].sum(), 1)
    order = result.offshore.set_index(["year", "stock", "other"])["probability"]
    assert order[1997, "Nushagak", "Egegik"] > 0.99
    assert order[1997, "Egegik", "Nushagak"] == pytest.approx(1 - order[1997, "Nushagak", "Egegik"])


def test_one_stock_agrees_with_quadrature():
    inputs = only(1998, sample_size=30)
    season = inputs.seasons[0]
    season = replace(season, stocks=("all",), run=season.run.sum(axis=0, keepdims=True))
    fitted = transect.fit(replace(inputs, seasons=[season]), sensitivity=False).stocks.iloc[0]

    location, spread = np.meshgrid(np.linspace(2, 8, 601), np.linspace(0.5, 5, 451))
    density = stats.norm(location, spread).pdf(season.stations[:, None, None])
    counts = 30 * season.catch.sum(axis=1) / season.catch.sum()
    weights = np.prod((density / density.sum(axis=0)) ** counts[:, None, None], axis=0)
    for name, grid in [("location", location), ("spread", spread)]:
        assert fitted[f"{name}_mean"] == pytest.approx(np.average(grid, weights=weights), abs=0.025)


def test_known_curves_are_recovered_on_an_uneven_transect():
    result = transect.fit(transect.load(OTHER, particles=1500), sensitivity=False)
    assert not result.failures
    stocks = result.stocks
    assert (stocks["located"] == "yes").all()
    assert (np.abs(stocks["location"] - [7, 12, 17] * 2) < 3 * stocks["location_sd"]).all()
    assert (np.abs(stocks["spread"] - [2.5, 3, 2.5] * 2) < 3 * stocks["spread_sd"]).all()
    assert (result.years["sample_size"] <= 900).all()
    assert result.offshore["supported"].sum() == 6


def test_retrospective_is_what_the_shorter_series_gives():
    tiny = {"runs": 2, "particles": 300}
    peel = transect.fit(transect.load(OTHER, **tiny)).retrospective
    shorter = transect.fit(transect.load(OTHER, leave_out_years=[2032], **tiny), sensitivity=False)
    assert peel["year"].tolist() == [2031] * 3
    assert peel["peeled"].tolist() == pytest.approx(shorter.stocks["location"].tolist())


def test_intervals_cover_at_their_stated_rate():
    inputs = only(1999, sample_size=100, runs=2, particles=300)
    table = coverage(inputs.seasons, 100, inputs.settings, replicates=40)
    # 160 intervals of each kind: the standard error is about 0.024.
    assert table[["location", "spread"]].mean().tolist() == pytest.approx([0.9, 0.9], abs=0.07)


def test_a_tiny_stock_is_not_located():
    inputs = only(1997, sample_size=200, **QUICK)
    season = replace(inputs.seasons[0], run=inputs.seasons[0].run * [[1], [1], [1], [1e-4]])
    result = transect.fit(replace(inputs, seasons=[season]), sensitivity=False)
    assert result.stocks["sd_over_prior_sd"].iloc[-1] == pytest.approx(1, abs=0.05)
    assert "cannot locate Ugashik" in result.caveat


def test_an_estimated_sample_size_never_exceeds_the_catch():
    inputs = only(1999, **QUICK)
    season = replace(inputs.seasons[0], catch=inputs.seasons[0].catch_shares * 60)
    result = transect.fit(replace(inputs, seasons=[season]), sensitivity=False)
    assert result.years["sample_size"].tolist() == pytest.approx([60])
    assert result.headlines[-1].value == pytest.approx(60)
    assert "exceeds the catch in 1999" in result.notices[0]


def test_papers_sampler_is_right_in_an_easy_year_and_fails_its_checks_in_2000():
    settings = {"sampler": "sir", "sample_size": 205, **QUICK}
    easy = transect.fit(only(1993, **settings), sensitivity=False)
    assert not easy.failures
    assert easy.stocks["location"].tolist() == pytest.approx([5.35, 6.61, 5.66, 5.63], abs=0.2)
    collapsed = transect.fit(only(2000, prior_draws=200_000, **settings), sensitivity=False)
    assert collapsed.years["weight_ess"].iloc[0] < 20
    assert {"Importance weights", "Effective size"} <= {c.name for c in collapsed.failures}


@pytest.mark.parametrize("unit", [9.26, 0.05])
def test_stations_in_another_unit_than_the_spread_prior_fail(unit):
    inputs = only(1999, runs=2, particles=100, sample_size=20)
    season = replace(inputs.seasons[0], stations=unit * inputs.seasons[0].stations)
    checks = failed(transect.fit(replace(inputs, seasons=[season]), sensitivity=False))
    assert checks["Spread prior suits the stations"].fatal


@pytest.mark.parametrize(("sample_size", "fatal"), [(200, False), (800, True)])
def test_a_run_beyond_the_last_station_presses_on_the_location_prior(sample_size, fatal):
    inputs = only(2000, sample_size=sample_size, **QUICK)
    season = inputs.seasons[0]
    season = replace(season, stations=season.stations[:4], catch=season.catch[:4])
    checks = failed(transect.fit(replace(inputs, seasons=[season]), sensitivity=False))
    assert checks["Bounds of the location prior"].fatal == fatal


def test_ages_that_no_mix_of_stocks_could_give_are_a_caution():
    inputs = only(1999, sample_size=200, **QUICK)
    season = replace(inputs.seasons[0], catch=100 * np.eye(6, 4) + 5)
    checks = failed(transect.fit(replace(inputs, seasons=[season]), sensitivity=False))
    assert not checks["The model could have given the catch"].fatal


def test_a_misfit_that_the_estimated_sample_size_absorbs_is_still_a_caution():
    inputs = only(1999, runs=2, particles=400)
    season = replace(inputs.seasons[0], catch=500 * np.eye(6, 4) + 5)
    checks = failed(transect.fit(replace(inputs, seasons=[season]), sensitivity=False))
    assert "Estimated sample size" in checks


def test_a_total_among_the_ages_is_a_caution(example_copy):
    path = example_copy("transect") / "catch.csv"
    catch = pd.read_csv(path, dtype={"age": str})
    total = catch.groupby(["year", "station"], as_index=False)["catch"].sum(min_count=1)
    pd.concat([catch, total.assign(age="3.3")]).to_csv(path, index=False)
    run = pd.read_csv(path.with_name("run.csv"), dtype={"age": str})
    pd.concat([run, run[run["age"] == "2.3"].assign(age="3.3")]).to_csv(
        path.with_name("run.csv"), index=False
    )
    assert any("age 3.3 matches the sum" in n for n in transect.load(path.parent).record.notices)


def test_sample_size_above_the_catch_is_a_caution():
    result = transect.fit(only(2032, OTHER, sample_size=2000, **QUICK), sensitivity=False)
    assert "2,000 for 900 fish" in failed(result)["Sample size is within the catch"].finding


def test_workers_change_nothing_and_the_seed_does():
    inputs = transect.load(OTHER, runs=2, particles=300, sample_size=40)
    alone = transect.fit(inputs, sensitivity=False)
    with workers(2):
        together = transect.fit(inputs)
    for name, table in alone.tables.items():
        pd.testing.assert_frame_equal(table, together.tables[name], check_exact=True)
    reseeded = transect.load(OTHER, runs=2, particles=300, sample_size=40, seed=2)
    reseeded = transect.fit(reseeded, sensitivity=False)
    assert not alone.stocks.equals(reseeded.stocks)


def test_smallest_data_give_every_table_figure_and_sentence():
    inputs = transect.load(OTHER, runs=2, particles=200)
    catch, run = np.array([[9.0], [0.0]]), np.array([[5.0]])
    season = model.Season(2040, np.array([-1.0, 1.0]), ("4",), ("Ob",), catch, run)
    result = transect.fit(replace(inputs, seasons=[season]))
    assert result.stocks["location"].iloc[0] < 0
    assert wording.findings(result).startswith("That year's data")
    assert wording.pairs(result.offshore, [2040]).empty
    assert values.values(result)["largest"] == "Ob"
    assert all(draw(result).axes for draw in figures.FIGURES.values())


def test_todays_run_reconstruction_removes_the_outlier_of_1993(public, result):
    districts = [
        ["Egegik"],
        ["Kvichak", "Naknek", "Alagnak"],
        ["Wood", "Nushagak", "Igushik"],
        ["Ugashik"],
    ]
    inputs = only(1993)
    season = inputs.seasons[0]

    def returns(river):
        path = public("bristol_bay") / f"{river} Return Table.csv"
        return pd.read_csv(path, header=1, index_col=0).loc[1993, list(season.ages)]

    today = replace(season, run=np.array([sum(map(returns, rivers)) for rivers in districts]))
    assert model.vulnerability(today) == pytest.approx([0.50, 1.07, 0.78, 1.38], abs=0.005)

    # The real correction moves the stocks less than either of the report's stress tests.
    (fit,) = fit_jobs([Job(today, result.facts["sample_size"], inputs.settings)], "")
    real = np.median(fit.location, axis=(1, 2)) - result.stocks["location"][:4]
    tested = result.sensitivity_summary.query("case.str.startswith('1993')")["shift"]
    assert real.tolist() == pytest.approx([-0.05, 0.1, 0.5, -0.2], abs=0.12)
    assert real.abs().max() < tested.abs().min()


def test_command_writes_draws_and_exits_1_on_a_failed_check(seasalmon, example_copy, tmp_path):
    folder = example_copy("transect")
    settings = "leave_out_years = [1993, 1997, 1998, 1999, 2000]\nparticles = 100\nruns = 2\n"
    (folder / "settings.toml").write_text(settings, encoding="utf-8")
    done = seasalmon("run", "transect", "--data", folder, "--out", tmp_path / "out")
    assert done.returncode == 1
    assert "Raise particles" in done.stdout + done.stderr
    stocks = pd.read_csv(tmp_path / "out" / "stocks.csv")
    with xr.open_dataset(tmp_path / "out" / "posterior.nc", group="posterior") as draws:
        assert draws["location"].dims == ("chain", "draw", "year", "stock")
        medians = draws["location"].median(["chain", "draw"]).to_numpy().ravel()
    assert stocks["location"].tolist() == pytest.approx(medians.tolist())

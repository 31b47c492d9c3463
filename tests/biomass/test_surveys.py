"""Surveys and returns as agencies keep them: some ages, unequal and empty tows, brood tables."""

import re
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from seasalmon.biomass import checks, fit, load, model
from seasalmon.biomass.estimate import counted_back, estimate, log_catches, priors, survey
from seasalmon.biomass.figures import FIGURES
from seasalmon.biomass.posterior import sample_mean_lengths
from seasalmon.biomass.tables import incomplete_broods
from seasalmon.core.errors import InputError

QUICK = {"composition": "fixed", "chains": 2, "draws": 500}


def refusal(folder, **settings):
    with pytest.raises(InputError) as error:
        load(folder, **settings)
    assert len(error.value.args) == 1
    return str(error.value)


def cautions(inputs):
    return " ".join(text for text in inputs.record.notices if text.startswith("Caution"))


def returns_of(inputs):
    return inputs.returns.set_index(["year", "ocean_age"])["returns_millions"].sort_index()


def test_the_advice_for_ages_never_seen_gives_the_abundance_of_the_age_seen(other, edit):
    mortality = np.full((3, 1), 0.3)
    whole = load(other)
    youngest = counted_back(whole, whole.years, mortality)[0][:, 0, 0]
    for name in ("lengths", "composition", "length_at_age"):
        edit(other, name, lambda table: table.query("ocean_age == 1"))
    advice = tomllib.loads(re.search(r"survey_ages = \[.*?\]", refusal(other))[0])
    assert "no fish of ocean age 2" in refusal(other, survey_ages=[1, 2])

    given = QUICK | {"mortality_prior": [0.3, 0], "catchability_range": [0.01, 5]}
    result = fit(load(other, **advice, **given, complete_broods=False), sensitivity=False)
    shares = whole.composition.reference(whole.years, [1], "mean")[:, 0]
    assert result.totals["abundance_millions"].to_numpy() == pytest.approx(youngest / shares)
    assert result.draws["mortality"].sizes["ocean_age"] == 3
    assert "Fit to ages" not in [check.name for check in result.checks]
    per_km2 = whole.tows.groupby("year")["catch"].mean() / whole.settings.tow_area_km2
    swept = per_km2.to_numpy() * whole.settings.region_area_km2 / 1e6
    assert result.swept_area["swept_area_millions"].to_numpy() == pytest.approx(swept)
    assert any(text.startswith("The swept area alone gives") for text in result.notices)


def test_a_stray_older_fish_does_not_make_its_age_one_that_the_survey_meets(other, edit):
    edit(other, "lengths", lambda t: pd.concat([t[t.ocean_age == 1], t[t.ocean_age == 2][:1]]))
    assert "survey_ages = [1] " in refusal(other)
    assert "all outside survey_ages" in refusal(other, survey_ages=[3])


def test_a_tow_needs_an_area_only_if_it_has_a_catch(bare, edit):
    edit(bare, "tows", lambda t: t.assign(area_km2=np.where(t.index == 3, np.nan, 0.4)))
    assert "row 5, column area" in refusal(bare)
    edit(bare, "tows", lambda t: t.assign(catch=t["catch"].mask(t.index == 3) + 0.5))
    assert load(bare).settings.tow_area_km2 == pytest.approx(0.4)
    assert "already per unit of area" in cautions(load(bare))


def test_total_ages_need_the_freshwater_age(other, edit):
    edit(other, "returns", as_broods(lambda age: f"age{age + 2}"))
    assert "freshwater_age (now 0)" in refusal(other, freshwater_age=0)
    edit(
        other, "returns", lambda t: t.rename(columns={f"age{a}": f"age{a - 1}" for a in (4, 5, 6)})
    )
    unset_freshwater_age(other)
    assert "freshwater_age is 0" in cautions(load(other))


def test_an_age_too_rare_to_be_seen_is_no_fault(bare):
    assert load(bare).ages == [1, 2, 3, 4, 5]


def test_measured_fish_outside_the_ages_named_are_left_out_with_a_caution(other):
    inputs = load(other, survey_ages=[2, 3])
    assert survey(inputs).counts.shape[1] == len(priors(inputs).mean) - 2 == 2
    assert "ocean age 1 are outside survey_ages" in cautions(inputs)


def test_a_tow_of_twice_the_area_counts_for_half(bare, edit):
    before = survey(load(bare))
    factor = np.resize([1, 2, 4], 60)
    edit(bare, "tows", lambda t: t.assign(catch=t["catch"] * factor, area_swept_ha=46.3 * factor))
    after = survey(load(bare))
    densities = [s.log_catch_mean - np.log(s.swept_share) for s in (before, after)]
    assert densities[1] == pytest.approx(densities[0])
    assert after.log_catch_squares == pytest.approx(before.log_catch_squares)


def test_effort_that_is_not_an_area_gets_a_caution(bare, edit):
    edit(bare, "tows", lambda table: table.assign(duration_min=60))
    assert "area_swept_km2" in cautions(load(bare))


def test_the_lognormal_stays_until_a_tow_is_empty(bare, edit):
    assert load(bare).settings.catch_model == "lognormal"
    edit(bare, "tows", lambda table: table.assign(catch=table["catch"].mask(table.index == 3, 0)))
    assert load(bare).settings.catch_model == "negative_binomial"
    assert "row 5, column catch" in refusal(bare, catch_model="lognormal")


def test_a_blank_catch_is_no_zero(bare, edit):
    edit(bare, "tows", lambda table: table.assign(catch=table["catch"].mask(table.index == 3)))
    inputs = load(bare)
    assert len(log_catches(inputs)[0]) == 37
    assert any("row 5: a tow with a blank catch" in text for text in inputs.record.notices)


@given(st.integers(0, 500), st.floats(0.1, 300), st.floats(0.01, 20))
def test_counts_are_negative_binomial(catch, mean, dispersion):
    ours = model.count_log_likelihood(np.array(catch), np.array([mean, 1]), dispersion)
    scipys = stats.nbinom.logpmf(catch, 1 / dispersion, 1 / (1 + dispersion * np.array([mean, 1])))
    assert ours[0] - ours[1] == pytest.approx(scipys[0] - scipys[1], abs=1e-7)


def test_the_dispersion_is_integrated_out():
    catch, effort = np.array([0, 0, 3, 41, 7, 0, 1.0]), np.linspace(0.5, 1.5, 7)

    def by_quadrature(mean):
        v = np.geomspace(1e-3, 1e3, 3000)[:, None]
        tows = stats.nbinom.pmf(catch, 1 / v, 1 / (1 + v * mean * effort)).prod(axis=1)
        return np.log(integrate.simpson(tows * stats.invgamma.pdf(v[:, 0], 0.1, 0, 0.1), x=v[:, 0]))

    means = np.array([1.5, 7, 60])
    ours = np.interp(np.log(means), *model.Counts(catch, effort, (0.1, 0.1)).curve())
    assert np.diff(ours) == pytest.approx(np.diff([*map(by_quadrature, means)]), abs=0.005)


def test_a_patchy_survey_recovers_the_truth(script, tmp_path):
    simulate = script("scripts/biomass_simulate.py")["simulate"]
    truth = simulate(tmp_path, np.random.default_rng(3), 6, exact_shares=True, patchy=True)
    result = fit(load(tmp_path, **QUICK), sensitivity=False)
    assert (result.surveys["least"] == 0).any()
    assert [check.name for check in result.checks if not check.passed] == []
    for name, true in truth.items():
        draws = result.draws[name].to_numpy()
        assert (abs(draws.mean(axis=(0, 1)) - true) < 3 * draws.std(axis=(0, 1))).all(), name
    ages = result.by_age
    errors = ages[["mean_length_mm", "prior_length_mm"]].sub([340, 460, 540] * 6, axis=0)
    assert errors["mean_length_mm"].std() < 0.7 * errors["prior_length_mm"].std()
    assert 0.6 < (errors["mean_length_mm"] / ages["mean_length_sd_mm"]).std() < 1.5
    assert FIGURES["predictive"](result).axes[2].get_yscale() == "symlog"


def test_a_year_of_empty_tows_needs_no_lengths(other, edit):
    edit(
        other, "tows", lambda table: table.assign(catch=table["catch"].where(table.year != 2015, 0))
    )
    edit(other, "lengths", lambda table: table.query("year != 2015"))
    result = fit(load(other, **QUICK), sensitivity=False)
    assert 2015 in result.totals["year"].tolist()
    assert np.isfinite(result.predictive["upper"]).all()


def test_without_selectivity_a_mean_length_has_the_conjugate_posterior(bare):
    inputs = load(bare, selection_length_prior=[100, 0], selection_range_prior=[10, 0])
    data = survey(inputs)
    at_age = np.array([np.full((2, 5), value) for value in (540.0, 4.0, 38.0)])
    means = sample_mean_lengths(data, priors(inputs), at_age, 2000, np.random.default_rng(0))
    drawn_mm, counts = means.pick(means.grid_mm)[0], data.counts[0, 2]
    variance = 38**2 + 20**2 / 12  # Sheppard's correction, for grouping into classes
    precision = counts.sum() / variance + 1 / 4**2
    mean_mm = (counts @ data.length_mm / variance + 540 / 4**2) / precision
    assert drawn_mm[2].mean() == pytest.approx(mean_mm, abs=0.15)
    assert drawn_mm[2].std() == pytest.approx(precision**-0.5, rel=0.06)
    assert drawn_mm[4].std() == pytest.approx(4, rel=0.06)  # no fish of this age was measured


def test_the_error_of_mean_length_reaches_biomass_and_not_abundance(bare, edit):
    edit(bare, "lengths", lambda table: table.assign(count=table["count"] / 100))
    fitted = estimate(load(bare, **QUICK, mean_length="estimated", mortality_prior=[0.2, 0]))
    means = fitted.problem.lengths
    length_mm, biomass_kt = means.pick(means.grid_mm)[0, 2], fitted.biomass_kt[0, 2]
    assert np.ptp(fitted.abundance_millions, axis=2).max() == 0
    assert np.log(biomass_kt).std() == pytest.approx(3.06 * np.log(length_mm).std(), rel=0.05)


@pytest.mark.parametrize(("deepest", "passed"), [(2008, False), (2007, True)])
def test_peels_that_drop_no_surveyed_fish_do_not_pass_for_agreement(bare, deepest, passed):
    """The youngest fish surveyed in 2003 are of ocean age 1, and the last return at age 6."""
    peels = pd.DataFrame({"last_data_year": [2009, deepest], "relative_revision": 0.0})
    assert [check.passed for check in checks.retrospective(load(bare), peels)] == [passed]


def as_broods(heading):
    """The other stock's returns in fish, a row a brood; it spends one winter in fresh water."""

    def change(table):
        broods = table.assign(brood_year=table["year"] - table["ocean_age"] - 2)
        wide = broods.pivot(index="brood_year", columns="ocean_age", values="returns_millions")
        return (wide * 1e6).round().rename(columns=heading).reset_index()

    return change


@pytest.mark.parametrize(
    "change",
    [
        as_broods(lambda age: f"age{age + 2}"),
        as_broods("ocean_age_{}".format),
        as_broods("1.{}".format),
        lambda t: as_broods(lambda age: age + 2)(t).melt("brood_year", None, "age", "returns"),
        lambda t: as_broods("1.{}".format)(t).melt("brood_year", None, "age", "recruits").dropna(),
        lambda t: pd.DataFrame(
            {
                "year": t.year,
                "total_age": t.ocean_age + 2,
                "run_thousands": t.returns_millions * 1e3,
            }
        ),
        lambda t: pd.concat(
            t.assign(ocean_age=f"{winters}." + t.ocean_age.astype(str)).eval(
                "returns_millions = returns_millions / 2"
            )
            for winters in (1, 2)
        ),
    ],
)
def test_every_layout_of_returns_reads_alike(other, edit, change):
    before = returns_of(load(other))
    edit(other, "returns", change)
    pd.testing.assert_series_equal(returns_of(load(other)), before)


def test_two_freshwater_ages_of_a_brood_entered_the_sea_in_different_years(other):
    ages = {f"{winters}.{age}": winters * 1e6 * age for winters in (1, 2) for age in (2, 3, 4)}
    table = pd.DataFrame({"brood_year": range(2007, 2017)} | ages)
    table.loc[table["brood_year"] == 2012, "2.3"] += 5e6
    table.to_csv(other / "returns.csv", index=False)
    returns = returns_of(load(other))
    assert returns[returns != 3 * returns.index.get_level_values(1)].to_dict() == {(2018, 3): 14}


def test_a_brood_table_that_starts_with_the_juveniles_surveyed_gets_the_same_advice(other, edit):
    edit(other, "returns", as_broods(lambda age: f"age{age + 2}"))
    edit(other, "returns", lambda table: table.query("brood_year >= 2011"))
    edit(other, "lengths", lambda table: table.query("ocean_age == 1 and year == 2014"))
    edit(other, "tows", lambda table: table.query("year == 2014"))
    assert "survey_ages = [1]" in refusal(other)
    assert load(other, survey_ages=[1]).years == [2014]


def test_a_blank_among_past_returns_is_refused(other, edit):
    edit(other, "returns", as_broods(lambda age: f"age{age + 2}"))
    edit(other, "returns", lambda t: t.assign(age5=t["age5"].mask(t["brood_year"] == 2011)))
    assert "2011 has no row for total age 5, or a blank" in refusal(other)


def test_returns_in_fish_get_one_message_whose_advice_works(bare, edit):
    before = returns_of(load(bare))
    edit(
        bare, "returns", lambda _: (before * 1e6).round().unstack().add_prefix("age").reset_index()
    )
    assert 'returns_unit = "fish"' in refusal(bare)
    pd.testing.assert_series_equal(returns_of(load(bare, returns_unit="fish")), before)


def test_total_ages_taken_for_ocean_ages_are_suspected(other, edit):
    before = returns_of(load(other))
    edit(other, "returns", lambda t: t.assign(age=t.pop("ocean_age") + 2))
    assert 'returns_age = "total"' in refusal(other)
    pd.testing.assert_series_equal(returns_of(load(other, returns_age="total")), before)


def test_a_row_for_each_fish_is_counted_into_classes(other, edit):
    before = survey(load(other)).counts
    edit(other, "lengths", lambda table: table.rename(columns={"count": "n"}))
    assert "looks like a number of fish" in refusal(other)
    edit(other, "lengths", lambda table: table.loc[table.index.repeat(table.pop("n"))])
    edit(other, "lengths", lambda t: t.assign(length_mm=t.length_mm + np.resize([-12, 12], len(t))))
    assert np.array_equal(survey(load(other)).counts, before)


@pytest.mark.parametrize(
    ("name", "column", "value", "caution"),
    [
        ("length_weight", "intercept", -10.7, "length_weight.csv, row 3: .* factor of 2.25"),
        ("length_weight", "intercept", -11.14, "row 3: .* 1.30 times that of the other years"),
        ("length_at_age", "mean_mm", 360, "length_at_age.csv, row 3: the mean length"),
        ("returns", "returns_millions", 250, "returns.csv, row 3: the return"),
    ],
)
def test_a_slip_gets_a_caution_that_names_its_row(other, edit, name, column, value, caution):
    edit(other, name, lambda t: t.assign(**{column: t[column].mask(t.index == 1, value)}))
    assert re.search(caution, cautions(load(other)))


@pytest.mark.parametrize("name", ["other_stock", "other_patchy"])
def test_sound_data_get_no_caution(name):
    assert cautions(load(Path(__file__).parent / name)) == ""


def unset_freshwater_age(folder):
    settings = folder / "settings.toml"
    settings.write_text(re.sub("freshwater_age.*", "", settings.read_text("utf-8")), "utf-8")


def test_european_ages_give_the_freshwater_age_that_dates_a_brood(other, edit):
    before = incomplete_broods(load(other))["brood_year"].tolist()
    unset_freshwater_age(other)
    edit(other, "returns", lambda t: t.assign(ocean_age="1." + t["ocean_age"].astype(str)))
    assert incomplete_broods(load(other))["brood_year"].tolist() == before == [2014, 2015]
    assert load(other, freshwater_age=2).settings.freshwater_age == 2


def test_brood_years_of_returns_or_releases_need_the_freshwater_age(other, edit):
    unset_freshwater_age(other)
    assert cautions(load(other)) == ""
    (other / "releases.csv").write_text("brood_year,releases_millions\n2012,200\n", "utf-8")
    assert "freshwater_age is 0" in cautions(load(other))
    (other / "releases.csv").unlink()
    edit(other, "returns", as_broods("ocean_age_{}".format))
    assert "freshwater_age is 0" in cautions(load(other))


@pytest.mark.parametrize("older", [0, 2])
def test_ages_beside_both_years_are_total_if_they_are_the_difference(other, edit, older):
    before = returns_of(load(other))
    edit(other, "returns", lambda t: t.assign(brood_year=t["year"] - t["ocean_age"] - 2))
    edit(other, "returns", lambda t: t.assign(age=t.pop("ocean_age") + older))
    pd.testing.assert_series_equal(returns_of(load(other)), before)


def test_fish_on_the_boundary_of_two_classes_keep_their_mean_length(other, edit):
    edit(other, "lengths", lambda table: table.loc[table.index.repeat(2 * table.pop("count"))])
    before = load(other).lengths["length_mm"].mean()
    edit(other, "lengths", lambda table: table.assign(length_mm=table["length_mm"] + 12.5))
    assert load(other).lengths["length_mm"].mean() == pytest.approx(before + 12.5)


def test_a_survey_in_the_off_year_of_a_two_year_cycle_is_named(other, edit):
    edit(other, "returns", lambda t: t.query("ocean_age == 2"))
    edit(other, "returns", lambda t: t.assign(returns_millions=t.returns_millions * (t.year % 2)))
    edit(other, "lengths", lambda t: t.query("ocean_age == 1 and year % 2 == 0"))
    edit(other, "tows", lambda t: t.assign(catch=t["catch"] * (1 - t["year"] % 2)))
    assert "no fish at sea in 2015 and 2017 has returned" in refusal(other)
    edit(other, "tows", lambda t: t.query("year % 2 == 0"))
    assert load(other).years == [2014, 2016]


@pytest.mark.parametrize("to_come", [np.nan, 0])
def test_broods_are_not_complete_because_none_is_old_enough_for_an_age(other, edit, to_come):
    edit(other, "returns", lambda t: t.query("year - ocean_age >= 2013"))
    edit(other, "returns", lambda t: t.where(t["year"] <= 2016, t.assign(returns_millions=to_come)))
    edit(other, "returns", as_broods("ocean_age_{}".format))
    assert "no return at ocean age 4 is on record" in refusal(other)

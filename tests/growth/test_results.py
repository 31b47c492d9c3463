from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from seasalmon import growth
from seasalmon.core import methods
from seasalmon.growth import nemuro, ocean, sensitivity, stock
from seasalmon.growth.figures import FIGURES
from seasalmon.growth.simulation import box_route, simulate
from seasalmon.inference.parallel import workers


@pytest.fixture(scope="module")
def example(example_result):
    return example_result("growth")


def quick(folder, **settings):
    return growth.fit(growth.load(folder, **settings), sensitivity=False)


def test_mean_year_and_the_two_classes_match_the_prototype(example):
    assert example.census.mean_year_g.tolist() == pytest.approx([516, 1081, 1923, 3075], rel=0.005)
    at_age_4 = example.weights.query("age_days == 1725").set_index("year_class").weight_g
    assert at_age_4[[1972, 1991]].tolist() == pytest.approx([2610, 3107], abs=0.5)
    assert all(check.passed for check in example.checks)


def test_the_prototypes_lighter_fish_comes_of_reading_the_sea_at_midnight(chum):
    """Here a day has its mean temperature and prey. The prototype took those at its start."""
    celsius = ocean.through_the_year(chum.mean_months_c)
    prey = 1.937 * ocean.plankton_year(chum.ecosystem, chum.mean_months_c)[:, :, nemuro.ZP]
    _, day = chum.stock.calendar(chum.stock.ages_days)
    midnight = [
        (x[day - 1] + x[day])[range(len(day)), chum.stock.region] / 2 for x in (celsius, prey)
    ]
    weight_g = stock.live(chum.stock, ocean.Route(*midnight)).weight_g[[226, 591, 956, 1321]]
    assert weight_g == pytest.approx([516, 1081, 1923, 3075], abs=1)


def test_the_energy_budget_balances_in_every_stage(example):
    kcal = example.budget.filter(like="_kcal")
    uses = kcal.drop(columns="eaten_kcal").sum(axis=1)
    assert uses.tolist() == pytest.approx(kcal.eaten_kcal.tolist(), rel=1e-9)


def test_a_year_class_is_named_for_its_brood_year(example):
    row = example.weight_at_age.query("year_class == 1972").iloc[0]
    assert (row.date, row.ocean_age) == ("1974-07-15", 1)


def test_the_latest_class_is_the_last_that_the_temperatures_carry(example):
    assert example.headlines[0].year == 2013
    assert example.weight_at_age.date.max() == "2018-07-15"


def test_the_prey_decline_found_does_equal_the_two_classes(chum, example):
    run = simulate(chum)
    decline = example.prey_to_match.set_index("region").prey_change["Eastern North Pacific"]
    route = run.routes[1991]
    poorer = route.prey_g_m3 * np.where(chum.stock.region == 2, 1 + decline, 1)
    assert run.final_weight_g(route._replace(prey_g_m3=poorer)) == pytest.approx(2610, abs=0.5)


def test_a_fish_that_warming_starves_has_a_day_and_no_weight(example):
    starved = example.warming.starved_age_days.notna()
    assert starved.any()
    assert (starved == example.warming.weight_g.isna()).all()


def test_ration_and_prey_energy_enter_only_as_a_product(example):
    tests = example.one_at_a_time.set_index("input").weight_at_high_g
    total = example.sobol.set_index("input").total
    assert tests["ac"] == pytest.approx(tests["cal_prey"])
    assert total["ac"] == pytest.approx(total["cal_prey"], abs=0.03)


def test_a_range_beside_a_constant_is_used(example):
    light = example.one_at_a_time.set_index("input").loc["light_share"]
    assert (light.low, light.weight_at_high_g) == (0.43, example.headlines[1].value)
    assert light.weight_at_low_g < light.weight_at_high_g / 2


def test_the_range_varies_every_input_of_the_figure_and_holds_their_effects(example):
    tests, mean_year = example.one_at_a_time, example.headlines[1]
    assert set(example.sobol.input) == set(tests.input)
    assert mean_year.lower < tests.weight_at_low_g.min() < tests.weight_at_high_g.max()
    assert mean_year.upper > tests.weight_at_high_g.max()


def test_a_joint_simulation_with_less_light_is_near_a_run_of_the_boxes(chum):
    run, changes = simulate(chum), {"light_share": 0.55, "mixing": 0.1}
    sample = [[changes.get(name, np.mean(ends))] for name, ends in sensitivity._ranges(run).items()]
    boxes = replace(chum.ecosystem, plankton=chum.ecosystem.plankton._replace(**changes))
    quick_g = sensitivity._weights_g(run, run.mean_route, np.array(sample)).item()
    assert quick_g == pytest.approx(run.final_weight_g(box_route(chum, boxes)), rel=0.1)


@pytest.mark.filterwarnings("error")
def test_boxes_that_do_not_mix_have_no_range_of_mixing():
    run = simulate(growth.load(methods.example("growth"), parameters={"mixing": 0}))
    middle = np.mean(list(sensitivity._ranges(run).values()), axis=1, keepdims=True)
    assert sensitivity._weights_g(run, run.mean_route, middle).item() > 0


def test_holding_the_only_driver_that_varies_removes_the_difference(other, edit):
    edit(other / "forcing.csv", lambda t: t.assign(temperature_c=8))
    gap_g = quick(other).experiments.groupby("case").difference_g.last()
    assert gap_g["Prey held"] == pytest.approx(0, abs=1e-9)
    assert gap_g["Temperature held"] == pytest.approx(gap_g["Both vary"])
    assert abs(gap_g["Both vary"]) > 50


def test_warming_equals_a_warmer_series(other, edit):
    (other / "scenarios.csv").write_text("scenario,period,warming\nA,2050,2\n", encoding="utf-8")
    result = quick(other)
    assert any("set baseline_years" in notice for notice in result.all_notices)
    edit(other / "forcing.csv", lambda t: t.assign(temperature_c=t.temperature_c + 2))
    assert result.warming.weight_g.item() == pytest.approx(quick(other).headlines[1].value)


def test_population_prey_is_one_fish_times_the_number_if_none_die_or_leave(other, edit):
    edit(other / "stages.csv", lambda t: t.drop(columns="leaving_share"))
    budget = quick(other, parameters={"mortality": 0, "start_number": 2000}).budget
    assert budget.population_prey_t.to_numpy() == pytest.approx(2 * budget.prey_eaten_kg)
    assert budget.growth_kcal.sum() == pytest.approx((budget.end_weight_g.iloc[-1] - 12) * 1.45)


@pytest.mark.parametrize(
    ("truth", "constant", "value"),
    [
        ({"feeding_level": 0.47}, "feeding_level", 0.47),
        ({"parameters": {"ara": 2e-4}}, "ara", 2e-4),
    ],
)
def test_a_fit_recovers_the_constant_behind_the_weights(other, truth, constant, value):
    weighed = quick(other, **truth).weight_at_age[["year_class", "age_days", "weight_g"]]
    weighed.to_csv(other / "observed.csv", index=False)
    fit = quick(other).fits.set_index("constant").loc[constant]
    assert fit.estimate == pytest.approx(value, rel=1e-5)

    noise = np.random.default_rng(1).lognormal(0, 0.05, len(weighed))
    weighed.assign(weight_g=weighed.weight_g * noise).to_csv(other / "observed.csv", index=False)
    fit = quick(other).fits.set_index("constant").loc[constant]
    assert abs(fit.estimate - value) < 3 * fit.standard_error < 0.05 * value


def test_weights_beyond_any_feeding_level_are_flagged(other):
    (other / "observed.csv").write_text("age_days,weight_g\n900,90000\n", encoding="utf-8")
    failed = [check.finding for check in quick(other).checks if not check.passed]
    assert "feeding level" in failed[0]


def test_weights_in_kilograms_are_flagged(other):
    (other / "observed.csv").write_text("age_days,weight_g\n900,0.2\n1000,0.5\n", encoding="utf-8")
    assert quick(other).fits.at_limit.all()


def test_a_feeding_level_takes_the_place_of_the_plankton(example):
    result = quick(methods.example("growth"), feeding_level=0.416)
    assert "plankton" not in result.tables
    assert "plankton" not in result.caveat
    fitted_g = example.observations.fitted_feeding_level_g
    assert result.census.mean_year_g.tolist() == pytest.approx(fitted_g.tolist(), rel=0.01)


def test_correlation_is_across_classes_within_an_ocean_age(other):
    settings = {"census_month": 11}
    modelled = quick(other, **settings).weight_at_age
    noise = np.random.default_rng(2).lognormal(0, 0.1, len(modelled))
    weighed = modelled.assign(weight_g=modelled.weight_g * noise)
    weighed[["year_class", "ocean_age", "weight_g"]].to_csv(other / "observed.csv", index=False)
    expected = modelled.groupby("ocean_age").weight_g.corr(weighed.weight_g)
    assert quick(other, **settings).correlations.r.tolist() == pytest.approx(expected.tolist())


def test_growth_between_sampling_dates_does_not_pass_for_agreement(other):
    """Every class weighs the same at a given age, so none is known to be heavy."""
    usual_g = quick(other).weights.groupby("age_days").weight_g.mean()[[760, 800, 850, 900, 930]]
    usual_g.reset_index().assign(year_class=range(2030, 2035)).to_csv(
        other / "observed.csv", index=False
    )
    result = quick(other)
    assert result.observations.weight_g.corr(result.observations.model_g) > 0.8
    assert result.correlations.r.isna().all()


def test_starvation_is_reported_with_its_date(other):
    result = growth.fit(growth.load(other, feeding_level=0.0, sobol_samples=16))
    first = result.year_classes.iloc[0]
    days_lived = (pd.Timestamp(first.starved_on) - pd.Timestamp("2031-06-10")).days
    assert days_lived == first.starved_age_days - 540 > 0
    assert result.weights.weight_g.min() > 6
    assert result.weights.query("year_class == 2029").age_days.max() == first.starved_age_days
    assert first.starved_on in next(check.finding for check in result.checks if not check.passed)
    assert np.isnan([headline.value for headline in result.headlines]).all()
    assert "starves" in result.caveat
    assert [name for name, draw in FIGURES.items() if not draw(result)] == [
        "regions",
        "plankton",
        "sensitivity",
    ]


def test_a_coarse_step_fails_its_check(other):
    result = quick(other, steps_per_day=1, parameters={"start_weight": 0.05, "ac": 0.6})
    assert [check.name for check in result.failures] == ["Halving the time step changes nothing"]


def test_halving_the_fishs_step_changes_nothing(chum):
    route = simulate(chum).mean_route
    hourly, finer = (stock.live(replace(chum.stock, steps_per_day=n), route) for n in (24, 48))
    assert finer.weight_g == pytest.approx(hourly.weight_g, rel=1e-4)


def test_tables_do_not_depend_on_workers_or_on_the_sensitivity_switch(other):
    inputs = growth.load(other, sobol_samples=16)
    alone = growth.fit(inputs)
    with workers(2):
        shared = growth.fit(inputs)
    for result in (shared, growth.fit(inputs, sensitivity=False)):
        for name, table in result.tables.items():
            pd.testing.assert_frame_equal(table, alone.tables[name], check_exact=True)


def test_run_writes_the_weights(seasalmon, other, tmp_path):
    (other / "settings.toml").write_text("sobol_samples = 16")
    assert seasalmon("run", "growth", "--data", other, "--out", tmp_path / "out").returncode == 0
    weights = pd.read_csv(tmp_path / "out" / "weights.csv")
    assert weights.loc[0, ["year_class", "age_days", "weight_g"]].tolist() == [2029, 540, 12]


def test_prey_in_milligrams_is_cautioned(other, edit):
    edit(other / "forcing.csv", lambda t: t.assign(prey_g_m3=1000 * t.prey_g_m3))
    assert [c.name for c in quick(other).checks if not c.passed] == ["Prey limits feeding"]

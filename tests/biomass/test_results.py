"""Tables, checks and notices, on the example and on folders changed as users change them."""

import shutil

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from seasalmon.assessment.assess import assess
from seasalmon.biomass import fit, load
from seasalmon.biomass.estimate import estimate
from seasalmon.biomass.figures import FIGURES
from seasalmon.biomass.sensitivity import cases
from seasalmon.biomass.sizes import fit_length_weight
from seasalmon.biomass.tables import incomplete_broods
from seasalmon.core import methods
from seasalmon.core.errors import InputError
from seasalmon.inference.retrospective import mohns_rho
from seasalmon.tables import Folder

QUICK = {"composition": "fixed", "chains": 2}
RHO = "No strong retrospective pattern"


def quick(folder, **settings):
    return fit(load(folder, **QUICK | settings), sensitivity=False)


def not_passed(result):
    return {check.name: check for check in result.checks if not check.passed}


@pytest.fixture
def example(example_result):
    return example_result("biomass")


def test_ages_and_stocks_add_up_to_the_totals(example):
    columns = ["abundance_millions", "biomass_kt"]
    for part in (example.by_age, example.by_stock, example.by_age_and_stock):
        assert part.groupby("year")[columns].sum().to_numpy() == pytest.approx(
            example.totals[columns].to_numpy()
        )


def test_other_stocks_follow_equation_3(bare):
    cells = quick(bare).by_age_and_stock.set_index(["year", "ocean_age", "stock"])[
        "abundance_millions"
    ]
    assert cells[2002, 1, "Russia"] / cells[2002, 1, "Japan"] == pytest.approx(0.282 / 0.437)


def test_the_example_warns_of_its_weaknesses(example):
    cautions = not_passed(example)
    assert set(cautions) == {"Priors and data", "Complete broods", "Fit to lengths", RHO}
    assert "selection length" in cautions["Priors and data"].finding
    assert not example.failures
    assert example.early_mortality["complete"].tolist() == [True, False, False, False]
    assert any(
        "Incomplete broods" in notice and "2000–2002" in notice for notice in example.notices
    )


def test_data_from_the_model_pass_every_check(other):
    assert not not_passed(quick(other, composition="cut"))


def test_fixing_composition_understates_the_uncertainty(example):
    sd = example.sensitivity.set_index("case")["biomass_sd"]
    assert sd["Composition cut"] > sd["Composition joint"] > 1.2 * sd["Composition fixed"]


def test_sensitivity_changes_no_other_number(example):
    pd.testing.assert_frame_equal(
        assess("biomass", methods.example("biomass"), sensitivity=False).totals, example.totals
    )


def test_a_peel_is_the_assessment_of_that_year(example, bare, edit):
    edit(bare, "returns", lambda table: table[table["year"] <= 2003])
    then = quick(bare)
    peel = example.retrospective.set_index("last_data_year").loc[2003]
    assert then.totals["year"].tolist() == [peel["year"]] == [2002]
    assert peel["peeled"] == pytest.approx(then.totals["biomass_kt"].item(), rel=0.01)
    assert any("2003, which is therefore not assessed" in notice for notice in then.all_notices)
    assert not_passed(then)["Complete broods"].fatal
    assert mohns_rho(example.retrospective) < -0.3
    assert abs(mohns_rho(example.retrospective_completed)) < 0.2


def test_completing_broods_recovers_the_total_with_a_wider_interval(script, tmp_path, edit):
    script("scripts/biomass_simulate.py")["simulate"](
        tmp_path, np.random.default_rng(2), 8, exact_shares=True
    )
    whole = quick(tmp_path).totals.iloc[-1]
    edit(tmp_path, "returns", lambda table: table[table["year"] <= whole["year"] + 1])
    left, completed = (
        quick(tmp_path, complete_broods=flag).totals.iloc[-1] for flag in (False, True)
    )
    assert left["abundance_upper"] < whole["abundance_lower"]
    assert completed["abundance_lower"] < whole["abundance_millions"] < completed["abundance_upper"]
    spread = [total["abundance_sd"] / total["abundance_millions"] for total in (whole, completed)]
    assert spread[1] > 1.2 * spread[0]


def with_first_return(millions):
    """The returns to 2004, when the youngest brood surveyed in 2003 has only begun to come home."""
    return lambda t: t.assign(
        returns_millions=t["returns_millions"].mask(
            t.eval("year == 2004 & ocean_age == 2"), millions
        )
    ).query("year <= 2004")


@pytest.mark.parametrize("measured", ["year > 0", "year == 2002 or ocean_age > 1"])
def test_a_brood_with_no_return_yet_is_not_counted_as_no_fish(bare, edit, measured):
    edit(bare, "returns", with_first_return(0))
    edit(bare, "lengths", lambda table: table.query(measured))
    inputs = load(bare, complete_broods=True)
    assert inputs.years == [2002]
    assert any("2003, which is therefore not assessed" in text for text in inputs.record.notices)


def test_a_projection_that_bends_mortality_out_of_its_prior_fails(bare, edit):
    edit(bare, "returns", with_first_return(0.002))
    assert not_passed(quick(bare, complete_broods=True))["Priors and data"].fatal


@pytest.mark.filterwarnings("error")
def test_one_tow_a_year_gives_finite_predictions(bare, edit):
    edit(bare, "tows", lambda table: table[table["tow"] == 1])
    assert np.isfinite(quick(bare).predictive["upper"]).all()


def test_the_order_of_rows_changes_no_stock(bare, edit):
    before = quick(bare, composition="cut", draws=500).by_stock
    edit(bare, "composition", lambda table: table[::-1])
    pd.testing.assert_frame_equal(quick(bare, composition="cut", draws=500).by_stock, before)


def test_completion_lowers_the_early_mortality_of_a_half_returned_brood(example, bare):
    flagged = example.early_mortality.set_index("brood_year").loc[2002]
    completed = quick(bare, complete_broods=True).early_mortality.set_index("brood_year").loc[2002]
    assert flagged["mean"] - flagged["mean_if_completed"] > 0.6
    assert completed["mean"] == pytest.approx(flagged["mean_if_completed"], abs=0.15)


@pytest.mark.parametrize("broods", [[1990, 2000, 2010], [1990]])
def test_broods_beyond_the_returns_are_blank_and_named(bare, broods):
    pd.DataFrame({"brood_year": broods, "releases_millions": 1800}).to_csv(
        bare / "releases.csv", index=False
    )
    result = quick(bare)
    assert result.early_mortality["mean"].notna().tolist() == [year == 2000 for year in broods]
    assert "survival" in result.early_mortality
    assert any("no early mortality for brood year 1990" in notice for notice in result.notices)


def test_freshwater_age_moves_the_brood_year(bare, edit):
    before = quick(bare).early_mortality["mean"]
    edit(bare, "releases", lambda table: table.assign(brood_year=table["brood_year"] - 2))
    assert quick(bare, freshwater_age=2).early_mortality["mean"].equals(before)


def scaled(column, factor, year=None):
    return lambda t: t.assign(
        **{column: t[column] * (factor if year is None else np.where(t["year"] == year, factor, 1))}
    )


@pytest.mark.parametrize(
    ("name", "change", "check", "fatal"),
    [
        ("returns", scaled("returns_millions", 0.1), "Catchability's bounds", True),
        ("returns", scaled("returns_millions", 0.001), "Swept area", True),
        ("tows", scaled("catch", 0.1, 2003), "Fit to catches", False),
        ("releases", scaled("releases_millions", 0.001), "Releases", False),
        ("composition", lambda t: t.query("ocean_age != 2"), "Genetic coverage", True),
        ("lengths", lambda t: t.query("year == 2002 or ocean_age != 2"), "Fit to ages", False),
    ],
)
def test_each_check_catches_its_fault(bare, edit, name, change, check, fatal):
    edit(bare, name, change)
    assert not_passed(quick(bare))[check].fatal == fatal


def test_a_prior_with_no_spread_fixes_its_parameter(bare):
    result = quick(bare, mortality_prior_by_age={"1": [0.4, 0]}, selection_length_prior=[340, 0])
    assert result.parameters.loc[[0, 5], "mean"].tolist() == pytest.approx([0.4, 340])
    assert len(FIGURES["priors"](result).axes) == 6


def test_one_stock_and_one_survey(other, edit):
    for name in ("tows", "lengths"):
        edit(other, name, lambda table: table[table["year"] == 2015])
    edit(other, "composition", lambda t: t[t["stock"] == t["stock"][0]].assign(mean=1, sd=0))
    result = fit(load(other, chains=2, catchability_range=[0.01, 3], peels=1))
    assert result.by_stock["biomass_kt"].item() == pytest.approx(result.totals["biomass_kt"].item())
    assert not result.failures


def fish(slopes, rng):
    length = rng.uniform(300, 650, 900)
    year = np.repeat([2002, 2003], 450)
    log_weight = np.where(year == 2002, 7.0, 6.9) + np.repeat(slopes, 450) * np.log(length / 450)
    return pd.DataFrame(
        {"year": year, "length_mm": length, "weight_g": rng.lognormal(log_weight, 0.1)}
    )


def test_length_weight_tests_match_the_textbook_formulas():
    table = fish([3.0, 3.05], np.random.default_rng(0))
    lines, tests, _ = fit_length_weight(table)
    groups = [
        np.log(rows[["length_mm", "weight_g"]].to_numpy()).T for _, rows in table.groupby("year")
    ]
    first, second = (stats.linregress(*group) for group in groups)
    spread = np.array([x.var() * len(x) for x, _ in groups])
    variance = np.mean(np.array([first.stderr, second.stderr]) ** 2 * spread)
    assert tests["f"][0] == pytest.approx(
        (first.slope - second.slope) ** 2 / (variance * (1 / spread).sum())
    )
    assert lines["slope"][0] == pytest.approx(
        np.average([first.slope, second.slope], weights=spread)
    )
    assert tests["p_value"][1] < 0.001


@pytest.mark.parametrize(("slopes", "common"), [([3.0, 3.0], True), ([2.8, 3.2], False)])
def test_individual_fish_set_the_weights(bare, slopes, common):
    fish(slopes, np.random.default_rng(1)).to_csv(bare / "fish.csv", index=False)
    result = quick(bare)
    assert ("Common slope" not in not_passed(result)) == common
    mean_g = np.exp(7.0 + 0.1**2 / 2) * (371**3 + 3 * 371 * 28**2) / 450**3
    assert result.by_age["mean_weight_g"][0] == pytest.approx(mean_g, rel=0.03)
    assert FIGURES["length_weight"](result) is not None


def test_other_nekton_are_set_beside_the_salmon(bare):
    text = "group,region,first_year,last_year,low_kt,high_kt\nSquid,Basin,1989,1990,500,1500\n"
    (bare / "nekton.csv").write_text(text, encoding="utf-8")
    assert quick(bare).nekton["times_salmon"].item() == pytest.approx(1500 / 746, rel=0.02)


def test_composition_comes_straight_from_the_mixture_draws(bare, example_result):
    genetic = example_result("mixture").draws["composition"]
    shutil.copytree(methods.example("mixture"), bare.parent / "mixture")
    (bare / "composition.csv").unlink()

    def loaded(**settings):
        return load(Folder(bare, example_result.cache), mixture="../mixture", **settings)

    inputs = loaded(mixtures={"2002 age 1": [2003, 1], "2003 age 1": [2002, 1]})
    shares = inputs.composition.reference_draws([2003], [1], 500, np.random.default_rng(0))
    assert np.isin(shares, genetic.sel(mixture="2002 age 1", group="Japan")).all()

    result = fit(loaded(chains=2), sensitivity=False)
    assert not result.failures
    assert result.totals["biomass_kt"].tolist() == pytest.approx([780, 740], rel=0.1)
    assert "simulated" in result.record.label
    with pytest.raises(InputError, match="have one year and age"):
        loaded(mixtures={"2002 age 1": [2002, 2]})
    with pytest.raises(InputError, match='mixtures names "North"'):
        loaded(mixtures={"North": [2002, 2]})


def test_a_stock_that_all_returns_at_one_age_has_no_brood_or_age_share_to_doubt(other, edit):
    edit(other, "returns", lambda table: table.query("ocean_age == 2"))
    for name in ("lengths", "composition"):
        edit(other, name, lambda table: table.query("ocean_age == 1"))
    inputs = load(other, **QUICK)
    assert incomplete_broods(inputs).empty
    assert not any(name.startswith("Returns") for name in cases(estimate(inputs)))

"""Maturation rates, stock groups and sampling error; and tables as agencies keep them."""

import math
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

from seasalmon import yield_loss
from seasalmon.core.errors import InputError
from seasalmon.yield_loss import figures, model, values

OTHER_RATES = Path(__file__).parent / "other_rates"
CATCH = "year,ocean_age,catch\n2001,2,1000\n"
RATES = "ocean_age,rate,survival\n2,0.2,0.8\n3,0.5,0.9\n4,1,\n"
FACTOR_3 = 0.5 + 0.5 * 0.9
FACTOR_2 = 0.2 + 0.8 * 0.8 * FACTOR_3
AGES = "ocean_age,proportion\n2,0.25\n3,0.75\n"
EXACT = {"mortality_factor": (1, 1), "mean_age_shift": (0, 0)}


@pytest.fixture
def fit(tmp_path):
    def write_and_fit(settings=None, sensitivity=False, **tables):
        for name, text in tables.items():
            (tmp_path / f"{name}.csv").write_text(text, "utf-8")
        return yield_loss.fit(yield_loss.load(tmp_path, **settings or {}), sensitivity)

    return write_and_fit


def adults(result):
    return result.summary["adult_equivalents"].tolist()


def said(result):
    return result.synopsis()


def test_skeena_adult_equivalent_factors(public, fit):
    table = pd.read_csv(public("skeena_chinook") / "ERA_data_processed.csv")
    table = table.rename(columns={"y": "year", "a": "ocean_age", "r": "rate"})
    table = table.assign(catch=100, survival=table["ocean_age"].map({4: 0.8, 5: 0.9}))
    result = fit(
        {"draws": 100},
        catch=table[["year", "ocean_age", "catch"]].to_csv(index=False),
        maturation=table[["year", "ocean_age", "rate", "survival"]].to_csv(index=False),
    )
    both = table.merge(result.ages)
    other = both[(both["factor"] - both["Q"]).abs() > 1e-4]
    assert len(both) == 123
    # Those that SOURCE.md lists as needing later years, or as not following from the file's rates.
    excused = {(2023, 4), (2024, 4), (2024, 5), (1984, 5), (1986, 4), (1987, 4)}
    assert set(zip(other["year"], other["ocean_age"], strict=True)) <= excused


def test_rates_alone_give_adults_by_year_of_return(fit):
    result = fit(catch=CATCH, maturation=RATES, sensitivity=True)
    assert result.returns["adult_equivalents"].tolist() == approx([200, 320, 288])
    assert result.returns["return_year"].tolist() == [2001, 2002, 2003]
    assert [headline.name for headline in result.headlines] == ["Adult equivalents"]
    assert result.summary[["catch_kg", "ratio", "yield_loss_kg"]].isna().all(axis=None)
    assert "stock_proportion = 1" in said(result)
    low, high = result.sensitivity.query("input == 'Natural mortality'")["adult_equivalents"]
    assert low == approx(200 + 400 * 0.8**0.5 + 400 * 0.72**0.5) and high < 808


def test_years_to_come_take_the_mean_of_recent_years_and_say_so(fit):
    rates = "year,ocean_age,rate,survival\n2001,2,0,1\n2001,4,1,\n"
    rates += "1999,3,0.9,0.5\n2000,3,0.2,0.5\n2001,3,0.4,0.7\n"
    result = fit({"recent_years": 2}, catch=CATCH, maturation=rates)
    assert adults(result) == approx([1000 * (0.3 + 0.7 * 0.6)])
    assert "means of the nearest years (at most 2)" in said(result)


@pytest.mark.parametrize(
    "quarter, age, factor",
    [
        (1, 3, 0.8 ** (5 / 12) * FACTOR_3),  # mid-February to mid-July
        (3, 3, FACTOR_3),  # in the season of the run
        (4, 2, 0.8 ** (8 / 12) * FACTOR_3),  # this year's run has passed
        (4, 4, 1),
    ],
)
def test_the_quarter_of_capture_with_rates(fit, quarter, age, factor):
    catch = f"year,quarter,ocean_age,catch\n2001,{quarter},{age},1000\n"
    assert adults(fit({"return_month": 7}, catch=catch, maturation=RATES)) == approx(
        [1000 * factor]
    )


def test_the_oldest_fish_caught_as_the_run_begins_are_one_adult_each(fit):
    tables = {"catch": "year,quarter,ocean_age,catch\n2001,3,2,100\n2001,3,3,40\n", "inshore": AGES}
    result = fit({"return_month": 7}, **tables)
    assert result.ages["factor"].tolist() == approx([math.exp(-0.2 * 11 / 12), 1])
    assert "mature_in_season" in said(result)
    result = fit({"return_month": 7, "mature_in_season": True}, **tables)
    assert result.ages["factor"].tolist() == approx([1 / (0.25 + 0.75 * math.exp(0.2)), 1])


@pytest.mark.parametrize("weighed", [False, True])
@pytest.mark.parametrize("where", ["maturation", "inshore"])
def test_weights_at_return_add_the_yield(fit, weighed, where):
    tables = {"maturation": RATES, "inshore": "ocean_age,mean_weight_kg\n2,3\n3,6\n4,10\n"}
    if where == "maturation":
        tables = {
            "maturation": "ocean_age,rate,survival,weight_kg\n2,.2,.8,3\n3,.5,.9,6\n4,1,,10\n"
        }
    catch = "year,ocean_age,catch,mean_weight_kg\n2001,2,1000,3\n" if weighed else CATCH
    result = fit(catch=catch, sensitivity=True, **tables)
    assert result.summary["yield_loss_kg"][0] == approx(200 * 3 + 320 * 6 + 288 * 10)
    assert result.summary["ratio"][0] == approx(1.8 if weighed else np.nan, nan_ok=True)
    assert values.values(result)["loss_t"] == "5.40"


def test_a_combined_inshore_table_serves_both_sexes_and_european_ages_are_pooled(fit):
    result = fit(
        {"natural_mortality": 0},
        catch="year,sex,age,catch,mean_weight_kg\n2001,M,1.2,30,2\n2001,M,2.2,10,4\n2001,F,1.2,60,2\n",
        inshore="sex,age,proportion,mean_weight_kg\nboth,1.3,0.75,6\nboth,2.3,0.25,10\n",
    )
    assert result.summary.loc[0, ["catch_kg", "yield_loss_kg"]].tolist() == approx([220, 700])


def test_each_stock_has_its_loss_its_impact_and_its_own_ages(fit):
    result = fit(
        catch="year,season,ocean_age,catch\n2001,A,2,1000\n2001,B,2,3000\n",
        maturation="stock,ocean_age,rate,survival\nX,2,1,\ny,2,0,0.5\ny,3,1,\nZ,2,1,\n",
        stock_proportions="year,season,stock,proportion\n"
        "2001,A,X,0.5\n2001,A,Y,0.2\n2001,A,Z,0\n2001,B,X,0.1\n2001,B,Y,0.6\n2001,B,Z,0\n",
        runs="stock,year,run\nX,2001,7200\nY,2002,4000\n",
        sensitivity=True,
    )
    assert dict(zip(result.summary["stock"], adults(result), strict=True)) == approx(
        {"X": 800, "Y": 1000, "Z": 0}
    )
    assert result.returns["impact_rate"].tolist() == approx([0.1, 0.2])
    assert result.periods["adult_equivalents"].tolist() == approx([500, 300, 100, 900])
    assert result.total_summary.loc[0, ["bycatch_fish", "adult_equivalents"]].tolist() == approx(
        [4000, 1800]
    )
    assert "season_quarters" in said(result)


BY_STOCK = "stock,year,ocean_age,catch\nX,2001,2,1000\nX,2002,4,300\nY,2002,4,100\n"


def test_a_catch_that_is_already_by_stock(fit):
    result = fit(catch=BY_STOCK, maturation=RATES, sensitivity=True)
    assert adults(result) == approx([1000 * FACTOR_2, 300, 0, 100])
    assert result.summary["bycatch_fish"].tolist() == [1000, 400, 1000, 400]
    assert result.total_summary["adult_equivalents"].tolist() == approx([1000 * FACTOR_2, 400])
    named = values.values(result)
    assert named["catch_by_age"]["Age 4"].tolist() == ["400"] and named["stock_share"] == "100%"
    assert "this stock's" not in result.caveat and "stock_proportion" not in said(result)


def test_a_rate_is_needed_only_from_the_age_caught(fit):
    rates = "ocean_age,rate,survival\n1,0,0.5\n3,0.5,0.9\n4,1,\n"
    result = fit(catch=CATCH.replace(",2,", ",3,"), maturation=rates)
    assert adults(result) == approx([1000 * FACTOR_3])


def test_a_catch_with_a_column_for_each_age(fit):
    result = fit(catch="year,age2,age3\n2001,100,200\n", maturation=RATES, stock_proportions=SHARES)
    expected = 0.9 * (100 * FACTOR_2 + 200 * FACTOR_3)
    assert result.total_summary["adult_equivalents"].tolist() == approx([expected])


def test_a_shares_error_is_its_own_and_cancels_in_a_total_of_all_stocks(fit):
    shares = "year,stock,proportion,sd\n2001,X,0.05,0.007\n2001,Y,0.95,0.007\n"
    result = fit(EXACT, catch=CATCH, maturation=RATES, stock_proportions=shares)
    size = 0.05 * 0.95 / 0.007**2 - 1
    expected = 1000 * FACTOR_2 * stats.beta.ppf([0.05, 0.95], 0.05 * size, 0.95 * size)
    limits = ["adult_equivalents_lower", "adult_equivalents_upper"]
    assert result.summary.loc[0, limits].tolist() == approx(expected, rel=0.015)
    assert result.total_summary.loc[0, limits].tolist() == approx([1000 * FACTOR_2] * 2)
    assert "sampling error in the stock composition" in result.caveat


def test_the_assumed_range_does_not_swamp_a_small_stock(fit):
    (headline,) = fit(EXACT | {"stock_proportion": 0.05}, catch=CATCH, maturation=RATES).headlines
    assert [headline.lower, headline.upper] == approx(
        headline.value * np.array([0.775, 1.225]), rel=0.01
    )


@pytest.mark.parametrize("aged", [(50, 50), (50, ""), (30, 20)])
def test_the_number_of_fish_aged_gives_the_error_of_the_ages(fit, aged):
    catch = "year,ocean_age,catch,fish_aged\n2001,2,600,{}\n2001,4,400,{}\n".format(*aged)
    result = fit(catch=catch, maturation=RATES)
    young = stats.beta.ppf([0.95, 0.05], 30, 20)
    limits = result.summary.loc[0, ["sampling_lower", "sampling_upper"]].tolist()
    assert limits == approx(1000 * (young * FACTOR_2 + 1 - young), abs=2)


def test_the_number_of_fish_aged_may_be_given_for_each_sex(fit):
    catch = "year,sex,ocean_age,catch,fish_aged\n2001,M,2,300,20\n2001,M,4,200,20\n"
    result = fit(catch=catch + "2001,F,2,300,30\n2001,F,4,200,30\n", maturation=RATES)
    assert result.catch["fish_aged"].tolist() == [50] * 4


def test_a_stock_without_an_error_leaves_the_others_in_the_total(fit):
    shares = "stock,proportion,sd\nX,0.5,0.2\nY,0,\n"
    result = fit(EXACT, catch=CATCH, maturation=RATES, stock_proportions=shares)
    limits = ["adult_equivalents_lower", "adult_equivalents_upper"]
    expected = 1000 * FACTOR_2 * stats.beta.ppf([0.05, 0.95], 2.625, 2.625)
    assert result.total_summary.loc[0, limits].tolist() == approx(expected, abs=12)


@pytest.mark.parametrize("order", [1, -1])
def test_of_two_years_as_near_the_earlier_gives_the_rates(fit, order):
    rows = ["2000,2,0.1,0.5", "2002,2,0.9,0.5", "2002,3,1,"][::order]
    rates = "\n".join(["year,ocean_age,rate,survival", *rows])
    assert adults(fit({"recent_years": 1}, catch=CATCH, maturation=rates)) == approx([550])


@pytest.mark.parametrize(
    ("name", "mixtures", "is_doubtful"),
    [
        ("wide", {"wide": [{"year": 2001, "ocean_age": 4}, {}]}, False),
        ("2001 age 1.4", {}, False),
        ("2001 A age 4", {}, True),
    ],
)
def test_the_mixture_that_describes_the_catch_most_closely(tmp_path, name, mixtures, is_doubtful):
    files = {
        "gsi/baseline": "haplotype,X,Y\nx,9000,0\ny,0,9000\n",
        "gsi/mixture": f"haplotype,{name},2001\nx,30,80\ny,70,20\n",
        "catch": "year,season,ocean_age,catch\n2001,B,4,1000\n",
        "maturation": RATES,
    }
    (tmp_path / "gsi").mkdir()
    for file, text in files.items():
        (tmp_path / f"{file}.csv").write_text(text, "utf-8")
    inputs = yield_loss.load(tmp_path, mixture="gsi", mixtures=mixtures)
    assert set(inputs.catch["sample"]) == {name}
    assert any("names no season" in notice for notice in inputs.record.notices) == is_doubtful


def test_genotypes_give_adults_lost_by_stock(fit, tmp_path):
    """Fixed differences make each posterior a beta distribution."""
    (tmp_path / "gsi").mkdir()
    (tmp_path / "gsi/baseline.csv").write_text("haplotype,X,Y\nx,9000,0\ny,0,9000\n", "utf-8")
    counts = "haplotype,2001 A,B season 2001\nx,30,80\ny,70,20\n"
    (tmp_path / "gsi/mixture.csv").write_text(counts, "utf-8")
    catch = "year,season,ocean_age,catch\n2001,A,4,1000\n2001,B,4,0\n2002,B,4,1000\n"
    with pytest.raises(InputError, match="year 2002, season B, which has no mixture"):
        fit({"mixture": "gsi"}, catch=catch, maturation=RATES)
    served = {"B season 2001": [{"year": year, "season": "b"} for year in (2001, 2002)]}
    result = fit({"mixture": "gsi", "mixtures": served})
    ours = result.summary.query("stock == 'X'")
    shape = np.array([[30.5], [80.5]])
    assert ours["adult_equivalents"].tolist() == approx(1000 * shape[:, 0] / 101, abs=4)
    limits = ours[["adult_equivalents_lower", "adult_equivalents_upper"]].to_numpy()
    assert limits == approx(1000 * stats.beta.ppf([0.05, 0.95], shape, 101 - shape), abs=8)
    assert result.total_summary["adult_equivalents_lower"].tolist() == approx([1000, 1000])
    assert "mixture/baseline" in [source.name for source in result.record.sources]


SHARES = "year,stock,proportion\n2001,X,0.6\n2001,Y,0.3\n"
FAULTS = {
    "given by brood year": {
        "maturation": "brood_year,ocean_age,rate,survival\n1997,2,1,\n1998,2,1,\n"
    },
    "divided again": {"catch": BY_STOCK, "stock_proportions": SHARES},
    "sum to 180%": {"stock_proportions": SHARES + "2001,X and Y,0.9\n"},
    "year 2002 has no row for Y": {"stock_proportions": SHARES + "2002,X,0.5\n"},
    "which stock each run": {"stock_proportions": SHARES, "runs": "year,run\n2001,9000\n"},
    "so large a standard deviation": {"stock_proportions": "year,proportion,sd\n2001,0.05,0.7\n"},
    "by quarter, but the catch is not": {
        "stock_proportions": "year,quarter,proportion\n2001,1,1\n"
    },
    "row 4, column rate: .* never return": {"maturation": RATES.replace("4,1,", "4,0.3,")},
    "row 2, column survival": {"maturation": RATES.replace("0.8", "")},
    "ocean age 1, which has no rate": {"catch": CATCH + "2001,1,5\n2002,1,5\n"},
    "ocean age 5, which has no rate": {"catch": CATCH + "2001,5,5\n"},
    "combined fish have no ages": {"maturation": "sex,ocean_age,rate,survival\nM,2,1,\nF,2,1,\n"},
}


@pytest.mark.parametrize("message", FAULTS)
def test_one_cause_gives_one_message(fit, message):
    with pytest.raises(InputError, match=message) as error:
        fit(**{"catch": CATCH, "maturation": RATES} | FAULTS[message])
    assert len(error.value.args) == 1


def test_the_remedy_for_fish_too_old_to_return_works(fit):
    with pytest.raises(InputError, match=r"add ocean age 4 .* proportion of 0.001"):
        fit(catch="year,quarter,ocean_age,catch\n2001,4,3,100\n", inshore=AGES)
    assert adults(fit(inshore=AGES + "4,0.001\n")) == approx([100 * math.exp(-0.2 * 7 / 12)])


WEIGHED = "ocean_age,proportion,mean_weight_kg\n2,0.2,3\n3,0.5,{}\n4,0.3,{}\n"
SLIPS = {
    "not brood years": {"maturation": "year,ocean_age,rate,survival\n1997,2,1,\n", "inshore": AGES},
    "catch of Z is the sum": {"catch": BY_STOCK.replace(",4,", ",3,") + "Z,2002,3,1400\n"},
    "labelled X, but was taken as that of all": {
        "catch": "stock,year,ocean_age,catch\nX,2001,2,1000\n",
        "stock_proportions": SHARES,
    },
    "ages may not match": {"inshore": "ocean_age,proportion\n4,0.2\n5,0.5\n6,0.3\n"},
    "inshore.csv, rows 3 and 4: the gain": {"inshore": WEIGHED.format(5, 28)},
    "inshore.csv, rows 2 and 3: .* twice": {"inshore": WEIGHED.format(0.7, 2)},
    "inshore.csv, row 4: the mean weight": {"inshore": WEIGHED.format(11, 33)},
    "share of Z is the sum": {"stock_proportions": "stock,proportion\nX,0.1\nY,0.2\nZ,0.3\n"},
    "catch of 2003 differs": {"catch": CATCH + "2002,2,900\n2003,2,1.1\n"},
    '"catch_se" looks like': {"catch": "year,ocean_age,catch,catch_se\n2001,2,1000,90\n"},
    '"month" looks like': {"catch": "year,ocean_age,catch,month\n2001,2,1000,11\n"},
}


@pytest.mark.parametrize("message", SLIPS)
def test_a_slip_gets_one_caution(fit, message):
    text = said(fit(**{"catch": CATCH, "inshore": AGES} | SLIPS[message]))
    assert re.search(f"Caution.*{message}", text) and text.count("Caution") == 1


@given(st.lists(st.tuples(st.floats(0, 1), st.floats(0.1, 1)), min_size=1, max_size=5))
def test_the_schedule_gives_the_recursive_adult_equivalent_factor(ages):
    factor = 1.0
    for rate, survival in reversed(ages):
        factor = rate + (1 - rate) * survival * factor
    rates, survivals = np.array(ages).T
    schedule = model.brood_schedule(np.array([[*rates, 1]]))
    mortality = model.brood_mortality(np.array([[0.5, *survivals]]), np.zeros(1))
    assert schedule.sum() == approx(1) and (schedule * np.exp(-mortality)).sum() == approx(factor)


def test_the_stocks_add_up_and_every_figure_is_drawn():
    result = yield_loss.fit(yield_loss.load(OTHER_RATES, draws=200))
    by_year = result.summary.groupby("year")["adult_equivalents"].sum()
    assert by_year.tolist() == approx(result.total_summary["adult_equivalents"].tolist())
    assert all(draw(result) is not None for draw in figures.FIGURES.values())

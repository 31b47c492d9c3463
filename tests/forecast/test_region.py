from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from seasalmon import forecast
from seasalmon.core.errors import InputError
from seasalmon.forecast import figures
from seasalmon.forecast.values import values

RIVERS = Path(__file__).parent / "other_rivers"
MEAN = [{"name": "mean", "terms": [], "log": True}]


def river(seed, years=range(2005, 2025)):
    fish = np.random.default_rng(seed).lognormal([8, 9], 0.4, (len(years), 2)).round()
    return pd.DataFrame({"return_year": years, "1.2": fish[:, 0], "1.3": fish[:, 1]})


def stacked(column="river", **tables):
    return pd.concat(table.assign(**{column: name}) for name, table in tables.items())


def series(**runs):
    years = {name: range(2025 - len(run), 2025) for name, run in runs.items()}
    return stacked("stock", **{n: pd.DataFrame({"year": years[n], "run": runs[n]}) for n in runs})


def test_a_column_a_sheet_each_or_a_file_each(load, tmp_path):
    rivers = {"North": river(1), "South": river(2)}
    book = tmp_path / "book"
    book.mkdir()
    with pd.ExcelWriter(book / "rivers.xlsx") as writer:
        for name, table in rivers.items():
            table.to_excel(writer, sheet_name=name, index=False)
    long = stacked("Stock_Name", **rivers).melt(["Stock_Name", "return_year"], None, "age", "fish")
    for inputs in [
        load({"returns": stacked(**rivers).assign(System="Bay")}),
        load({"returns": stacked("system", **rivers), "the same, long": long}),
        load({f"{name} Return Table": table for name, table in rivers.items()}),
        forecast.load(book),
    ]:
        region = inputs.regions["age_table"]
        assert region.sums == {"Total": ["North", "South"]}
        np.testing.assert_array_equal(region.stocks["South"].returns, river(2)[["1.2", "1.3"]])


def test_the_totals_interval_carries_the_correlation(run):
    noise = np.random.default_rng(1).normal(0, 0.3, 30)

    def width(sign):
        runs = series(A=100 * np.exp(noise), B=100 * np.exp(sign * noise))
        issued = run({"series": runs}, models=MEAN).issued.set_index("stock")
        assert issued["forecast"]["Total"] == pytest.approx(issued["forecast"][["A", "B"]].sum())
        widths = np.log(issued["upper"] / issued["lower"])
        return widths["Total"] / widths["A"]

    assert width(1) > 0.9 and width(-1) < 0.5  # independent errors would give 0.71


def test_subtotals_exclusions_goals_and_a_stocks_own_settings(run):
    rng = np.random.default_rng(2)
    result = run(
        {"series": series(**{name: rng.lognormal(5, 0.3, 12) for name in "ABC"})},
        models=MEAN,
        goal=300,
        subtotals={"East": ["b", "C"]},
        not_in_total=["C"],
        stocks={"a": {"adopt": "last year"}, "East": {"goal": 1}},
    )
    issued = result.issued.set_index("stock")["forecast"]
    assert issued.index.tolist() == ["Total", "East", "A", "B", "C"]
    assert issued[:2].tolist() == pytest.approx([issued.A + issued.B, issued.B + issued.C])
    assert result.observed.query("stock == 'A'")["observed"].iloc[-1] == issued.A
    assert result.quantiles.set_index("stock")["goal"].dropna().to_dict() == {
        "Total": 300,
        "East": 1,
    }
    assert any("The goal is 1" in notice for notice in result.notices)
    assert all("stock" in table for table in result.tables.values())


@pytest.mark.parametrize("ensemble", ["dynamic", "static"])
def test_stocks_that_are_short_behind_ended_or_empty_do_not_stop_the_rest(run, check, ensemble):
    rivers = {
        "Long": river(1).mul([1, 20, 20]),
        "Short": river(2, range(2023, 2025)),
        "Behind": river(3, range(2012, 2024)),
        "Ended": river(4, range(2005, 2008)),
        "Empty": river(5).mul([1, 0, 0]),
    }
    result = run({"returns": stacked(**rivers)}, ensemble=ensemble)
    coming = result.issued.query("year == 2025").set_index("stock")
    assert coming["forecast"]["Total"] == pytest.approx(coming["forecast"][1:].sum())
    assert set(coming.index) == {"Total", "Long", "Short", "Behind"}
    assert coming["upper"].notna()["Total"] and coming["upper"].isna()["Short"]
    assert any("record of Short is short" in notice for notice in result.notices)
    means = values(result)["region"]["outlook"].set_index("stock")["recent_mean"]
    assert means["Total"] == pytest.approx(means.drop("Total").sum())
    assert "leaves out Ended and Empty" in result.caveat
    assert not check(result, "Every stock").passed
    assert values(result)["region"]["not_forecast"] == "Empty"
    drawn = figures.FIGURES["region"](result).axes[0].get_yticklabels()
    assert {label.get_text() for label in drawn} == set(coming.index)


def test_a_file_of_spawners_for_each_stock(load):
    tables = {}
    for seed, name in enumerate(["North", "South"], 1):
        tables[f"{name} returns"] = river(seed)
        tables[f"{name}_escapement"] = f"brood_year,spawners\n2010,{seed}00\n"
    stocks = load(tables).regions["age_table"].stocks
    assert {name: its.spawners[2010] for name, its in stocks.items()} == {
        "North": 100,
        "South": 200,
    }


def test_as_of_before_a_stock_begins_in_two_layouts_of_one_table(run):
    wide = stacked(Old=river(1), New=river(2, range(2020, 2025)))
    long = wide.melt(["river", "return_year"], None, "age", "fish")
    result = run({"returns": wide, "long": long}, as_of=2012, years_ahead=1)
    assert result.facts["siblings"]["not_forecast"] == ["New"]


def test_a_stock_that_holds_others_or_is_in_another_unit(load):
    rivers = {name: river(seed) for seed, name in enumerate("ABC")}
    district = rivers["A"] + rivers["B"] * [0, 1, 1]
    inputs = load({"returns": stacked(**rivers, District=district)})
    assert inputs.regions["age_table"].sums["Total"] == ["A", "B", "C"]
    dam = {"returns": stacked(A=rivers["A"], B=rivers["B"], Dam=district * [1, 1.15, 1.15])}
    assert load(dam).regions["age_table"].overlapping == ["Dam"]
    assert any("may count them twice" in notice for notice in load(dam).record.notices)
    longer = pd.concat([river(7, range(1985, 2005)), district * [1, 1.03, 1.03]])
    inputs = load({"returns": stacked(**rivers, Old=river(8, range(1985, 2025)), Dam=longer)})
    assert inputs.regions["age_table"].sums["Total"] == ["A", "B", "C", "Old"]
    assert any("Dam is the sum of A and B" in notice for notice in inputs.record.notices)
    assert load(dam, not_in_total=["Dam"]).regions["age_table"].overlapping == []
    slipped = load({"returns": stacked(**rivers, D=river(9) * [1, 1000, 1000])})
    assert any("run of D is" in notice for notice in slipped.record.notices)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"not_in_total": ["Nort"]}, 'names "Nort", which is not known'),
        ({"subtotals": {"North": ["South"]}}, "has the name of a stock"),
        ({"stocks": {"Suth": {"goal": 5}}}, "which is not known"),
        ({"stocks": {"North": {"run_model": "Rick"}}}, "North: run_model"),
    ],
)
def test_a_mistyped_name_is_refused(run, settings, message):
    with pytest.raises(InputError, match=message):
        run({"returns": stacked(North=river(1), South=river(2))}, **settings)


def test_slips_are_named_by_row(load):
    table = river(1).assign(Total=lambda t: t["1.2"] + t["1.3"])
    table.loc[3, "1.3"] *= 1000
    cautions = [n for n in load({"returns": table}).record.notices if n.startswith("Caution")]
    assert len(cautions) == 2 and all("row 5" in caution for caution in cautions)


@pytest.mark.parametrize("heading", ["", "n/a", "about 1.1"])
def test_an_age_with_a_spoilt_heading_is_not_skipped_quietly(load, heading):
    table = river(1)
    table.insert(1, heading, 50)
    assert any(notice.startswith("Caution") for notice in load({"returns": table}).record.notices)


@pytest.mark.parametrize("heading", ["stock", "stock_thousands"])
def test_a_column_of_stock_sizes_is_a_predictor(load, heading):
    table = pd.DataFrame({"year": range(2000, 2009), "run": range(1, 10), heading: range(3, 12)})
    assert len(load({"series": table}).series.models) == 3


@pytest.mark.parametrize("column", ["Stock_Name", "stock"])
def test_forecastr_names_each_stock_in_its_first_row(load, column):
    rows = "A,2001,5\n,2002,6\nB,2001,70\n,2002,80\n"
    inputs = load({"f": f"{column},Run_Year,Average_Escapement\n{rows}"})
    stocks = inputs.regions["age_table"].stocks
    assert {name: its.returns.sum().item() for name, its in stocks.items()} == {"A": 11, "B": 150}


@pytest.mark.parametrize(
    ("heading", "how"),
    [
        ("forecast_thousands", {}),
        ("forecast", {"units": {"forecast": "thousands"}}),
        ("Preseason (thousands)", {"columns": {"forecast": "Preseason (thousands)"}}),
    ],
)
def test_official_forecasts_in_another_unit(load, heading, how):
    files = {
        "series": pd.DataFrame({"year": range(2000, 2009), "run_millions": range(1, 10)}),
        "official_forecasts": f"year,{heading}\n2008,8500\n",
    }
    result = forecast.fit(load(files, tables={"official_forecasts": how}), sensitivity=False)
    assert result.official["official"].tolist() == [8.5]


def test_official_forecasts_stand_beside_the_hindcasts():
    result = forecast.fit(forecast.load(RIVERS), sensitivity=False)
    given = pd.read_csv(RIVERS / "official_forecasts.csv")
    ours = result.hindcasts.query("stock == 'North Fork' and model == 'sum of ages'").tail(6)
    errors = np.abs(np.log([given["forecast"], ours["forecast"]] / ours["observed"].to_numpy()))
    found = result.official_skill[["official_log_error", "hindcast_log_error"]].squeeze()
    assert found.tolist() == pytest.approx(errors.mean(axis=1))
    assert {"Ricker", "power", "Larkin"} < set(result.models["model"])


def test_a_subtotal_does_not_hold_a_district_beside_its_rivers(load):
    rivers = {"A": river(1), "B": river(2), "District": river(1) + river(2) * [0, 1, 1]}
    subtotals = {"Both": list(rivers), "Alone": ["District"]}
    sums = load({"returns": stacked(**rivers)}, subtotals=subtotals).regions["age_table"].sums
    assert sums == {"Total": ["A", "B"], "Both": ["A", "B"], "Alone": ["District"]}


def test_the_settings_of_a_lone_stock_that_is_misspelt_get_a_caution(load):
    inputs = load({"returns": stacked(Wood=river(1))}, stocks={"Wod": {"goal": 9000}})
    assert 'Caution: [stocks."Wod"] is unused: the one stock is Wood.' in inputs.record.notices


def test_a_sum_of_an_escapement_and_a_terminal_run_says_so(run):
    files = {
        name: f"Run_Year,Average_{kind}\n2001,{fish}\n2002,{fish + 20}\n"
        for name, kind, fish in [("A", "Escapement", 100), ("B", "Terminal_Run", 500)]
    }
    result = run(files, years_ahead=1)
    assert any("count escapement and terminal run" in notice for notice in result.all_notices)
    assert values(result)["region"]["outlook"]["recent_mean"].tolist() == [620, 110, 510]


def test_a_negative_forecast_voids_the_total(run, check):
    table = series(A=[11, 19, 32, 38, 51, None], B=[510, 530, 520, 560, 550, None])
    table["x"] = [1, 2, 3, 4, 5, -5] * 2
    result = run({"series": table}, models=[{"name": "line", "terms": ["x"]}])
    assert result.headlines[0].value > 0 and "forecast of A is negative" in result.caveat
    assert not check(result, "Total: no negative").passed
    assert values(result)["leading"]["negative"] == "A"


def test_the_chapter_quotes_a_lone_stocks_own_ranking(run):
    own = {"A": {"adopt": "last year", "rank_by": "rmse"}}
    quoted = values(run({"series": series(A=[5, 7, 6, 8])}, stocks=own))["series"]
    assert (quoted["measure"], quoted["is_named"]) == ("RMSE", True)


def test_bias_correction_raises_a_total_but_not_its_percentiles(run):
    rng = np.random.default_rng(2)
    tables = {"series": series(**{name: rng.lognormal(5, 0.6, 14) for name in "AB"})}
    models = [{"name": "mean", "terms": [], "log": True}]
    plain, raised = (run(tables, models=models, bias_correction=on) for on in (False, True))
    total, *stocks = raised.issued["forecast"]
    assert total == pytest.approx(sum(stocks))
    assert total > 1.05 * plain.issued["forecast"][0]
    np.testing.assert_allclose(raised.quantiles[["p10", "p50"]], plain.quantiles[["p10", "p50"]])

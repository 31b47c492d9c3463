"""The values that the chapter quotes. `names.toml` says what each means."""

from typing import Any

from seasalmon.core.result import Result
from seasalmon.core.text import count, listing, number, percent, significant, span
from seasalmon.transect import wording

MOST_YEARS_SHOWN = 12


def values(result: Result) -> dict[str, Any]:
    settings, facts = result.record.settings, result.facts
    years, totals = result.years.tail(MOST_YEARS_SHOWN), result.station_totals
    mix = result.composition[result.composition["year"] == facts["year"]]
    mix = mix.assign(text=wording.estimates(mix, "mean", 0, scale=100, limits_of=""))
    composition, composition_columns = wording.by_station(mix, "text")
    estimated = settings["sample_size"] == "estimate"
    return {
        "years": span(result.years["year"]),
        "years_shown": span(years["year"]),
        "fish": number(result.years["catch"].sum()),
        "printed_form": settings["proportions"] == "printed",
        "size_estimated": estimated,
        "sample_size": number(facts["sample_size"]),
        "size_capped": bool((result.years["sample_size"] < facts["sample_size"]).any()),
        "spread_bounds": "{:g} to {:g}".format(*settings["spread_bounds"]),
        "prior_draws": number(settings["prior_draws"]) if settings["sampler"] == "sir" else None,
        "monte_carlo_error": significant(result.stocks["location_monte_carlo_error"].max(), 1),
        "totals": count(len(totals), "station total"),
        "totals_within": int(totals["catch"].between(totals["lower"], totals["upper"]).sum()),
        "vulnerabilities": wording.by_age(result.vulnerabilities, years["year"].tolist()),
        "composition": composition,
        "composition_columns": composition_columns,
        "by_year": years.dropna(axis="columns", how="all").assign(
            ages_p=[number(p, 3) if p >= 0.001 else "<0.001" for p in years["ages_p_value"]]
        ),
        "mean_fit_sample_size": number(facts["mean_fit_sample_size"]) if estimated else None,
        "effort_years": span(facts["effort_years"]) if facts["effort_years"] else None,
        **_places(result),
        **_orders(result),
        **(_effort(result) if "effort_comparison" in result.tables else {}),
        **(_refits(result) if "sensitivity" in result.tables else {}),
    }


def _places(result: Result) -> dict[str, Any]:
    stocks, decimals = result.stocks, result.facts["decimals"]
    latest = stocks[stocks["year"] == result.facts["year"]]
    largest = latest.loc[latest["share_of_run"].idxmax()]
    shown, ages_p = wording.latest_stocks(result), result.years["ages_p_value"].iloc[-1]
    for by in "curves", "ages":
        texts = shown[[f"{by}_mean", f"{by}_sd"]].map(number, decimals=decimals)
        shown[f"{by}_text"] = texts.agg(" ± ".join, axis=1)
    names = latest.groupby("located")["stock"].agg(listing, most=5)
    return {
        "several_stocks": len(latest) > 1,
        "largest": largest["stock"],
        "location": number(largest["location"], decimals),
        "largest_located": largest["located"] != "no",
        "located": names.get("yes"),
        "weakly_located": names.get("weakly"),
        "not_located": names.get("no"),
        "located_limit": percent(result.facts["located"]),
        "weakly_limit": percent(result.facts["weakly_located"]),
        "stocks": shown,
        "significance": percent(wording.SIGNIFICANCE),
        "ages_silent": len(latest) > 1 and bool(ages_p > wording.SIGNIFICANCE),
    }


def _orders(result: Result) -> dict[str, Any]:
    table = result.offshore.sort_values(["year", "probability"], ascending=False)
    latest = table["year"] == result.facts["year"]
    chances = table[["probability", "ages_probability"]].map(wording.probability)
    shown = (table["probability"] >= wording.CLEAR_ORDER) | latest & (table["probability"] > 0.5)
    supported, pairs = table[table["supported"]], (latest & table["supported"]).sum()
    return {
        "clear_order": percent(wording.CLEAR_ORDER),
        "supported_years": span(supported["year"]) if len(supported) else None,
        "latest_orders": count(pairs, "pair") if pairs else None,
        "orders": table.assign(**chances)[shown],
    }


def _effort(result: Result) -> dict[str, Any]:
    table, decimals = result.effort_comparison, result.facts["decimals"]
    table = table.assign(text=wording.estimates(table, "location", decimals))
    equal, fished = (rows for _, rows in table.groupby("effort_by_station"))
    both = equal.merge(fished, on=["year", "stock"], suffixes=("_equal", ""))
    both["shift"] = both["location"] - both["location_equal"]
    uncorrected = both[~both["year"].isin(result.facts["effort_years"])]
    worst = both.loc[(both if uncorrected.empty else uncorrected)["shift"].abs().idxmax()]
    latest = uncorrected[uncorrected["year"] == result.facts["year"]].nlargest(1, "share_of_run")
    corrected = latest.loc[latest["located"] != "no", "text"]
    return {
        "location_with_effort": corrected.item() if len(corrected) else None,
        "effort": both.assign(shift=both["shift"].apply(number, decimals=decimals, sign=True)),
        "effort_on": f"{worst['stock']} in {worst['year']}",
        "effort_shift": number(abs(worst["shift"]), decimals),
        "effort_uncorrected": span(uncorrected["year"]) if len(uncorrected) else None,
    }


def _refits(result: Result) -> dict[str, Any]:
    cases, worst = result.sensitivity_summary, wording.greatest_effect(result.sensitivity)
    doubtful = result.vulnerabilities.query("doubtful").itertuples()
    other_form = cases[cases["case"].str.startswith("Proportions")]
    peels = result.tables.get("retrospective")
    return {
        "cases": cases.assign(where=cases["stock"] + ", " + cases["year"].astype(str)),
        "form_shift": number(abs(other_form["shift"].item()), result.facts["decimals"]),
        "effect_on": f"{worst['stock']} in {worst['year']}",
        "effect_case": worst["case"].lower(),
        "effect": significant(abs(worst["shift"]), 2),
        "effect_in_sd": number(abs(worst["shift_in_sd"]), 1),
        "doubtful": listing((f"age {row.age} in {row.year}" for row in doubtful), ""),
        "peel_years": None if peels is None else listing(peels["year"].unique()),
        "revision": None if peels is None else significant(peels["revision"].abs().max(), 2),
    }

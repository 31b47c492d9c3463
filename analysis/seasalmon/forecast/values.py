"""The values that the chapter quotes. `names.toml` says what each means."""

from typing import Any

import pandas as pd

from seasalmon.core.result import Result
from seasalmon.core.text import count, interval, listing, percent, significant, span, with_unit
from seasalmon.forecast import wording
from seasalmon.forecast.wording import Facts, rows

AMOUNTS = ["forecast", "lower", "upper", "last_run", "recent_mean", "goal"]
AMOUNTS += ["p10", "p25", "p50", "p75", "p90"]
MOST_NAMED = 8  # stocks, in the Summary


def values(result: Result) -> dict[str, Any]:
    settings, kinds = result.record.settings, result.facts
    single = {kind: facts for kind, facts in kinds.items() if "stocks" not in facts}
    stocks = [(kind, own) for kind in kinds for own in kinds[kind].get("stocks", {}).values()]
    by_age = [own for kind, own in (*single.items(), *stocks) if kind == "siblings"]
    is_dynamic = ["dynamic" in own for own in by_age]
    forecasts = [_forecast(result, kind, facts) for kind, facts in kinds.items()]
    models = set(result.tables.get("models", pd.DataFrame(columns=["model"]))["model"])
    named = {
        "hindcast_years": count(settings["hindcast_years"], "year"),
        "as_of": settings["as_of"],
        "several_kinds": len(kinds) > 1,
        "from_survey": any("survey" in facts["inputs"] for facts in kinds.values()),
        "dynamic": any(is_dynamic),
        "static": not all(is_dynamic),
        "regressions": "series" in kinds or not all(is_dynamic),
        "run_model": any(own.get("run_model") for own in (settings, *settings["stocks"].values())),
        "spawners": "Ricker" in models,
        "covariates": any(model.startswith("dynamic sibling + ") for model in models),
        "leading": forecasts[0],
        "kind": forecasts,
        "stock": [_forecast(result, kind, own) for kind, own in stocks],
        "quantiles": _with_subject(result, result.quantiles.dropna(subset="p50")),
        "checks": count(len(result.checks), "check"),
        "checks_passed": sum(check.passed for check in result.checks),
        "cautioned": [f"{c.name}. {c.finding} {c.advice}" for c in result.checks if not c.passed],
    }
    if "windows" in result.tables and not stocks:
        named["windows"] = _with_subject(result, wording.windows(result))
    for facts in (own for own in single.values() if own.get("retrospective") == "retrospective"):
        named["peeled"] = facts.get("adopted", "return coefficients")
        named["peeled_unit"] = facts["unit"] or "the unit of the series"
    if stocks:
        named["region"] = _region(result, next(iter(kinds.values())))
    describe = {"coefficients": _juveniles, "series": _series, "siblings": _siblings}
    for kind, facts in single.items():
        shared = {"year": facts["year"], "breaks": wording.breaks(facts)}
        named[kind] = shared | describe[kind](result, facts)
    return named


def _with_subject(result: Result, table: pd.DataFrame) -> pd.DataFrame:
    """With each quantity under the name of its stock, where that is known."""
    subjects = {
        facts["quantity"]: subject[0].upper() + subject[1:]
        for facts in result.facts.values()
        if (subject := wording.subject(result, facts))
    }
    return table.replace({"quantity": subjects}).dropna(axis=1, how="all")


def _forecast(result: Result, kind: str, facts: Facts) -> dict[str, Any]:
    """One adopted forecast, beside the last run and its own record."""
    stock, year, unit = facts.get("stock"), facts["year"], facts["unit"]
    prefix = f"{stock}: " if stock else ""
    own = (h for h in result.headlines if list(h.inputs) == facts["inputs"])
    headline = next(h for h in own if h.name.startswith(prefix))
    runs = rows(result.observed, facts).set_index("year")["observed"]
    past = wording.past(result, facts).dropna(subset=["forecast", "observed"])
    past = past[past["year"].isin(facts.get("scored_years", past["year"])) & (past["observed"] > 0)]
    label = f"{prefix}{wording.LABELS[kind]}: "
    failed = [c.name for c in result.checks if not c.passed and c.name.startswith(label)]
    named = {
        f"from_{kind}": True,
        "name": stock or wording.subject(result, facts),
        "quantity": facts.get("name", "the run"),
        "year": year,
        "adopted": facts.get("adopted"),
        "run": headline.amount,
        "limits": headline.limits or None,
        "unobserved": result.label_of(headline) or None,
        "category": facts["category"] or None,
        "runs": len(runs),
        "runs_below": int((runs < headline.value).sum()),
        "above_all": len(runs) > 0 and bool((runs < headline.value).all()),
        "members": listing(facts.get("members", []), ""),
        "lacking": listing(facts.get("lacking", []), ""),
        "negative": listing(facts.get("negative", []), ""),
        "in_sample": facts.get("estimated") is False,
        "no_better": any("better than" in name for name in failed) and len(past) > 0,
        "too_wide": any("narrow enough" in name for name in failed),
        "unusable": headline.value < 0 or rows(result.issued, facts).empty,
    }
    if len(runs) and runs.iloc[-1] > 0:
        change = headline.value / runs.iloc[-1] - 1
        named["last_run"] = with_unit(significant(runs.iloc[-1]), unit)
        named |= {"last_year": runs.index[-1], "change": percent(abs(change)), "is_up": change >= 0}
    if len(past):
        named["tested_years"] = count(len(past), "year")
        named["mape"] = percent((past["forecast"] / past["observed"] - 1).abs().mean())
    for line in rows(result.calibration, facts).itertuples():
        if any(name.endswith("calibrated") for name in failed):
            named["recalibrated"] = with_unit(significant(line.recalibrated), unit)
            named["recalibrated_limits"] = interval(line.lower, line.upper)
    quantiles = rows(result.quantiles, facts).head(1).dropna(axis=1)
    if "probability_below_goal" in quantiles and len(quantiles):
        chance = quantiles["probability_below_goal"].item()
        named["goal"] = with_unit(f"{quantiles['goal'].item():,.10g}", unit)
        extreme = "<1%" if chance < 0.5 else ">99%"
        named["below_goal"] = percent(chance) if 0.01 <= chance <= 0.99 else extreme
    if facts.get("dynamic") and "members" not in facts:
        models = rows(result.models, facts).query("year == @year and weight >= 0.005")
        weighted = models.sort_values("weight", ascending=False).itertuples()
        named["weights"] = listing((f"“{m.model}” ({percent(m.weight)})" for m in weighted), "")
    if "main_ages" in facts and "members" not in facts and stock:
        named["ages"] = result.ages.query("stock == @stock and year == @year")
    return named


def _region(result: Result, facts: Facts) -> dict[str, Any]:
    table, own = wording.outlook(result, facts), facts["stocks"]
    size, unit = 1.0, facts["unit"] or "the unit of the series"
    if unit == "fish" and (usual := table["forecast"].median()) >= 1e4:
        size, unit = (1e6, "million fish") if usual >= 1e6 else (1e3, "thousand fish")
    amounts = table.columns.intersection(AMOUNTS)
    table[amounts] = table[amounts] / size
    quantities = [its["quantity"] for its in own.values()]
    coming = pd.concat(rows(result.models, f).query(f"year == {f['year']}") for f in own.values())
    naive = coming[coming["kind"] == "naive"].dropna(subset="log_error").sort_values("rank")
    skill = coming[coming["adopted"]].merge(
        naive.drop_duplicates("stock"), "left", "stock", suffixes=("", "_naive")
    )
    skill["coverage"] = skill["covered"].astype(str) + "/" + skill["intervals"].astype(str)
    stocks = [name for name, its in own.items() if "members" not in its]
    largest = table[table["stock"].isin(stocks)].sort_values("forecast", ascending=False)
    forecasts = (f"{row.stock} {significant(row.forecast, 2)}" for row in largest.itertuples())
    windows = result.tables.get("windows", pd.DataFrame(columns=[*table, "hindcast_years"]))
    windows = windows[windows["quantity"].isin(quantities)].rename(columns={"stock": "Stock"})
    windows = windows.pivot(index="Stock", columns="hindcast_years", values="forecast") / size
    return {
        "stocks": count(len(stocks), "stock"),
        "summed": count(len(facts.get("members", [])), "stock"),
        "forecasts": f"{listing(forecasts, most=MOST_NAMED)} ({unit})",
        "windows": windows.add_suffix(" years").reset_index(),
        "unit": unit,
        "outlook": table.dropna(axis=1, how="all"),
        "skill": skill,
        "years": span(result.observed["year"][result.observed["quantity"].isin(quantities)]),
        "outside_total": listing((s for s in stocks if s not in facts.get("members", stocks)), ""),
        "not_forecast": listing(facts["not_forecast"], ""),
        "overlapping": listing(facts["overlapping"], ""),
    }


def _juveniles(result: Result, facts: Facts) -> dict[str, Any]:
    scores = result.return_skill
    juveniles = result.juveniles.set_index(["survey_year", "freshwater_age"])["juveniles_millions"]
    derived = (s.source for s in result.record.sources_of(["runs"]) if s.status == "derived")
    named = {
        "surveys": span(result.juveniles["survey_year"]),
        "years": span(rows(result.observed, facts)["year"]) if len(scores) else None,
        "estimated": facts["estimated"],
        "by_age": juveniles.unstack().add_prefix("Age ").reset_index(names="Survey year"),
        "latest": result.returns.tail(8).replace({"ages": {r"\+": ", "}}, regex=True),
        "runs_source": next(derived, None),
    }
    if len(scores):
        named["forecasts"] = count(int(scores["years"].iloc[0]), "past forecast")
        named["near"] = int(scores["within_25_percent"].iloc[0])
    if "pink" in result.tables:
        misses = result.pink["deviation_percent"].dropna().abs().round()
        named |= {"pink_near": int((misses <= 25).sum()), "pink_years": count(len(misses), "year")}
    return named


def _series(result: Result, facts: Facts) -> dict[str, Any]:
    ranked = wording.ranked(result)
    adopted = ranked[ranked["adopted"]].iloc[0]
    later = rows(result.issued, facts).iloc[1:].itertuples()
    named = {
        "name": facts["name"],
        "unit": facts["unit"] or "the unit of the series",
        "years": wording.years_known(result, facts),
        "scored_years": span(facts["scored_years"]),
        "measure": facts["measure"].upper(),
        "adopted": facts["adopted"],
        "is_named": facts["is_named"],
        "is_naive": adopted["kind"] == "naive",
        "rank": f"{adopted['rank']} of {len(ranked)}",
        "models": ranked,
        "formulas": [
            f"{row.model}: {wording.term(row.formula).replace('~', 'on')}"
            for row in ranked.itertuples()
            if row.kind == "regression"
        ],
        "plotted": facts["plotted"],
        "later": listing((f"{significant(r.forecast)} for {r.year}" for r in later), ""),
    }
    if ranked.loc[ranked["kind"] == "naive", "rank"].min() < adopted["rank"]:
        named["beaten_by"] = facts["benchmark"]
    if facts["plotted"]:
        terms = rows(result.parameters, facts)
        terms = terms[terms["model"] == facts["plotted"]]
        named["parameters"] = terms.assign(term=terms["term"].map(wording.term))
        formula = ranked.set_index("model")["formula"][facts["plotted"]]
        named["logged"] = formula.startswith("log(")
    return named


def _siblings(result: Result, facts: Facts) -> dict[str, Any]:
    models = rows(result.models, facts).query(f"year == {facts['year']}").dropna(subset="forecast")
    return {
        "years": wording.years_known(result, facts),
        "scored_years": span(facts["scored_years"]),
        "main_ages": listing(facts["main_ages"]),
        "cycle": facts.get("cycle_years"),
        "models": models.replace("sum of ages", "adopted forecast") if "dynamic" in facts else None,
    }

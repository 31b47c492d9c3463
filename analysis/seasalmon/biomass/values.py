"""The values that the chapter quotes. `names.toml` says what each means."""

from typing import Any

from seasalmon.biomass import wording
from seasalmon.core.record import UNOBSERVED
from seasalmon.core.result import Result
from seasalmon.core.text import listing, number, percent, significant, span
from seasalmon.inference.retrospective import USUAL_RHO, mohns_rho

TREATMENTS = {
    wording.MODES["fixed"]: "Genetic shares held at their means",
    wording.MODES["cut"]: "Genetic shares with their error",
    wording.MODES["joint"]: "Genetic shares revised by the survey",
}


def values(result: Result) -> dict[str, Any]:
    settings, facts, total = result.record.settings, result.facts, result.totals.iloc[-1]
    year, biomass_kt = facts["years"][-1], result.totals.set_index("year")["biomass_kt"]
    ages, stocks = (table[table["year"] == year] for table in (result.by_age, result.by_stock))
    named = {
        "year": year,
        "abundance": significant(total["abundance_millions"]),
        "abundance_limits": result.headlines[1].limits,
        "swept_area": significant(result.swept_area["swept_area_millions"].iloc[-1]),
        "catchability": significant(result.parameters["mean"].iloc[-1], 2),
        "ages": span(facts["ages"]),
        "one_age": len(facts["ages"]) == 1,
        "youngest": facts["ages"][0],
        "return_years": span(facts["return_years"]),
        "survey_years": span(facts["years"]),
        "survey_unobserved": listing((s for s in facts["survey_statuses"] if s in UNOBSERVED), ""),
        "composition_fixed": settings["composition"] == "fixed",
        "negative_binomial": facts.get("catch_model") == "negative_binomial",
        "lengths_estimated": "mean_length_sd_mm" in ages,
        "borrowed": bool((result.constants["origin"] == wording.BORROWED).any()),
        "fish_weighed": number(len(result.arrays["fish"])) if "fish" in result.arrays else None,
        "most_abundant_age": wording.leading_age(ages, "abundance_millions"),
        "heaviest_age": wording.leading_age(ages, "biomass_kt"),
        "stock_share": percent(stocks["biomass_kt"].iloc[0] / total["biomass_kt"]),
        "least_biomass": significant(biomass_kt.min()),
        "least_year": biomass_kt.idxmin(),
        "most_biomass": significant(biomass_kt.max()),
        "most_year": biomass_kt.idxmax(),
        "to_come_share": percent(total["to_come_share"], 1),
        "latest_ages": ages,
        "latest_stocks": stocks,
        "reference_shares": wording.reference_shares(result),
        "priors_and_posteriors": wording.priors_and_posteriors(result.parameters),
    }
    if "early_mortality" in result.tables:
        early = result.early_mortality.dropna(subset="mean")
        too_high = not (early["complete"].all() or settings["complete_broods"])
        named["early"] = early if too_high else early.filter(regex="^(?!mean_if_completed)")
        named["early_too_high"] = too_high
    named |= _refits(result) if "sensitivity" in result.tables else {}
    return named | {"lengths_model": named["lengths_estimated"] or "with_lengths" in named}


def _refits(result: Result) -> dict[str, Any]:
    cases = result.sensitivity.dropna(subset="biomass_kt").set_index("case")
    named: dict[str, Any] = {"selection_limits": cases.index.str.startswith("Selection").any()}
    main = wording.MODES[result.record.settings["composition"]]
    labels = TREATMENTS | {main: f"{TREATMENTS[main]} (main result)"}
    named["cases"] = result.sensitivity.replace({"case": labels})
    if len(result.tables.get("retrospective", ())):
        named["rho_doubted"] = not USUAL_RHO[0] <= mohns_rho(result.retrospective) <= USUAL_RHO[1]
    quoted = wording.REFERENCE, wording.NO_SURVEY, wording.LENGTHS_ESTIMATED
    for name, case in zip(("with_survey", "no_survey", "with_lengths"), quoted, strict=True):
        if case in cases.index:
            mean, sd = cases.loc[case, ["biomass_kt", "biomass_sd"]]
            named[name] = f"{significant(mean)} ± {significant(sd, 2)}"
    if len(moved := wording.changes(result.sensitivity)):
        named["largest_case"] = moved.index[0]
        named["largest_change"] = percent(moved.iloc[0], sign=True)
    if len(aged := cases.loc[cases.index.str.startswith("Returns"), "change"].dropna()) == 2:
        named["age_share_changes"] = listing(percent(change, sign=True) for change in aged)
    if len(result.tables.get("retrospective_completed", ())) and len(result.incomplete_broods):
        named["rho_completed"] = number(mohns_rho(result.retrospective_completed), 2)
    return named

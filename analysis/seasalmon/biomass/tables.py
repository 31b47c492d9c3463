"""The tables of a fit. Means and SDs are posterior ones, and intervals are equal-tailed 95%."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from seasalmon.biomass import broods, estimate, model
from seasalmon.biomass.estimate import Estimate, counted_back, measured
from seasalmon.biomass.inputs import Inputs
from seasalmon.biomass.settings import PAPER
from seasalmon.biomass.wording import BORROWED
from seasalmon.core.result import traced
from seasalmon.core.text import significant
from seasalmon.inference.parallel import generator
from seasalmon.inference.summaries import describe, long_table

VAGUE = ("catchability_range", "tow_variance_prior")  # the source study's, but they suit any stock


def summary(values: np.ndarray, name: str = "", unit: str = "") -> pd.DataFrame:
    """A row for each element of an array (..., draw), with columns named for the quantity."""
    rows = values.reshape(-1, values.shape[-1])
    return pd.DataFrame(describe(rows, prefix=f"{name}_", mean=unit) if name else describe(rows))


def _amounts(abundance: np.ndarray, biomass: np.ndarray, /, **axes: object) -> pd.DataFrame:
    amounts = [summary(abundance, "abundance", "millions"), summary(biomass, "biomass", "kt")]
    return long_table(axes).join(amounts)


@traced()
def totals(fitted: Estimate) -> pd.DataFrame:
    """All stocks and ages. `to_come_share`: the fish whose return is not yet on record."""
    inputs, drawn = fitted.inputs, fitted.posterior
    recorded, projected = (
        model.all_stocks(part, drawn.reference_share).sum(axis=1).mean(axis=1)
        for part in counted_back(inputs, inputs.years, drawn.parameters.mortality)
    )
    abundance, biomass = fitted.abundance_millions.sum(axis=1), fitted.biomass_kt.sum(axis=1)
    table = _amounts(abundance, biomass, year=inputs.years)
    return table.assign(to_come_share=projected / (recorded + projected))


@traced()
def by_age(fitted: Estimate) -> pd.DataFrame:
    inputs, counts = fitted.inputs, measured(fitted.inputs)
    years, ages = inputs.years, inputs.ages
    columns = {
        "mean_weight_g": estimate.drawn_weight_g(inputs, fitted.problem).mean(axis=2),
        "mean_length_mm": inputs.sizes.at_age(years, ages, "mean_mm"),
        "length_sd_mm": inputs.sizes.at_age(years, ages, "sd_mm"),
        "fish_measured": counts.sum(axis=2),
        "measured_length_mm": model.mean_length_mm(counts, inputs.settings.length_mm),
        "genetic_share": inputs.composition.reference(years, ages, "mean"),
        "genetic_share_sd": inputs.composition.reference(years, ages, "sd"),
        "share_used": fitted.posterior.reference_share.mean(axis=2),
    }
    if (means := fitted.problem.lengths) is not None:
        drawn_mm = means.pick(means.grid_mm)
        columns |= {
            "prior_length_mm": columns["mean_length_mm"],
            "prior_length_sd_mm": inputs.sizes.at_age(years, ages, inputs.sizes.prior_sd_column),
            "mean_length_mm": drawn_mm.mean(axis=2),
            "mean_length_sd_mm": drawn_mm.std(axis=2),
        }
    table = _amounts(fitted.abundance_millions, fitted.biomass_kt, year=years, ocean_age=ages)
    return table.assign(**{name: values.ravel() for name, values in columns.items()})


@traced()
def by_age_and_stock(fitted: Estimate) -> pd.DataFrame:
    """Eq. 3. The other stocks divide an age without a genetic sample in equal parts."""
    ages, stocks = fitted.inputs.ages, fitted.inputs.composition.stocks
    return pd.concat(
        _amounts(abundance, biomass, year=year, ocean_age=ages, stock=stocks)
        for year, abundance, biomass in _stocks_by_year(fitted)
    )


@traced()
def by_stock(fitted: Estimate) -> pd.DataFrame:
    stocks = fitted.inputs.composition.stocks
    return pd.concat(
        _amounts(abundance.sum(axis=0), biomass.sum(axis=0), year=year, stock=stocks)
        for year, abundance, biomass in _stocks_by_year(fitted)
    )


def _stocks_by_year(fitted: Estimate) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
    """Abundance and biomass (age, stock, draw). One year at a time keeps memory small."""
    inputs, fixed = fitted.inputs, fitted.inputs.settings.composition == "fixed"
    abundance, biomass = fitted.abundance_millions[:, :, None], fitted.biomass_kt[:, :, None]
    for y, year in enumerate(inputs.years):
        shares = []
        for age, own in zip(inputs.ages, fitted.posterior.reference_share[y], strict=True):
            rng = None if fixed else generator(inputs.settings.seed, "biomass split", year, age)
            split = inputs.composition.split_of_rest((year, age), len(own), rng)
            shares.append(np.vstack([own, (1 - own) * split]))
        yield year, shares * abundance[y], shares * biomass[y]


@traced()
def parameters(fitted: Estimate) -> pd.DataFrame:
    """Prior beside posterior. `prior_tail` is the prior's mass beyond the posterior mean."""
    named = [(f"Mortality at ocean age {age}", "per year") for age in fitted.inputs.mortality_ages]
    named += [("Selection length", "mm"), ("Selection range", "mm"), ("Catchability", "")]
    draws = np.vstack(list(vars(fitted.posterior.parameters).values()))
    table = pd.DataFrame(named, columns=["parameter", "unit"]).join(summary(draws))
    table[["prior_mean", "prior_sd", "prior_tail"]] = [
        (prior.mean(), prior.std(), min(prior.cdf(mean), prior.sf(mean)))
        if prior
        else (mean, 0, np.nan)
        for prior, mean in zip(fitted.problem.priors.distributions(), table["mean"], strict=True)
    ]
    return table.assign(narrowing=1 - table["sd"] / table["prior_sd"].replace(0, np.nan))


@traced()
def selectivity(fitted: Estimate) -> pd.DataFrame:
    drawn, length_mm = fitted.posterior.parameters, fitted.inputs.settings.length_mm
    step = max(1, len(drawn.catchability) // 10_000)
    logs = model.log_selectivity(
        length_mm, drawn.selection_length_mm[::step], drawn.selection_range_mm[::step]
    )
    return long_table({"length_mm": length_mm}, **describe(np.exp(logs)))


@traced("returns")
def incomplete_broods(inputs: Inputs) -> pd.DataFrame:
    table = broods.brood_table(inputs.returns)
    coming = broods.to_come(table)
    columns = {
        "brood_year": table.index - 1 - inputs.settings.freshwater_age,
        "first_age_to_come": table.columns[coming.argmax(axis=1)],
        "returned_millions": table.sum(axis=1),
        "projected_millions": broods.projected(table).sum(axis=1),
        "to_come_share": coming @ broods.average_maturity(table),
        "projection_log_sd": broods.projection_log_sd(table),
        "surveyed": np.isin(table.index, np.subtract.outer(inputs.years, inputs.ages)),
    }
    return pd.DataFrame(columns)[coming.any(axis=1)]


@traced()
def early_mortality(fitted: Estimate) -> pd.DataFrame:
    """Eq. 2 for each brood released. It is blank where the returns cannot give the survivors."""
    inputs, mortality = fitted.inputs, fitted.posterior.parameters.mortality
    assert inputs.releases is not None
    releases = inputs.releases.sort_values("brood_year")
    table, youngest = broods.brood_table(inputs.returns), inputs.ages[0]
    entry_years = releases["brood_year"] + 1 + inputs.settings.freshwater_age
    years = (entry_years + youngest).tolist()
    recorded, projected = (part[:, 0] for part in counted_back(inputs, years, mortality))
    known = np.array([broods.can_count_back(table, year, youngest) for year in years])
    known &= recorded[:, 0] > 0
    released = releases[["releases_millions"]].to_numpy()
    survivors = estimate.reference_millions(inputs, years, mortality)[:, 0]
    survivors[~known] = projected[~known] = np.nan
    return releases.assign(
        complete=known & (entry_years + table.columns.max() <= inputs.returns["year"].max()),
        **describe(model.early_mortality(released, survivors)),
        survival=(survivors / released).mean(axis=1),
        mean_if_completed=model.early_mortality(released, recorded + projected).mean(axis=1),
    )


@traced("tows", "lengths")
def surveys(inputs: Inputs) -> pd.DataFrame:
    tows = inputs.tows[inputs.tows["year"].isin(inputs.years)].groupby("year")["catch"]
    table = tows.agg(tows="size", mean_catch="mean", catch_sd="std", least="min", most="max")
    return table.reset_index().assign(fish_measured=measured(inputs).sum(axis=(1, 2)))


@traced()
def swept_area(inputs: Inputs, totals: pd.DataFrame) -> pd.DataFrame:
    """The catch over the area swept, raised to the region, as if no fish escaped the trawl."""
    catch = np.array([year.catch.sum() / year.effort.sum() for year in estimate.tows(inputs)])
    fish = catch * inputs.settings.region_area_km2 / inputs.settings.tow_area_km2
    table = totals[["year", "abundance_millions"]].assign(swept_area_millions=fish / model.MILLION)
    return table.assign(ratio=table["swept_area_millions"] / table["abundance_millions"])


@traced("returns")
def returns(inputs: Inputs) -> pd.DataFrame:
    return inputs.returns.sort_values(["year", "ocean_age"])


@traced("composition", "mixture")
def composition(inputs: Inputs) -> pd.DataFrame:
    return inputs.composition.table.query("year in @inputs.years and ocean_age in @inputs.ages")


@traced("length_weight", "fish", "defaults")
def length_weight(inputs: Inputs) -> pd.DataFrame:
    return inputs.sizes.length_weight.query("year in @inputs.years")


@traced("settings", "length_at_age", "length_weight", "fish", "defaults")
def constants(inputs: Inputs) -> pd.DataFrame:
    """The priors and constants in force, and whether each is the source study's."""
    settings = inputs.settings
    normal, inverse_gamma = "normal, mean {:g}, SD {:g}", "inverse gamma, shape {:g}, scale {:g}"
    described = {
        "mortality_prior": ("Mortality at each age, per year", normal),
        "selection_length_prior": ("Selection length, mm", normal),
        "selection_range_prior": ("Selection range, mm", normal),
        "catchability_range": ("Catchability", "uniform, {:g} to {:g}"),
        "tow_variance_prior": ("Variance of log catch", inverse_gamma),
        "tow_area_km2": ("Area swept by a tow, km²", "{:,.10g}"),
        "region_area_km2": ("Area of the region, km²", "{:,.10g}"),
        "length_classes": ("Length classes, mm", "{:g} to {:g}, each {:g} wide"),
    }
    if settings.catch_model == "negative_binomial":
        described["tow_variance_prior"] = ("Dispersion of catch", inverse_gamma)
    if "area_swept_km2" in inputs.tows:
        described["tow_area_km2"] = ("Mean area swept by a tow, km²", "{:.3g}")
    if np.isnan(inputs.composition.reference(inputs.years, inputs.ages, "mean")).any():
        described["unsampled_share"] = ("Reference stock's share where unsampled", "{:.3f}")
    rows = []
    for name, (label, form) in described.items():
        papers = "vague default" if name in VAGUE else BORROWED
        value = form.format(*np.atleast_1d(getattr(settings, name)))
        rows.append((label, value, papers if settings.has_papers(name) else "own"))
    for age, prior in sorted(settings.mortality_prior_by_age.items(), reverse=True):
        rows.insert(1, (f"Except at ocean age {age}", normal.format(*prior), "own"))
    return pd.DataFrame([*rows, *_size_constants(inputs)], columns=["quantity", "value", "origin"])


def _size_constants(inputs: Inputs) -> Iterator[tuple[str, str, str]]:
    sizes, year = inputs.sizes, inputs.years[-1]

    def origin(name: str) -> str:
        """The source study's values are its own under whatever years they have been put."""
        own, papers = getattr(sizes, name), pd.DataFrame(PAPER[name])
        shared = own.merge(papers.drop(columns="year", errors="ignore"))
        return BORROWED if len(shared) == len(own) else "own"

    def at_each_age(form: str, *columns: str) -> str:
        values = (sizes.at_age([year], inputs.ages, column)[0] for column in columns)
        return ", ".join(map(form.format, *values))

    lengths = at_each_age("{:g} ± {:g}", "mean_mm", "sd_mm")
    yield f"Length at each age in {year}, mm", lengths, origin("length_at_age")
    if inputs.settings.mean_length == "estimated":
        sds = at_each_age("{:g}", sizes.prior_sd_column)
        yield "Prior SD of those mean lengths, mm", sds, origin("length_at_age")
    line = sizes.length_weight.set_index("year").loc[year]
    weights = f"intercept {significant(line.intercept, 4)}, slope {significant(line.slope, 4)}"
    yield f"Log weight on log length in {year}", weights, origin("length_weight")


@traced()
def nekton(others: pd.DataFrame, totals: pd.DataFrame) -> pd.DataFrame:
    """Other animals' biomass, with its highest value as a multiple of the salmon's mean."""
    return others.assign(times_salmon=others["high_kt"] / totals["biomass_kt"].mean())

"""Stock composition by year and age: from a table, or from the mixture method's draws."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from seasalmon.biomass.priors import SharePriors
from seasalmon.biomass.settings import PAPER, BiomassSettings
from seasalmon.biomass.sizes import by_year_and_age
from seasalmon.core.text import listing, span
from seasalmon.tables import YEAR, Column, Folder, Table, fold
from seasalmon.tables.schema import OCEAN_AGE

TABLE = Table(
    "composition",
    (
        YEAR,
        OCEAN_AGE,
        Column("stock", "label", aliases=("group",)),
        Column("mean", "share"),
        Column("sd", "share", aliases=("se",)),
    ),
    key=("year", "ocean_age", "stock"),
    shares="mean",
    shares_within=("year", "ocean_age"),
)
MIXTURE_NAME = re.compile(r"(\d{4})[\s_,-]*(?:ocean[\s_-]*)?age[\s_-]*(?:0?\.)?(\d)", re.IGNORECASE)
LEAST_BETA_SHAPE = 2  # at or below it, 1 / share has no finite variance
LEAST_DRAW = 0.02  # of a share's mean: one draw below it would swamp the variance of abundance

Cell = tuple[int, int]  # year and ocean age


@dataclass(frozen=True)
class Composition:
    stocks: list[str]  # the reference stock first, then by name
    table: pd.DataFrame  # year, ocean_age, stock, mean, sd; a table's index is its row numbers
    genetic_draws: dict[Cell, np.ndarray]  # (stock, draw); empty if only a table was given
    unsampled_share: float

    def reference(self, years: Sequence[int], ages: Sequence[int], column: str) -> np.ndarray:
        """The reference stock's "mean" or "sd" (year, age); NaN where nothing was sampled."""
        own = self.table[self.table["stock"] == self.stocks[0]]
        return by_year_and_age(own, years, ages, column)

    def priors(self, years: Sequence[int], ages: Sequence[int]) -> SharePriors:
        mean, sd = (self.reference(years, ages, column) for column in ("mean", "sd"))
        return SharePriors(np.nan_to_num(mean, nan=self.unsampled_share), np.nan_to_num(sd))

    def reference_draws(
        self, years: Sequence[int], ages: Sequence[int], draws: int, rng: np.random.Generator
    ) -> np.ndarray:
        """The reference stock's share (year, age, draw), as the genetic samples alone have it."""
        priors = self.priors(years, ages)
        shares = priors.shares(priors.draw(draws, rng))
        for y, a in np.ndindex(len(years), len(ages)):
            if (years[y], ages[a]) in self.genetic_draws:
                shares[y, a] = _spread(self.genetic_draws[years[y], ages[a]], draws)[0]
        return shares

    def split_of_rest(self, cell: Cell, draws: int, rng: np.random.Generator | None) -> np.ndarray:
        """How the other stocks divide what is left (stock, draw); at the mean, without `rng`."""
        rows = self.table[(self.table["year"] == cell[0]) & (self.table["ocean_age"] == cell[1])]
        mean, sd = rows.set_index("stock")[["mean", "sd"]].reindex(self.stocks).fillna(0).T.values
        split = _normalised(mean[1:, None])
        if rng is None or not mean[1:].any():
            return split
        if cell in self.genetic_draws:
            return _normalised(_spread(self.genetic_draws[cell], draws)[1:])
        # A Dirichlet, as concentrated as gives the other stocks their total variance.
        second_moment = np.sum(mean[1:] ** 2 + sd[1:] ** 2) / (mean[1:].sum() ** 2 + sd[0] ** 2)
        least = np.sum(split**2)
        if not least + 1e-9 < second_moment < 1:
            return split
        size = (1 - second_moment) / (second_moment - least)
        return _normalised(rng.standard_gamma(size * split, (len(split), draws)))

    def too_vague(self, years: Sequence[int], ages: Sequence[int]) -> pd.DataFrame:
        """Rows whose share may be so near 0 that dividing by it gives no finite variance."""
        own = self.table.query("stock == @self.stocks[0] and year in @years and ocean_age in @ages")
        shape = own["mean"] * (own["mean"] * (1 - own["mean"]) / own["sd"] ** 2 - 1)
        least = own["mean"]
        if self.genetic_draws:
            least = [
                self.genetic_draws[y, a][0].min() for y, a in own[["year", "ocean_age"]].values
            ]
        no_variance = (own["sd"] > 0) & ~(shape > LEAST_BETA_SHAPE)
        return own[no_variance | (least <= LEAST_DRAW * own["mean"])]


def _spread(genetic_draws: np.ndarray, draws: int) -> np.ndarray:
    """Evenly spaced and in order, so that diagnostics still see any dependence between them."""
    return genetic_draws[:, np.arange(draws) * genetic_draws.shape[1] // draws]


def _normalised(parts: np.ndarray) -> np.ndarray:
    """Columns that sum to 1, in equal parts where all are 0."""
    return special.softmax(np.log(parts + 1e-300), axis=0) if len(parts) else parts


def read(folder: Folder, settings: BiomassSettings) -> Composition:
    draws: dict[Cell, pd.DataFrame] = {}
    if settings.mixture is None:
        table = folder.table(TABLE)
    else:
        draws = _genetic_draws(folder, settings, settings.mixture)
        rows = [
            (*cell, stock, shares.mean(), shares.std(ddof=0) if np.ptp(shares) > 1e-6 else 0.0)
            for cell, by_stock in draws.items()
            for stock, shares in by_stock.iterrows()
        ]
        table = pd.DataFrame(rows, columns=[column.name for column in TABLE.columns])
    stocks = sorted(set(table["stock"]), key=lambda s: (fold(s) != fold(settings.stock), s))
    ordered = {cell: by_stock.loc[stocks].to_numpy() for cell, by_stock in draws.items()}
    return Composition(stocks, table, ordered, settings.unsampled_share)


def _genetic_draws(
    folder: Folder, settings: BiomassSettings, location: str
) -> dict[Cell, pd.DataFrame]:
    """The mixture method's shares, with a row for each stock and a column for each draw."""
    result = folder.upstream("mixture", location)
    if result is None or result.draws is None:
        return {}
    shares = result.draws["composition"].stack(sample=["chain", "draw"]).astype(float)
    cells = _cells(folder, settings, list(shares.indexes["mixture"]))
    return {cell: shares.sel(mixture=name).to_pandas() for cell, name in cells.items()}


def _cells(folder: Folder, settings: BiomassSettings, names: list[str]) -> dict[Cell, str]:
    """Each mixture's year and ocean age, from the setting `mixtures` or else from its name."""
    folder.named("mixtures", settings.mixtures, names)
    given = {fold(name): cell for name, cell in settings.mixtures.items()}
    cells: dict[Cell, str] = {}
    for name in names:
        match = MIXTURE_NAME.fullmatch(name.strip())
        cell = given.get(fold(name), [int(part) for part in match.groups()] if match else None)
        remedy = f'Under [mixtures], write "{name}" = [year, ocean age], or [] to leave it out'
        if cell == []:
            folder.notice(f'The mixture "{name}" was left out, as the settings ask.')
        elif cell is None or len(cell) != 2:
            folder.problem("settings", f'the mixture "{name}" has no year and ocean age', remedy)
        elif (first := cells.setdefault((cell[0], cell[1]), name)) != name:
            folder.problem("settings", f'"{first}" and "{name}" have one year and age', remedy)
    return cells


def check(
    folder: Folder,
    settings: BiomassSettings,
    composition: Composition,
    years: Sequence[int],
    ages: Sequence[int],
) -> None:
    """Note whatever keeps Eq. 3 from being applied to these years and ages."""

    def refuse(fault: str, remedy: str, row: int | None = None, column: str | None = None) -> None:
        if settings.mixture is None:
            folder.problem(TABLE.name, fault, remedy, row, column)
        else:
            folder.problem("settings", f"in the mixture method's result, {fault}", remedy)

    table, stock = composition.table, composition.stocks[0]
    used = table[table["year"].isin(years) & table["ocean_age"].isin(ages)]
    if unused := table.drop(used.index)[["year", "ocean_age"]].drop_duplicates().values.tolist():
        cells = listing(f"{year} age {age}" for year, age in unused)
        folder.notice(f"Composition outside the years and ages assessed was not used: {cells}.")
    if absent := set(years) - set(used["year"]):
        remedy = "Add it, or leave that year out of both tows and lengths"
        refuse(f"there is no composition for {span(absent)}", remedy)
    samples = len(used.groupby(["year", "ocean_age"]))
    rare = {name: rows.index for name, rows in used.groupby("stock") if len(rows) < samples}
    for name, rows in rare.items():
        fault = f'"{name}" is in only {len(rows)} of the {samples} samples'
        remedy = "Check its spelling, or give its share in the others, even if that is 0"
        refuse(fault, remedy, rows[0], "stock")
    if absent or rare:
        return
    for row in composition.too_vague(years, ages).itertuples():
        impossible = row.mean > 0 and row.sd**2 >= row.mean * (1 - row.mean)
        if row.mean == 0 or impossible or settings.composition != "fixed":
            fault = (
                f"the share of {stock} at ocean age {row.ocean_age} in {row.year}, "
                f"{row.mean:.3g} with SD {row.sd:.3g}, "
                + ("is impossible" if impossible else "is too near 0 to divide by")
            )
            remedy = "Correct it or pool samples; or leave out that sample, and set unsampled_share"
            refuse(fault, remedy, row.Index, "sd" if row.mean else "mean")
    unsampled = np.argwhere(np.isnan(composition.reference(years, ages, "mean")))
    papers = settings.is_papers_stock and len(composition.stocks) * PAPER["unsampled_share"] == 1
    if len(unsampled) and not papers and "unsampled_share" not in settings.model_fields_set:
        cells = listing(f"{years[y]} age {ages[a]}" for y, a in unsampled)
        remedy = f"Add it, or set unsampled_share to the share of {stock} to assume"
        refuse(f"there is no composition for {cells}", remedy)

"""The dynamic ensemble of one stock: which models the data allow, and which of them have weight.

Every choice is made year by year, from the returns known `lead` years before.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from seasalmon.forecast import dynamic, skill
from seasalmon.forecast.dynamic import Predictor
from seasalmon.forecast.settings import ForecastSettings
from seasalmon.forecast.siblings import ALL_AGES, RECENT_YEARS, total_age, younger_sibling

SIBLING, SPAWNER, COVARIATE = "sibling", "spawner", "covariate"
NAIVE, SMOOTHING, RIVAL = "naive", "smoothing", "rival"  # a rival is scored, but has no weight
WIDEST = 10  # no model may forecast more than this factor beyond the runs so far


class Candidate(NamedTuple):
    group: str
    run: pd.Series
    by_age: pd.DataFrame | None = None  # for a model of each age class


class Ensemble(NamedTuple):
    forecast: pd.Series
    weights: pd.DataFrame  # by year and model


class AgeClass(NamedTuple):
    """A main age, or pool of ages. Its counts have their floor, and are by its year of return."""

    age: str
    fish: pd.Series
    sibling: pd.Series | None
    lead: int

    def logged(self, *terms: Predictor) -> pd.Series:
        return dynamic.log_sibling(self.fish, self.sibling, self.lead, terms)

    def origin(self) -> pd.Series:
        if self.sibling is None:
            return self.fish * np.nan
        return dynamic.through_origin(self.fish, self.sibling, self.lead)


Pool = Callable[[str], str]  # the pool to which an age belongs
AgeModels = Mapping[str, Callable[[AgeClass], pd.Series]]


@dataclass(frozen=True)
class Stock:
    returns: pd.DataFrame  # as `completed` gives them, through the year forecast
    spawners: pd.Series | None  # by brood year
    covariates: Mapping[str, pd.DataFrame]  # by age, a row a year of return
    lead: int
    settings: ForecastSettings

    @cached_property
    def counts(self) -> pd.DataFrame:
        """With no fish taken as one, so that the two give the very same forecast."""
        return self.returns.mask((self.returns < 1) & (self.returns.cummax() > 0), 1.0)

    @cached_property
    def run(self) -> pd.Series:
        return self.counts.sum(axis=1, skipna=False)

    @cached_property
    def shares(self) -> pd.DataFrame:
        """Each age's usual share of the run."""
        yearly = self.counts.div(self.run, axis=0).dropna()
        usual = yearly.rolling(RECENT_YEARS, min_periods=1).mean()
        return usual.reindex(self.run.index).ffill().shift(self.lead)

    @property
    def main_ages(self) -> list[str]:
        return list(self.shares.columns[self.shares.iloc[-1] >= self.settings.main_age_share])

    @cached_property
    def cycle(self) -> pd.Series:
        """The years between runs of one cycle line: the commonest total age."""
        if self.settings.cycle_years:
            return pd.Series(self.settings.cycle_years, self.run.index)
        if ALL_AGES in self.returns:
            return skill.likeliest_cycle(self.run, self.lead)
        return _pooled(self.shares, total_age).fillna(0).idxmax(axis=1).astype(int)

    @cached_property
    def candidates(self) -> dict[str, Candidate]:
        naive = skill.all_naive_forecasts(self.run, self.lead, self.cycle)
        latest = "last year" if self.lead % 2 else "two years ago"
        groups = {latest: NAIVE, "cycle-line mean": NAIVE, "recent mean": SMOOTHING}
        on_cycle = dynamic.log_sibling(self.run, None, self.lead, [self._cycle_term(self.run)])
        smoothed = dynamic.smoothed(self.run, self.lead)
        models = self._sibling_models() | self._spawner_models() | self._covariate_models()
        models["exponential smoothing"] = Candidate(SMOOTHING, smoothed)
        models["cycle-line regression"] = Candidate(SMOOTHING, on_cycle)
        return models | {name: Candidate(groups.get(name, RIVAL), naive[name]) for name in naive}

    @cached_property
    def forecasts(self) -> pd.DataFrame:
        """Each model's forecast of the run, by year."""
        table = pd.DataFrame({name: model.run for name, model in self.candidates.items()})
        past = self.run.expanding()
        lowest, highest = past.min().shift(self.lead), past.max().shift(self.lead)
        return table.clip(lowest / WIDEST, highest * WIDEST, axis=0)

    @cached_property
    def adopted(self) -> Ensemble:
        return self.ensemble(self.settings.weight_years)

    def is_informed(self) -> bool:
        """Whether siblings, spawners or covariates have weight in the year forecast."""
        members = self.adopted.weights.iloc[-1].dropna().index
        return any(self.candidates[name].group in (SIBLING, SPAWNER, COVARIATE) for name in members)

    def ensemble(self, years: int) -> Ensemble:
        """The forecast and weights by year, with models judged on that many earlier years.

        The core is the sibling models, or failing those the smoothing models, and the better naive
        forecast. The best spawner and covariate models join if they have beaten them all. A model
        that the settings name takes all the weight wherever it has a forecast.
        """
        forecasts = self.forecasts
        groups = pd.Series({name: model.group for name, model in self.candidates.items()})
        precision = dynamic.precision(forecasts, self.run, self.lead, years)
        is_best = precision.T.groupby(groups).rank(method="first", ascending=False).T == 1
        is_member = (is_best & (groups == NAIVE)) | (groups == SIBLING)
        no_sibling = precision.loc[:, groups == SIBLING].isna().all(axis=1)
        is_member.loc[no_sibling, groups == SMOOTHING] = True
        is_better = precision.gt(precision.where(is_member).max(axis=1), axis=0)
        is_member |= is_best & is_better & groups.isin([SPAWNER, COVARIATE])
        forecast, weights = dynamic.combined(forecasts, precision.where(is_member))
        if (named := self.settings.run_model) in forecasts:
            weights.loc[forecasts[named].notna()] = np.where(weights.columns == named, 1, np.nan)
            forecast = forecasts[named].fillna(forecast)
        return Ensemble(forecast.fillna(forecasts["recent mean"]), weights)

    def by_age(self) -> pd.DataFrame:
        """The run forecast divided among the ages, as the models of each age divide theirs."""
        forecast, weights = self.adopted
        parts = [
            model.by_age.mul(weights[name] / model.run, axis=0).reindex_like(self.shares).fillna(0)
            for name, model in self.candidates.items()
            if model.by_age is not None
        ]
        minor = self.shares < self.settings.main_age_share
        main = sum(parts, 1e-9 * self.shares).mask(minor, 0.0)
        main = main.mul(self.shares.mask(minor).sum(axis=1) / main.sum(axis=1), axis=0)
        return main.mask(minor, self.shares).mul(forecast, axis=0)

    def _sibling_models(self) -> dict[str, Candidate]:
        ages = [age for age in self.counts if younger_sibling(age, self.lead) in self.counts]
        informed = (self.shares[ages] >= self.settings.main_age_share).any(axis=1)
        if not informed.any():
            return {}
        members: AgeModels = {
            "dynamic linear sibling": lambda c: dynamic.linear_sibling(c.fish, c.sibling, c.lead),
            "dynamic sibling and cycle line": lambda c: c.logged(self._cycle_term(c.fish)),
        }
        rivals = {"dynamic sibling": AgeClass.logged, "sibling through the origin": AgeClass.origin}
        models = self._summed(SIBLING, members)
        if len(set(map(_ocean_age, self.counts))) < self.counts.shape[1]:
            pooled = {f"{name}, by ocean age": model for name, model in members.items()}
            models |= self._summed(SIBLING, pooled, _ocean_age)
        models |= self._summed(RIVAL, rivals)
        return {name: its._replace(run=its.run.where(informed)) for name, its in models.items()}

    def _spawner_models(self) -> dict[str, Candidate]:
        if (spawners := self.spawners) is None or ALL_AGES in self.returns:
            return {}

        def parents(c: AgeClass, earlier: int = 0) -> pd.Series:
            age, years = int(total_age(c.age)), self.run.index
            broods = spawners.where(spawners > 0).reindex(years - age - earlier).set_axis(years)
            return broods if age >= self.lead else broods * np.nan  # they are yet to spawn

        curves: AgeModels = {
            "Ricker": lambda c: dynamic.ricker(c.fish, parents(c), c.lead),
            "power": lambda c: dynamic.power(c.fish, parents(c), c.lead),
            "Larkin": lambda c: dynamic.larkin(c.fish, [parents(c, n) for n in range(4)], c.lead),
        }
        with_sibling: AgeModels = {
            "dynamic sibling and spawners": lambda c: c.logged(Predictor(np.log(parents(c)), 0.5))
        }
        return self._summed(SPAWNER, curves, total_age) | self._summed(SPAWNER, with_sibling)

    def _covariate_models(self) -> dict[str, Candidate]:
        def model(name: str, c: AgeClass) -> pd.Series:
            table = self.covariates.get(c.age, pd.DataFrame())
            values = table.reindex(self.run.index, columns=[name])[name].astype(float)
            return c.logged(_covariate_term(values)) if values.notna().any() else c.logged()

        given = (table.dropna(axis=1, how="all") for table in self.covariates.values())
        names = [name for table in given for name in table]
        models = {f"dynamic sibling + {name}": partial(model, name) for name in names}
        return self._summed(COVARIATE, models)

    def _summed(self, group: str, models: AgeModels, pool: Pool = str) -> dict[str, Candidate]:
        """Models of each main age, or pool of ages. One that is missed takes its recent mean."""
        classes, recent, shares = self._groupings[pool]
        found = {}
        for name, model in models.items():
            table = pd.DataFrame({c.age: model(c) for c in classes}, shares.index).where(shares > 0)
            table = table.where(table.notna(), recent).where(table.notna().any(axis=1), axis=0)
            run = dynamic.raised(table, shares)
            found[name] = Candidate(group, run, table if pool is str else None)
        return found

    @cached_property
    def _groupings(self) -> dict[Pool, tuple[list[AgeClass], pd.DataFrame, pd.DataFrame]]:
        """By way of pooling: the main classes, their recent means, and their shares."""
        lead = self.lead
        groupings: dict[Pool, tuple] = {}
        for pool in (str, _ocean_age, total_age):
            shares = _pooled(self.shares, pool)
            shares = shares.where(shares >= self.settings.main_age_share, 0.0)
            younger = {age: younger_sibling(age, lead) for age in shares.columns[shares.any()]}
            needed = {*younger, *younger.values()}
            fish = _pooled(self.counts, pool).filter(needed).apply(dynamic.floored)
            earlier, main = fish.shift(lead), list(younger)
            classes = [AgeClass(age, fish[age], earlier.get(younger[age]), lead) for age in main]
            groupings[pool] = classes, fish[main].apply(skill.recent_mean, lead=lead), shares[main]
        return groupings

    def _cycle_term(self, fish: pd.Series) -> Predictor:
        return Predictor(np.log(skill.cycles_ago(fish, self.cycle, self.lead)), 0.3)


def completed(returns: pd.DataFrame, least_share: float) -> pd.DataFrame:
    """A blank at a minor age is taken as no fish. One at a main age leaves the run unknown."""
    shares = returns.div(returns.sum(axis=1), axis=0)
    at_first = shares.apply(lambda share: share.dropna().iloc[:5].mean())
    usual = shares.rolling(RECENT_YEARS, min_periods=5).mean().ffill().shift(1).fillna(at_first)
    return returns.mask(returns.isna() & (usual < max(least_share, 1e-9)), 0.0)


def _ocean_age(age: str) -> str:
    return age.rpartition(".")[2]


def _pooled(table: pd.DataFrame, pool: Pool) -> pd.DataFrame:
    return table.T.groupby(pool).sum().mask(table.isna().T.groupby(pool).any()).T


def _covariate_term(values: pd.Series) -> Predictor:
    """A Pred_ column is an abundance, and is logged. Any other is scaled by its first years."""
    if str(values.name).lower().startswith("pred_"):
        return Predictor(np.log(values.where(values > 0)), 1)
    first = values.dropna().iloc[:4]
    return Predictor((values - first.mean()) / (np.ptp(first) or 1), 0, 4)

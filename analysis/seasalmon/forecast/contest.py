"""Rival forecasts of one quantity for one year: their hindcasts, ranking and ensemble."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from seasalmon.forecast import regression, skill
from seasalmon.forecast.regression import Fit, Prediction, Regression
from seasalmon.forecast.skill import ENSEMBLE


@dataclass(frozen=True)
class Rules:
    window: int  # the last observed years, on which forecasts are scored
    level: float = 0.8
    measure: str = "mape"  # or "rmse", or "log_error"
    bias_correction: bool = False
    adopt: str | None = None
    naive_in_ensemble: bool = False
    cycle_lines: bool = False  # whether the recent mean and the cycle line are entered too
    most_errors: int = skill.MOST_ERRORS  # that limits are taken from


@dataclass(frozen=True)
class Entry:
    name: str
    kind: str  # regression, naive, ensemble, sum, or a group of the dynamic ensemble
    track: pd.DataFrame  # each year's forecast and limits from earlier years alone
    fitted: pd.Series  # each year's value in hindsight, from the fit to all years
    correction: float = 1.0  # bias correction, for the coming year only
    model: Regression | None = None
    fit: Fit | None = None
    errors: int | None = None  # the past errors behind its limits, if they are not its own

    @cached_property
    def outlook(self) -> Prediction:
        """The forecast for the coming year."""
        return Prediction(*self.track.to_numpy()[-1] * self.correction)

    @property
    def extrapolates(self) -> bool:
        if self.model is None or self.fit is None or np.isnan(self.outlook.forecast):
            return False
        return self.fit.extrapolates(self.model.terms.iloc[-1].to_numpy())


@dataclass(frozen=True)
class Contest:
    quantity: str
    observed: pd.Series  # consecutive years, ending with the year forecast
    lead: int
    rules: Rules
    singles: list[Entry]
    unfitted: dict[str, str] = field(default_factory=dict)  # model: why

    @property
    def year(self) -> int:
        return int(self.observed.index[-1])

    @cached_property
    def scored(self) -> pd.Series:
        return self.observed.dropna().iloc[-self.rules.window :]

    def with_window(self, years: int) -> "Contest":
        return replace(self, rules=replace(self.rules, window=years))

    def adopting(self, entry: Entry) -> "Contest":
        """With this entry first, in place of any of its name, and adopted."""
        others = [other for other in self.singles if other.name != entry.name]
        return replace(self, rules=replace(self.rules, adopt=entry.name), singles=[entry, *others])

    @cached_property
    def weights(self) -> pd.DataFrame:
        """The ensemble's weights by year and member; empty with fewer than two members."""
        members = _forecasts(e for e in self.singles if e.fit or self.rules.naive_in_ensemble)
        if len(members.columns) < 2:
            return pd.DataFrame()
        return skill.ensemble_weights(members, self.observed, self.lead, self.rules.window)

    @cached_property
    def entries(self) -> dict[str, Entry]:
        entries = {entry.name: entry for entry in self.singles}
        if not self.weights.empty:
            entries[ENSEMBLE] = self._ensemble([entries[name] for name in self.weights])
        return entries

    def _ensemble(self, members: Sequence[Entry]) -> Entry:
        forecasts, fitted = _forecasts(members), pd.DataFrame({e.name: e.fitted for e in members})
        latest_weights = pd.DataFrame(self.weights.iloc[-1].to_dict(), index=self.weights.index)
        mean = skill.weighted(forecasts, self.weights)
        corrected = skill.weighted(forecasts * [e.correction for e in members], self.weights)
        fitted, bias = skill.weighted(fitted, latest_weights), corrected.iloc[-1] / mean.iloc[-1]
        return replace(self.entry(ENSEMBLE, "ensemble", mean), fitted=fitted, correction=bias)

    def scores(self, runs: pd.Series) -> pd.DataFrame:
        """By entry, over the years of `runs`."""
        scores = {name: skill.scores(entry.track, runs) for name, entry in self.entries.items()}
        return pd.DataFrame.from_dict(scores, orient="index")

    @cached_property
    def ranking(self) -> pd.DataFrame:
        """Scores by entry, best first over the years that all entries could be scored on."""
        table, measure = self.scores(self.scored), self.rules.measure
        table["kind"] = [entry.kind for entry in self.entries.values()]
        in_shared_years = self.scores(self.scored[self.shared.index])
        table["ranked_error"] = in_shared_years.loc[self.shared.columns, measure]
        order = ["ranked_error", "hindcasts", measure]
        return table.sort_values(order, ascending=[True, False, True])

    @cached_property
    def shared(self) -> pd.DataFrame:
        """The hindcasts that are ranked. An entry with few would cost the rest their years."""
        table = _forecasts(self.entries.values()).loc[self.scored.index]
        counts = table.count()
        most = max((counts[e.name] for e in self.singles if e.fit), default=0) or counts.max()
        return table.loc[:, 2 * counts >= most].dropna()

    def best(self, kind: str) -> Entry | None:
        """The best-ranked entry of a kind that has a forecast for the coming year."""
        ranked = (self.entries[name] for name in self.ranking.index)
        return next((e for e in ranked if e.kind == kind and self.offers(e.name)), None)

    def offers(self, name: str | None) -> bool:
        return name in self.entries and bool(np.isfinite(self.entries[name].outlook.forecast))

    @cached_property
    def adopted(self) -> Entry:
        """The entry named in the rules; else the best regression; else the best naive forecast."""
        if self.rules.adopt is not None and self.offers(self.rules.adopt):
            return self.entries[self.rules.adopt]
        return self.best("regression") or self.best("naive") or self.entries["running mean"]

    @cached_property
    def benchmark(self) -> Entry:
        """The naive forecast that did best over the scored years."""
        return self.entries[self.ranking.index[self.ranking["kind"] == "naive"][0]]

    @property
    def distribution(self) -> dict[str, float]:
        """Student's distribution behind the adopted limits, and the factor that raised them."""
        adopted = self.adopted
        if adopted.fit:
            degrees, logged = int(adopted.fit.ols.df_resid), adopted.fit.log
        else:
            own = int(((adopted.track["forecast"] > 0) & (self.observed > 0)).sum())
            degrees, logged = min(adopted.errors or own, self.rules.most_errors), True
        return {"degrees": degrees, "logged": logged, "correction": adopted.correction}

    def entry(self, name: str, kind: str, forecast: pd.Series) -> Entry:
        """An entry for these hindcasts, with limits from their own past errors."""
        level, most = self.rules.level, self.rules.most_errors
        track = skill.with_past_error_limits(forecast, self.observed, self.lead, level, most)
        return Entry(name, kind, track, fitted=forecast)

    def skill(self, entry: Entry) -> float:
        """1 − error / the benchmark's, over the years that both forecast. Above 0 is better."""
        tracks = entry.track, self.benchmark.track
        years = self.scored.index - self.observed.index[0]
        both = self.scored[np.isfinite([t["forecast"].to_numpy()[years] for t in tracks]).all(0)]
        ours, theirs = (skill.scores(track, both)[self.rules.measure] for track in tracks)
        return 1 - ours / theirs if theirs > 0 else np.nan


def _forecasts(entries: Iterable[Entry]) -> pd.DataFrame:
    return pd.DataFrame({entry.name: entry.track["forecast"] for entry in entries})


def contest(
    quantity: str, observed: pd.Series, models: Sequence[Regression], lead: int, rules: Rules
) -> Contest:
    """Enter the naive forecasts and each regression that the data can support."""
    entries, unfitted = [], {}
    for model in models:
        try:
            entries.append(_regression_entry(model, observed, lead, rules))
        except regression.Unfittable as reason:
            unfitted[model.name] = str(reason)
    base = Contest(quantity, observed, lead, rules, entries, unfitted)
    naive = skill.all_naive_forecasts if rules.cycle_lines else skill.naive_forecasts
    rivals = [base.entry(name, "naive", past) for name, past in naive(observed, lead).items()]
    return replace(base, singles=entries + rivals)


def _regression_entry(model: Regression, observed: pd.Series, lead: int, rules: Rules) -> Entry:
    model = replace(model, terms=model.terms.reindex(observed.index))
    fit = regression.fit_all_years(model, observed)
    return Entry(
        model.name,
        "regression",
        regression.hindcasts(model, observed, lead, rules.level),
        pd.Series(fit.values_at(model.terms.to_numpy()), index=observed.index),
        fit.mean_over_median if rules.bias_correction else 1.0,
        model,
        fit,
    )


def through(observed: pd.Series, year: int) -> pd.Series:
    """The series on consecutive years up to `year`, so that a shift is a shift in years."""
    return observed.reindex(range(observed.index.min(), year + 1))

"""How far a series carries each year class, and what the user must be told where it falls short."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from seasalmon.core.text import count, listing, number, span
from seasalmon.growth import ocean, stock
from seasalmon.growth.forcing import gap_lengths
from seasalmon.growth.ocean import Ecosystem, Series, Supply
from seasalmon.growth.stock import Stock
from seasalmon.tables import Folder

MOST_GAPS_TOLD = 8
LEAST_OF_BASELINE = 0.8  # the share of its years on which each day of the mean year should rest


class Coverage:
    def __init__(
        self, folder: Folder, fish: Stock, regions: list[str], temperature: Series, prey: Supply
    ) -> None:
        self.folder, self.fish, self.regions, self.temperature = folder, fish, regions, temperature
        self.with_nemuro = isinstance(prey, Ecosystem)
        if isinstance(prey, Ecosystem) or fish.feeding_level is not None:
            prey = Series(temperature.start, 0 * temperature.values)  # only temperature can lack
        self.prey, self.routes = prey, stock.routes(fish, temperature, prey)
        self.end_days = fish.first_age_days + len(fish.stage)
        self.oldest_days = {
            year: fish.first_age_days + stock.known_days(fish, route)
            for year, route in self.routes.items()
        }

    def check(self, name: str) -> None:
        """Classes that stop early are noticed; it is a fault if all of them do."""
        if self.end_days in self.oldest_days.values():
            self.folder.notices += self._causes()
            return
        first, last = self.temperature.dates[[0, -1]]
        start = self.fish.date_at(self.fish.first_age_days)
        life = f"{count(len(self.fish.stage), 'day')} from {start}"
        fault = f"the series ({first} to {last}) carries no year class through its {life}."
        columns = [*self.temperature.values.T, *self.prey.values.T]
        remedy = "Extend the series"
        if gap := max(gap_lengths(pd.Series(column)).max() for column in columns):
            remedy += f", or for gaps within it set longest_filled_gap = {gap} in settings.toml"
        elif any(s.monthly and len(s.values) == 12 for s in (self.temperature, self.prey)):
            remedy += (
                ". If twelve months stand for every year, give a table the column month and no "
                "year, or a gridded field climatology = true under [temperature] or [prey]"
            )
        self.folder.problem(name, " ".join([fault, *self._causes()]).rstrip("."), remedy)

    def _causes(self) -> Iterator[str]:
        stopped: dict[str, dict[int, str]] = {}  # by cause, the date at which each class stops
        first, last = self.temperature.dates[[0, -1]]
        for year, age in self.oldest_days.items():
            if age == self.end_days:
                continue
            day = age - self.fish.first_age_days
            when = self.fish.days(year)[day].astype(first.dtype)
            if first <= when <= last:
                what = "temperature" if np.isnan(self.routes[year].temperature_c[day]) else "prey"
                cause = f"{self.regions[self.fish.region[day]]} has no {what} for"
                stopped.setdefault(cause, {})[year] = str(when)
            elif day:  # otherwise the class sets out before or after the series
                stopped.setdefault("The series ends with", {})[year] = str(last)
        for cause, stops in stopped.items():
            dates = listing(sorted(set(stops.values())), most=MOST_GAPS_TOLD)
            noun, verb = ("class", "is") if len(stops) == 1 else ("classes", "are")
            yield f"{cause} {dates}, so year {noun} {span(stops)} {verb} followed no further."

    def baseline(self, chosen: tuple[int, int] | None, scenarios: pd.DataFrame) -> tuple[int, int]:
        """The years of the mean year: those chosen, or the scenarios', or the whole series."""
        first, last = ocean.years_of(self.temperature.dates[[0, -1]]).tolist()
        stated = scenarios[["baseline_first_year", "baseline_last_year"]].drop_duplicates().values
        if chosen and not self._covers(*chosen):
            fault = "the series does not cover every season of baseline_years"
            remedy = f"Choose whole years within {first}–{last}, or delete the setting"
            self.folder.problem("settings", fault, remedy)
            return chosen
        if not chosen and len(stated) == 1 and self._covers(*stated[0]):
            chosen = int(stated[0, 0]), int(stated[0, 1])
        first, last = years = chosen or (first, last)
        if self.temperature.one_life:
            return years
        # A series may begin and end within a year, so one more is allowed for.
        if (fewest := self._fewest_years(*years)) + 1 < LEAST_OF_BASELINE * (last - first + 1):
            self.folder.caution(
                f"Part of the mean year rests on only {count(fewest, 'year')} of {first}–{last}. "
                "Set baseline_years in settings.toml to years that the whole forcing covers."
            )
        for period in map(tuple, stated):
            if period != years and not (chosen and np.isnan(period).any()):
                self._notice_other_period(years, *period)
        return years

    def _notice_other_period(self, years: tuple[int, int], first: float, last: float) -> None:
        counted = "an unstated period" if np.isnan(first + last) else f"{first:.0f}–{last:.0f}"
        error = "Any warming between the two periods is miscounted"
        if self._covers(first, last) and not self.temperature.is_climatology:
            own, theirs = (ocean.monthly_means(self.temperature, y) for y in (years, (first, last)))
            excess = np.nanmean(own - theirs)
            side = "warm" if excess > 0 else "cool"
            error = f"Those scenarios thus come out {number(abs(excess), 2)} °C too {side}"
        self.folder.notice(
            f"Warming is added to the mean of {years[0]}–{years[1]}, but some is counted from "
            f"{counted}. {error}: adjust the warming, or set baseline_years in settings.toml."
        )

    def _covers(self, first: float, last: float) -> bool:
        years = ocean.years_of(self.temperature.dates)
        if self.with_nemuro:
            known = np.isfinite(self.temperature.values[(years >= first) & (years <= last)])
            return bool(known.all(axis=1).sum() == 12 * (last - first + 1) > 0)
        return bool(years[0] <= first and last <= years[-1] and self._fewest_years(first, last))

    def _fewest_years(self, first: float, last: float) -> int:
        """The fewest of these years that give a temperature, or prey, for any one day of life."""
        year = ocean.years_of(np.array([self.fish.days(year_class) for year_class in self.routes]))
        known = np.isfinite(list(self.routes.values())).swapaxes(0, 1)
        return int((known & (year >= first) & (year <= last)).sum(axis=1).min())

    def usable_weights(self, table: pd.DataFrame) -> pd.DataFrame:
        """The given weights that the model reaches; the others are named."""
        if self.temperature.one_life and table.year_class.notna().any():
            self.folder.notice("The forcing has no years, so those of the weights are not used.")
            table = table.assign(year_class=np.nan)
        youngest = self.fish.first_age_days + 1
        oldest = table.year_class.map(self.oldest_days).mask(table.year_class.isna(), self.end_days)
        usable = table.age_days.between(youngest, oldest)
        reason = "the stages, censuses or series do not reach that age and year class"
        if not usable.any() and not self.folder.problems:
            reached = span(year for year, age in self.oldest_days.items() if age >= youngest)
            remedy = f"Give ages of {youngest} to {self.end_days} days, in year classes {reached}"
            remedy += "; if they are ocean ages, check the setting start_ocean_age"
            self.folder.problem("observed", f"no row can be used: {reason}", remedy)
        elif not usable.all():
            rows = self.folder.where("observed", table.index[~usable])
            self.folder.caution(f"{rows}: not used, as {reason}.")
        return table[usable].astype({"year_class": "Int64", "age_days": int})

"""From an archived result to today's, changing one thing at a time."""

import math
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from seasalmon.assessment.assess import assess
from seasalmon.core.errors import SeasalmonError
from seasalmon.core.result import Headline, traced
from seasalmon.tables import Folder, fold
from seasalmon.tables.settings import READING
from seasalmon.update.differences import comparable, keyed

STEPS = ("software", "revised_data", "new_data", "settings")


class BridgeFolder(Folder):
    """The data of `new` under the settings of `old`; with `revisions_only`, less all that is new.

    Both have been read. Settings that only say how or where to read a file go with the data.
    """

    def __init__(self, old: Folder, new: Folder, *, revisions_only: bool) -> None:
        super().__init__(new.path, old.cache)
        self.old, self.new, self.revisions_only = old, new, revisions_only
        self.read_as(new)
        gone = [path for name, path in old.files.items() if name not in new.files]
        gone = [path for path in gone if not (new.path / path.name).exists()]
        files = {fold(name) for path in gone for name in (path.name, path.stem)}
        for name, was in old._settings:
            now = getattr(new._settings, name)
            if was != now and name not in READING and isinstance(was, str) and fold(was) in files:
                self.overrides[name] = now

    def settings_path(self) -> Path:
        return self.old.settings_path()

    def shows(self, name: str) -> bool:
        return not self.revisions_only or fold(name) in map(fold, self.old.files)

    def shown(self, name: str, paths: list[Path]) -> list[Path]:
        """A file added to a series, such as a new year's, is new data."""
        archived = {path.name for path in self.old.all_files.get(name, ())}
        known = [path for path in paths if path.name in archived]
        return known if known and self.revisions_only else paths

    def keep(self, name: str, table: pd.DataFrame, key: Sequence[str]) -> pd.DataFrame:
        table = super().keep(name, table, key)
        if not (self.revisions_only and comparable(self.old, self, name)):
            return table
        old, key = self.old.tables[name]
        before, labels = keyed(old, key), keyed(table, key).index
        known = labels.isin(before.index)
        if not known.any():
            self.problem(name, f"none of the archived rows of {name} is left", "Keep some")
            return table
        table, before = table[known].copy(), before.loc[labels[known]]
        for column in table.columns.intersection(before.columns):
            if (was_blank := before[column].isna().to_numpy()).any():
                table[column] = table[column].mask(was_blank)  # filling a blank is new data
        return super().keep(name, table, key)

    def upstream_folder(self, method: str, location: str) -> Folder:
        if method not in self.old.upstreams:
            return super().upstream_folder(method, location)
        if method not in self.new.upstreams:  # dropping the link is a change of settings
            return self.old.upstream_folder(method, location)
        old, new = self.old.upstreams[method][0], self.new.upstreams[method][0]
        return BridgeFolder(old, new, revisions_only=self.revisions_only)


def step(method: str, folder: Folder, name: str, notices: list[str]) -> list[Headline]:
    """The headlines after one step; none, with a notice, if its inputs cannot be fitted."""
    what = name.replace("_", " ")
    try:
        result = assess(method, folder, sensitivity=False)
    except SeasalmonError as error:
        # Paths would tie the report to the machine that rendered it.
        cause = getattr(error.args[0], "fault", str(error).splitlines()[0].rstrip("."))
        notices.append(f'The step "{what}" cannot be fitted, so it is part of the next: {cause}.')
        return []
    if result.failures:
        notices.append(f'The fit after the step "{what}" failed its checks.')
    return result.headlines


def counterpart(others: Sequence[Headline], now: Headline) -> Headline | None:
    same = (h for h in others if (h.name, h.unit) == (now.name, now.unit))
    return next((h for h in same if math.isfinite(h.value + now.value)), None)


@traced()
def bridge(archived: list[Headline], steps: Sequence[list[Headline]]) -> pd.DataFrame:
    """A row for each headline that both years have: was + the four steps = now.

    A step that lacks the headline is blank, and its effect falls to the next.
    """
    rows = []
    for now in steps[-1]:
        if not (level := counterpart(archived, now)):
            continue
        row = {"quantity": now.name, "unit": now.unit, "was": level.value, "now": now.value}
        for name, headlines in zip(STEPS, steps, strict=True):
            if after := counterpart(headlines, now):
                is_rounding = math.isclose(after.value, level.value, rel_tol=1e-12)
                row[name], level = 0.0 if is_rounding else after.value - level.value, after
        rows.append(row)
    return pd.DataFrame(rows, columns=["quantity", "unit", "was", *STEPS, "now"])

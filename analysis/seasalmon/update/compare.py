"""One method's changes since an archive, and how its past forecasts fared."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict
from typing import Any

import pandas as pd

from seasalmon.assessment import cache
from seasalmon.assessment.assess import load
from seasalmon.assessment.project import Project
from seasalmon.core.errors import SeasalmonError
from seasalmon.core.files import checksum
from seasalmon.core.result import Headline, Result, traced
from seasalmon.core.text import significant, with_unit
from seasalmon.update import differences
from seasalmon.update.archive import MANIFEST, Archive, ArchivedFolder
from seasalmon.update.bridge import BridgeFolder, bridge, counterpart, step

UNCHANGED, NOISE, REAL = "unchanged", "within Monte Carlo error", "beyond Monte Carlo error"
CHANGED = "changed"  # of a fit that draws no random numbers
NOISE_STANDARD_ERRORS = 2
SCALES = ("%", "°C", "station")  # units in which a percentage of change would mislead


def compare(project: Project, archive: Archive, method: str) -> Result:
    """The tables `moves`, `bridge`, `rows` and `settings`; the last two if the archive loads."""
    now, kept = project.result(method), archive.methods[method]
    old = ArchivedFolder(archive.inputs(method), project.cache)

    def compute() -> Result:
        new = project.folder(method)
        notices = [f'The archived fit had failed "{name}".' for name in kept.failed_checks]
        tables = {"moves": moves(kept.headlines, now.headlines)}
        same_settings = kept.settings == now.record.settings
        software = step(method, old, "software", notices)
        states = [software, [], now.headlines if same_settings else [], now.headlines]
        with suppress(SeasalmonError):  # the step above has told why
            old_record = load(method, ArchivedFolder(old.path, old.cache)).record
            new_settings = differences.settings_of(new, load(method, new).record)
            notices += differences.follow_renames(old, new)
            tables["rows"] = differences.input_changes(old, new)
            old_settings = differences.settings_of(old, old_record)
            tables["settings"] = differences.setting_changes(old_settings, new_settings)
            changes = set(tables["rows"]["change"])
            # A step with nothing in it is not refitted, so it is exactly zero.
            states[2] = now.headlines
            if len(tables["settings"]):
                folder = BridgeFolder(old, new, revisions_only=False)
                states[2] = step(method, folder, "new_data", notices) if changes else states[0]
            if not changes & {differences.ADDED, differences.FILLED} and states[2]:
                states[1] = states[2]
            elif not changes & {differences.REVISED, differences.REMOVED}:
                states[1] = states[0]
            else:
                folder = BridgeFolder(old, new, revisions_only=True)
                states[1] = step(method, folder, "revised_data", notices)
        tables["bridge"] = bridge(kept.headlines, states)
        return Result(now.record, tables, now.headlines, now.caveat, notices=notices)

    key = cache.key(now.record.fingerprint, checksum(archive.path / MANIFEST))
    return cache.cached(project.cache, f"compare-{method}-{key}", compute)


def verdict(was: Headline, now: Headline) -> str:
    if math.isclose(was.value, now.value, rel_tol=1e-9):
        return UNCHANGED
    noise = NOISE_STANDARD_ERRORS * math.hypot(was.monte_carlo_error, now.monte_carlo_error)
    if not noise:
        return CHANGED
    return NOISE if abs(now.value - was.value) <= noise else REAL


def unit_of_change(unit: str) -> str:
    return unit.replace("%", "percentage points")


def change(was: Headline, now: Headline) -> dict[str, Any]:
    """The named values from which a chapter words a change."""
    outcome, gap = verdict(was, now), abs(now.value - was.value)
    if was.value > 0 and not now.unit.startswith(SCALES):
        size = f"{significant(100 * gap / was.value, 3 if gap >= was.value else 2)}%"
    else:
        size = with_unit(significant(gap, 2), unit_of_change(now.unit))
    direction = "up" if now.value > was.value else "down"
    return {
        "was": was.amount,
        "was_year": None if was.year == now.year else was.year,
        "direction": direction if outcome in (REAL, CHANGED) else None,
        "size": size,
        "unchanged": outcome == UNCHANGED,
        "within_noise": outcome == NOISE,
    }


def movement(was: Headline, now: Headline) -> str:
    """The change in words: Up 12% from 17.2 million for 2025."""
    moved = change(was, now)
    before = was.amount + (f" for {was.year}" if moved["was_year"] else "")
    if moved["direction"]:
        return f"{moved['direction'].capitalize()} {moved['size']} from {before}"
    return f"{'Unchanged from' if moved['unchanged'] else 'Within Monte Carlo error of'} {before}"


@traced()
def moves(archived: list[Headline], current: list[Headline]) -> pd.DataFrame:
    rows = []
    for now in current:
        row = {"quantity": now.name, "unit": now.unit, "year_now": now.year, "now": now.value}
        if was := counterpart(archived, now):
            row |= {"year_was": was.year, "was": was.value, "change": now.value - was.value}
            row["monte_carlo_error"] = math.hypot(was.monte_carlo_error, now.monte_carlo_error)
        rows.append(row | {"verdict": verdict(was, now) if was else "nothing to compare"})
    still_given = {(now.name, now.unit) for now in current}
    for was in archived:
        if (was.name, was.unit) not in still_given:
            row = {"quantity": was.name, "unit": was.unit, "year_was": was.year, "was": was.value}
            rows.append(row | {"verdict": "dropped"})
    columns = ["quantity", "unit", "year_was", "was", "year_now", "now", "change"]
    table = pd.DataFrame(rows, columns=[*columns, "monte_carlo_error", "verdict"])
    return table.astype({"year_was": "Int64", "year_now": "Int64"})


@traced()
def scores(archives: Sequence[Archive], method: str, now: Result) -> pd.DataFrame:
    """Each archived forecast whose year has since been observed, beside what returned."""
    issued = [
        {"archive": archive.label} | asdict(forecast)
        for archive in archives
        if method in archive.methods
        for forecast in archive.methods[method].issued
    ]
    if not issued or "observed" not in now.tables:
        return pd.DataFrame()
    table = pd.DataFrame(issued).astype(dict.fromkeys(["forecast", "lower", "upper"], float))
    key = ["stock", "quantity", "year"]
    observed = now.observed.reindex(columns=[*key, "observed"], fill_value="").dropna()
    units = table["quantity"].map(dict(now.issued[["quantity", "unit"]].to_numpy()))
    table = table[units.isna() | (units == table["unit"])].merge(observed, on=key)
    table = table if table["stock"].ne("").any() else table.drop(columns="stock")
    table["relative_error"] = table["forecast"] / table["observed"][table["observed"] > 0] - 1
    covered = table["observed"].between(table["lower"], table["upper"]).astype("boolean")
    return table.assign(within_interval=covered.mask(table["lower"].isna()))

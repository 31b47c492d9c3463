"""The table of hauls, however an agency heads it, and the slips that it may hold."""

from dataclasses import replace

import pandas as pd

from seasalmon.core.text import listing
from seasalmon.survey.records import (
    HAUL_KEY,
    SPECIES,
    SPOILT,
    among,
    fits,
    joined,
    with_empty_hauls,
)
from seasalmon.survey.settings import SurveySettings
from seasalmon.tables import YEAR, Column, Folder, Suspect, Table
from seasalmon.tables.cells import AVERAGES, fold, is_total
from seasalmon.tables.faults import advice
from seasalmon.tables.folder import faulty_rows
from seasalmon.tables.schema import EFFORT_HEADING
from seasalmon.tables.units import words

TOW = ("speed_kmh", "width_km", "duration_h")
LONGEST_USUAL_TOW_H = 6
USUAL_TOW_KM2 = (0.0005, 2)
AREA = Column("area_swept_km2", "positive", optional=True, missing=True, usual_factor=8)
STRATUM = Column("stratum", "label", optional=True, vouched=True)
STOCK = Column("stock", "label", optional=True)
CATCH = Column("catch", "count")
CATCH_KG = Column("catch_kg", minimum=0, aliases=("catch_weight_kg", "catch_wt_kg", "biomass_kg"))
HAULS = Table(
    "hauls",
    (
        YEAR,
        STRATUM,
        AREA,
        # The maxima catch metres given for kilometres, and the like.
        replace(AREA, name="speed_kmh", maximum=30),
        replace(AREA, name="width_km", maximum=1),
        replace(AREA, name="duration_h", maximum=24),
        replace(AREA, name="distance_km", maximum=200),
        Column("haul", "text", optional=True, missing=True),
        CATCH,
    ),
    suspects=(
        Suspect(r"\b(species|taxon|(common|scientific) name)\b", "the species", "stock"),
        Suspect(r"^(strat|region|zone|district|subarea)", "the stratum", "stratum"),
        Suspect(EFFORT_HEADING, "fishing effort", "area_swept_km2", "Give it as area swept"),
        Suspect(r"\b(subsampl|raising|expansion)", "a raising factor", advice="Give whole catches"),
        Suspect(rf"\b({SPOILT})\b", "a mark of spoilt hauls", advice="Leave them out with drop"),
        Suspect(r"^season$", "a name for separate surveys", advice="Choose one with keep"),
    ),
    samples=True,
)
# Headings, the likeliest first.
_NUMBERED = "( ?(id|no|nr|num|number|name|code|join))?"
STOCK_HEADINGS = ("stock", "species", f"(stock|species){_NUMBERED}")
_HAUL_HEADINGS = ("haul", f"(haul|tow|trawl|set|event){_NUMBERED}", f"station{_NUMBERED}")
_OCCASION = rf"(\w+ )?(date|datetime)|(time|day|month|cruise|leg|trip|vessel|station){_NUMBERED}"


def heading(header: list[str], patterns: tuple[str, ...]) -> tuple[str, ...]:
    """The first heading that fits the first pattern that any fits, as a column's aliases."""
    return tuple(text for pattern in patterns for text in header if fits(pattern, text))[:1]


def read_hauls(
    folder: Folder, settings: SurveySettings, strata: pd.DataFrame
) -> tuple[pd.DataFrame, str]:
    """The hauls, with `stock` "" if they name none, and the unit of their catch."""
    schema, occasions = _schema(folder, settings, len(set(strata.get("stratum", ()))) > 1)
    rows = _standard(folder.table(schema))
    _check_swept(folder, rows)
    _check_summary_rows(folder, rows)
    identity = [*HAUL_KEY, "swept_km2", *occasions]
    if not folder.problems:
        _check_unused(folder, rows)
        rows = joined(folder, rows, identity, settings.repeated_hauls)
        filled = with_empty_hauls(folder, rows, _standard(folder.left_out(schema)), identity)
        # Where each stock has strata of its own, another's hauls elsewhere say nothing of it.
        rows = filled[among(filled, rows, ["stock", "stratum"])] if "stock" in strata else filled
    order = rows.groupby(["stock", *HAUL_KEY]).cumcount() + 1
    # An update knows a haul by its name, or else by its order in its stratum.
    is_own = (rows["haul"] != "") & (order == 1)
    rows["tow"] = rows["haul"].where(is_own, rows["haul"] + "#" + order.astype(str))
    blank = [name for name in ("stock", "stratum", "haul") if (rows[name] == "").all()]
    rows = rows.drop(columns=[*blank, *occasions, "swept_km2", "repeat"], errors="ignore")
    rows = _standard(folder.keep("hauls", rows, ("stock", "year", "stratum", "tow")))
    hauls = rows.assign(area_swept_km2=rows["swept_km2"]).drop(columns="swept_km2")
    return hauls, "kg" if CATCH_KG in schema.columns else "fish"


def _schema(
    folder: Folder, settings: SurveySettings, is_stratified: bool
) -> tuple[Table, list[str]]:
    """The columns as this file heads them, and those that say when a haul was made."""
    header = folder.header("hauls", [*HAULS.headings, "catch_kg"])
    has_number, has_weight = CATCH.is_in(header), CATCH_KG.is_in(header)
    by_weight = settings.measure == "weight" if settings.measure else has_weight and not has_number
    if has_number and has_weight and not settings.measure:
        folder.notice('The catch was taken in numbers. For biomass, set measure = "weight".')
    *common, haul, _ = HAULS.columns
    haul = replace(haul, aliases=heading(header, _HAUL_HEADINGS))
    occasions = [h for h in header if haul.aliases and fits(_OCCASION, h) and not haul.is_named(h)]
    said = {word for text in header for word in words(text)}
    by_tow = "swept" not in said and bool(said & {"speed", "width", "duration"})
    tow = ("distance_km", "width_km") if "distance" in said and "speed" not in said else TOW
    needed = list(tow) if by_tow and not AREA.is_in(header) else [AREA.name]
    needed += ["stratum"] if is_stratified else []
    columns = [replace(c, optional=False) if c.name in needed else c for c in common]
    stock = replace(STOCK, missing=True, aliases=heading(header, STOCK_HEADINGS))
    columns += [haul, CATCH_KG if by_weight else CATCH, stock]
    columns += [replace(haul, name=name, aliases=()) for name in dict.fromkeys(occasions)]
    return replace(HAULS, columns=tuple(columns)), occasions


def _standard(rows: pd.DataFrame) -> pd.DataFrame:
    """With every name, if only "", and `swept_km2`: as given, or else from the tow."""
    names = rows.reindex(columns=["stock", "stratum", "haul"]).astype("string").fillna("")
    swept_km2 = rows[AREA.name].fillna(_towed_km2(rows)) if AREA.name in rows else _towed_km2(rows)
    rows = rows.assign(**names.astype(str), swept_km2=swept_km2)
    return rows.rename(columns={"catch_kg": "catch"})


def _towed_km2(rows: pd.DataFrame) -> pd.Series:
    tows = rows.reindex(columns=["distance_km", *TOW]).astype(float)
    by_speed = tows[list(TOW)].prod(axis=1, skipna=False)
    return (tows["distance_km"] * tows["width_km"]).fillna(by_speed)


def _check_swept(folder: Folder, rows: pd.DataFrame) -> None:
    tows, swept_km2 = rows.reindex(columns=["area_swept_km2", *TOW]), rows["swept_km2"]
    elsewhere = (rows["haul"] != "") & among(rows, rows[swept_km2.notna()], HAUL_KEY)
    for row in rows.index[swept_km2.isna()].difference(faulty_rows(folder, "hauls")):
        # Leaving out one row of a haul would lose part of its catch.
        end = ", in every row of a haul" if elsewhere[row] else folder.or_leave_out("hauls", row)
        remedy = f"Give area_swept_km2, or all of {listing(TOW)}{end}"
        folder.problem("hauls", "the haul has no area swept", remedy, row, AREA.name)
    text = "the area swept is not the tow's length × width. The given area was used."
    folder.notice_rows("hauls", (swept_km2 / _towed_km2(rows) - 1).abs() > 0.05, text)
    hours = tows["duration_h"][tows["area_swept_km2"].isna()]
    remedy = "If those are minutes, the abundance is too low: head the column duration_min"
    folder.check_range("hauls", hours, (0, LONGEST_USUAL_TOW_H), "the tow's hours", remedy)
    if swept_km2.notna().any() and not USUAL_TOW_KM2[0] <= swept_km2.median() <= USUAL_TOW_KM2[1]:
        folder.caution(
            f"A usual haul sweeps {swept_km2.median():,.3g} km², which is unlike a trawl. If the "
            "unit is another, end the heading with it, as in area_swept_ha."
        )


def _check_summary_rows(folder: Folder, rows: pd.DataFrame) -> None:
    """SUM or ALL may be a station's code, so the catch must show that such a row is a sum."""
    is_mean = rows["haul"].map(fold).isin(AVERAGES)
    doubtful = is_mean | rows["haul"].map(is_total).astype(bool)
    for row in rows.index[doubtful] if not doubtful.all() else []:
        haul = rows.loc[row]
        others = rows[~doubtful & (rows["stock"] == haul["stock"])]
        year = others[others["year"] == haul["year"]]
        parts = (others, year, year[year["stratum"] == haul["stratum"]])
        remedy = f"Correct it{folder.or_leave_out('hauls', row)}"
        if is_mean[row] or any(abs(p["catch"].sum(min_count=1) - haul["catch"]) < 1 for p in parts):
            fault = f'a "{haul["haul"]}" row stands among its parts, and would be counted twice'
            folder.problem("hauls", fault, remedy, row, "haul")
        else:
            folder.notice(f'"{haul["haul"]}" was counted as a haul. If it is a sum, leave it out.')


def _check_unused(folder: Folder, rows: pd.DataFrame) -> None:
    """A skipped column may show that a stock mixes species, or that rows are parts of hauls."""
    by_stock = (rows["stock"] != "").any()
    tows = rows.groupby(["stock", "year", "stratum", "swept_km2"]).ngroup()
    is_repeated = rows["swept_km2"].nunique() > 1 and tows.duplicated().mean() > 0.25
    may_be_split = is_repeated and (rows["haul"] == "").all()
    for name, cells in folder.unused("hauls").reindex(rows.index).astype(str).items():
        if by_stock and fits(SPECIES, name) and cells.groupby(rows["stock"]).nunique().max() > 1:
            way = advice("hauls", "keep", {name: cells.iloc[0]})
            folder.caution(f'A stock has hauls of more than one "{name}". Choose one with {way}.')
        ids = cells.groupby([cells, rows["stock"], rows["year"]]).ngroup()
        is_key = tows.groupby(ids).nunique().max() == 1 and ids.nunique() == tows.nunique()
        if may_be_split and is_key:
            way = advice("hauls", "columns", {"haul": name})
            folder.caution(
                f'Rows of the same "{name}" have the same area swept, yet each was counted as a '
                f"haul. If they are parts of one, the estimate is too low: write {way}."
            )
            return

"""From an agency's catch records to one row for each haul and stock, empty hauls included."""

import re
from dataclasses import replace

import pandas as pd

from seasalmon.core.text import count, listing, span
from seasalmon.tables import YEAR, Column, Folder, Suspect, Table
from seasalmon.tables.cells import AVERAGES, fold, is_total
from seasalmon.tables.faults import advice
from seasalmon.tables.folder import faulty_rows
from seasalmon.tables.schema import EFFORT_HEADING
from seasalmon.tables.units import words

HAUL_KEY = ["year", "stratum", "haul"]
_CLASS = r"(size|sex|origin|(ocean )?age|maturity|(life )?stage)( \w+)?|length (class|group|bin)"
SPECIES = r".*\b(stock|species|taxon|spp?|(common|scientific) name)\b.*"
SPOILT = r"performance|validity|valid|usable|usability|foul(ed)?|aborted"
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


def _fits(pattern: str, text: str) -> bool:
    return bool(re.fullmatch(pattern, " ".join(words(text))))


def among(rows: pd.DataFrame, others: pd.DataFrame, key: list[str]) -> pd.Series:
    found = rows[key].merge(others[key].drop_duplicates(), how="left", indicator=True)
    return pd.Series((found["_merge"] == "both").to_numpy(), rows.index)


def heading(header: list[str], patterns: tuple[str, ...]) -> tuple[str, ...]:
    """The first heading that fits the first pattern that any fits, as a column's aliases."""
    return tuple(text for pattern in patterns for text in header if _fits(pattern, text))[:1]


def read_hauls(
    folder: Folder, strata: pd.DataFrame, measure: str | None, repeated_hauls: str | None
) -> tuple[pd.DataFrame, str]:
    """The hauls, with `stock` "" if they name none, and the unit of their catch."""
    schema, occasions = _schema(folder, measure, len(set(strata.get("stratum", ()))) > 1)
    rows = _standard(folder.table(schema))
    _check_swept(folder, rows)
    _check_summary_rows(folder, rows)
    identity = [*HAUL_KEY, *occasions, "swept_km2"]
    if not folder.problems:
        _check_unused(folder, rows)
        rows = _joined(folder, rows, identity, repeated_hauls)
        filled = _with_empty_hauls(folder, rows, _standard(folder.left_out(schema)), identity)
        if "stock" in strata:  # another's hauls outside a stock's own strata say nothing of it
            place = [name for name in ("stock", "year", "stratum") if name in strata]
            filled = filled[among(filled, pd.concat([rows, strata]), place)]
        rows = filled
    order = rows.groupby(["stock", *HAUL_KEY]).cumcount() + 1
    # An update knows a haul by its name, or else by its order in its stratum.
    is_own = (rows["haul"] != "") & (order == 1)
    rows["tow"] = rows["haul"].where(is_own, rows["haul"] + "#" + order.astype(str))
    blank = [name for name in ("stock", "stratum", "haul") if (rows[name] == "").all()]
    rows = rows.drop(columns=[*blank, *occasions, "swept_km2", "repeat"], errors="ignore")
    rows = _standard(folder.keep("hauls", rows, ("stock", "year", "stratum", "tow")))
    hauls = rows.assign(area_swept_km2=rows["swept_km2"]).drop(columns="swept_km2")
    return hauls, "kg" if CATCH_KG in schema.columns else "fish"


def _schema(folder: Folder, measure: str | None, is_stratified: bool) -> tuple[Table, list[str]]:
    """The columns as this file heads them, and those that say when a haul was made."""
    header = folder.header("hauls", [*HAULS.headings, "catch_kg"])
    has_number, has_weight = CATCH.is_in(header), CATCH_KG.is_in(header)
    by_weight = measure == "weight" if measure else has_weight and not has_number
    if has_number and has_weight and not measure:
        folder.notice('The catch was taken in numbers. For biomass, set measure = "weight".')
    *common, haul, _ = HAULS.columns
    haul = replace(haul, aliases=heading(header, _HAUL_HEADINGS))
    occasions = [h for h in header if haul.aliases and _fits(_OCCASION, h) and not haul.is_named(h)]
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
    tows, swept_km2 = rows.reindex(columns=[AREA.name, "duration_h"]), rows["swept_km2"]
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
    if doubtful.all():
        return
    for row in rows.index[doubtful]:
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
        if by_stock and _fits(SPECIES, name) and cells.groupby(rows["stock"]).nunique().max() > 1:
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


def _joined(
    folder: Folder, rows: pd.DataFrame, identity: list[str], choice: str | None
) -> pd.DataFrame:
    """A row for each size class or sex would count one tow as several, thinning the catch."""
    named, unused = rows["haul"] != "", folder.unused("hauls").reindex(rows.index)
    haul = rows.groupby(["stock", *identity], dropna=False, sort=False).ngroup()
    repeats = haul.duplicated() & named
    telling = [c for c in unused if unused[c][named].groupby(haul[named]).nunique().max() > 1]
    classes = [c for c in unused if _fits(_CLASS, c) and unused[c].nunique() > 1]
    is_by_class = set(telling) & set(classes) and not any(_fits(SPECIES, c) for c in telling)
    choose = 'set repeated_hauls = "add" if they are parts of one catch, or "separate" if not'
    if not named.any() and (choice == "add" or (classes and not choice)):
        fault = f"the rows may be parts of hauls ({listing(classes, 'as set')}), but none is named"
        naming = advice("hauls", "columns", {"haul": "..."})
        remedy = f'Name the column of hauls with {naming}, or set repeated_hauls = "separate"'
        folder.problem("hauls", fault, f"{remedy} if each row is a whole haul")
    elif choice == "add" or (is_by_class and not choice):
        text = "each catch was added to the earlier row of the same haul."
        folder.notice_rows("hauls", repeats, text)
        catch = rows["catch"].groupby(haul).transform("sum").where(named, rows["catch"])
        rows, haul = rows.assign(catch=catch)[~repeats], haul[~repeats]
    elif telling and not choice:
        column = unused[telling].nunique().idxmin()
        fault = f'the haul has several rows, which the unused column "{column}" tells apart'
        naming = advice("hauls", "columns", {"stock": column})
        remedy = f"If that names stocks or species, write {naming}. Otherwise {choose}"
        folder.problem("hauls", fault, remedy, repeats.idxmax(), "haul")
    elif not choice:
        text = f"repeats of a haul were counted as separate tows; {choose}."
        folder.caution_rows("hauls", repeats, text)
    name, tows = identity[:-1], rows[rows["haul"] != ""]  # the name is all but the area swept
    again = tows.drop_duplicates(["stock", *identity]).duplicated(["stock", *name])
    resized = tows.drop_duplicates(identity).duplicated(name)
    text = "a haul's name recurs with another area swept, so is another tow"
    folder.notice_rows("hauls", again, f"{text}.")
    text += ", in which the other stocks count as absent. If it is not, give it one area."
    folder.caution_rows("hauls", resized & ~again[resized.index], text)
    for year, tows in rows[rows["haul"] == ""].groupby("year"):
        if tows.duplicated(keep=False).all() and tows["catch"].nunique() > 2:
            folder.caution(
                f"Every haul of {year} is listed more than once. Each row was counted as a "
                "separate tow; if they are copies, the interval is too short."
            )
    return rows.assign(repeat=haul.groupby(haul).cumcount())


def _with_empty_hauls(
    folder: Folder, rows: pd.DataFrame, left_out: pd.DataFrame, identity: list[str]
) -> pd.DataFrame:
    """Catch records list only what was caught: a haul with no row for a stock caught none."""
    unnamed = rows["stock"] == ""
    stocks = rows if unnamed.all() else rows[~unnamed]
    strays = rows.drop(stocks.index).query("catch > 0")
    folder.refuse_rows("hauls", strays, "the catch has no stock or species", "Fill it in", "stock")
    others, barred = _other_catches(folder, rows, left_out, identity)
    every = pd.concat([rows, others.assign(repeat=0)]) if len(others) else rows
    if (rows["haul"] == "").any():
        swept_km2 = every.pivot_table("swept_km2", ["year", "stratum"], "stock", "sum", 0)
        if (swept_km2.round(9).nunique(axis=1) > 1).any() or len(others) % len(rows):
            folder.caution(
                "The stocks or species have unequal sets of hauls, and the hauls are not all "
                "named. A haul that caught none of one needs a row with 0, or a name in a column "
                '"haul"; without either, that abundance is too high.'
            )
        return stocks
    key, parts = [*identity, "repeat"], []
    hauls = every.drop_duplicates(key)[rows.columns]
    is_shared = len(hauls) < len(every) or len(stocks) < len(every)
    if not is_shared and stocks.groupby(["year", "stratum"])["stock"].nunique().max() > 1:
        folder.caution(
            "No haul is listed for two stocks, so each was taken to have a survey of its own. If "
            "there is one survey, add rows with 0, or each abundance is too high."
        )
    for stock, own in stocks.groupby("stock", sort=False):
        spoilt = barred[barred["stock"] == stock]
        is_spoilt = among(hauls, spoilt, identity)
        is_spoilt |= among(hauls, spoilt[spoilt["swept_km2"].isna()], HAUL_KEY)
        empty = hauls[~among(hauls, own, key) & ~is_spoilt & is_shared]
        no_row = f"no row for {stock or 'the catch kept'}"
        if unlisted := set(empty["year"]) - set(own["year"]):
            remedy = "If none was caught, give one of that year's hauls a row with 0"
            folder.caution(f"There is {no_row} in {span(unlisted)}, and so no estimate. {remedy}.")
        if len(empty := empty[~empty["year"].isin(unlisted)]):
            folder.notice(f"Counted as catching none: {count(len(empty), 'haul')} with {no_row}.")
        part = pd.concat([own, empty.assign(stock=stock, catch=0.0)])
        order = hauls.set_index(key).index.get_indexer(part.set_index(key).index)
        parts.append(part.iloc[order.argsort()])
    return pd.concat(parts)


def _other_catches(
    folder: Folder, rows: pd.DataFrame, left_out: pd.DataFrame, identity: list[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Of the rows that the settings leave out, other catches of sound hauls, and the rest."""
    if left_out.empty:
        return rows[:0], rows[:0]
    by = left_out["left_out_by"]
    of_catch = {name for name in set().union(*by) if _fits(f"{SPECIES}|{_CLASS}", name)}
    if not of_catch and (rows["stock"] == "").all() and (rows["haul"] != "").all():
        # Whatever parts the rows of one haul names a species, unless a spoilt tow was made again.
        in_kept = among(left_out, rows, identity)
        parting = set().union(*by[in_kept & left_out["catch"].notna()])
        of_catch = {n for n in parting if not _fits(rf".*\b({SPOILT}|quality|skip rows)\b.*", n)}
        text = (
            f'these hauls count as empty, since "{listing(sorted(of_catch))}" was taken to name '
            "species. If they are spoilt, the estimate is too low: leave them out with skip_rows."
        )
        folder.caution_rows("hauls", by.map(of_catch.issuperset) & ~in_kept, text)
    is_other = by.map(of_catch.issuperset) & left_out["swept_km2"].notna()
    if (rows["haul"] != "").all():
        is_other &= left_out["haul"] != ""  # a subtotal is no haul
    return left_out[is_other], left_out[~by.map(of_catch.issuperset)]

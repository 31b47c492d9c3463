"""Which layout a genetic file has, and the parsers of those that are tables."""

import re
from dataclasses import replace
from itertools import chain

import numpy as np
import pandas as pd

from seasalmon.core.text import listing
from seasalmon.mixture import genepop, loci
from seasalmon.mixture.loci import Layout
from seasalmon.mixture.samples import (
    COUNT_COLUMNS,
    HAPLOTYPE,
    Counts,
    Genotypes,
    Samples,
    copy_columns,
)
from seasalmon.tables import Column, Folder, Suspect, Table, fold
from seasalmon.tables.cells import BadCell, as_text, is_missing, spreadsheet_error
from seasalmon.tables.faults import advice
from seasalmon.tables.folder import TABLE_ENDINGS
from seasalmon.tables.grid import Grid
from seasalmon.tables.totals import caution_totals

ENDINGS = (*TABLE_ENDINGS, *genepop.ENDINGS)
MOST_GENE_COPIES = 1_000_000  # in one cell of counts
POPULATION = Column("population", "label", aliases=("collection", "source", "pop"))
GROUP = Column("group", "label", optional=True, aliases=("repunit", "reporting_group"))
COUNT = Column("count", "count", maximum=MOST_GENE_COPIES)
ALLELE_COUNTS = (POPULATION, GROUP, Column("locus", "label"), Column("allele", "text"), COUNT)
RUBIAS = (
    Column("sample_type", "text", optional=True),
    Column("repunit", "label", optional=True, missing=True, aliases=("reporting_group",)),
    Column("collection", "label", aliases=("population", "population_id", "pop", "pop_id")),
    Column("indiv", "text", aliases=("individual", "sample", "sample_id", "fish", "fish_id", "id")),
)
FISH = (*RUBIAS, Column("known_collection", "label", optional=True, missing=True))
SUSPECTS = (Suspect(r"\b(group|region|stock)\b", "a reporting group", "repunit"),)
HEADINGS = [HAPLOTYPE, *(c.name for c in ALLELE_COUNTS), *Table("", RUBIAS).headings]


def read(
    folder: Folder, name: str, decimal: str | None, layout: Layout | None = None
) -> Samples | None:
    """The input `name` in any of its layouts, alleles as typed; None after noting a fault."""
    path = folder.file(name, ENDINGS)
    if path is None:
        return None
    if path.suffix.lower() in (".txt", *genepop.ENDINGS):
        text = folder.text(name, ENDINGS)
        if text is None:
            return None
        if path.suffix.lower() in genepop.ENDINGS or genepop.is_genepop(text):
            return genepop.parse(folder, name, text)
    grid = folder.grid(name, HEADINGS)
    if grid is None:
        return None
    headings = set(map(fold, grid.headings))
    if "locus" in headings:
        table = folder.table(Table(name, ALLELE_COUNTS, key=("population", "locus", "allele")))
        return _counts(folder, name, table.rename(columns={"population": "sample"}))
    names_fish = RUBIAS[-1].is_in(headings) and HAPLOTYPE not in headings
    try:
        if names_fish or headings & {fold(column.name) for column in RUBIAS}:
            return _fish(folder, name, grid, layout or Layout())
        return _haplotype_counts(folder, name, grid, decimal)
    except BadCell as doubt:
        folder.problem(name, doubt.fault, doubt.remedy, grid.header_row)
        return None


def _counts(folder: Folder, name: str, table: pd.DataFrame) -> Counts | None:
    fractions = table[table["count"] % 1 > 0]
    fault = "{count:g}, of {sample}, is not a whole number"
    folder.refuse_rows(name, fractions, fault, "Give counts, not frequencies")
    if table.empty or len(fractions):
        return None
    table = table.reindex(columns=COUNT_COLUMNS, fill_value="")
    return Counts(name, table.fillna({"count": 0}).astype({"count": "int64"}))


def _haplotype_counts(folder: Folder, name: str, grid: Grid, decimal: str | None) -> Counts | None:
    """A row for each haplotype and a column for each sample. Raises BadCell if it is not."""
    row, header, body = grid.header_row, list(map(as_text, grid.headings)), grid.body
    named = [i for i, h in enumerate(header) if re.match("hap|allele|marker|mtdna", fold(h))]
    if not named and body and all(len(cells) == len(header) + 1 for _, cells in body):
        header = ["", *header]  # R writes row names without a heading
    if not named and header[0]:
        naming = advice(name, "columns", {"indiv": "…", "collection": "…"})
        remedy = (
            f"If each row is a fish, name its columns with {naming}. Counts are headed population, "
            "locus, allele and count; or haplotype, and then the samples"
        )
        raise BadCell(f"no known layout starts {listing(header[:4])}", remedy)
    place = named[0] if named else 0
    for i, heading in enumerate(header):
        filled = [as_text(c[i]) for _, c in body if i < len(c) and not is_missing(c[i])]
        if i == place or not (heading or filled):
            continue
        if heading and body and not any(re.match(r"[+-]?\d", cell) for cell in filled):
            folder.notice(f'The column "{heading}" of the {name} file holds no counts: not used.')
            header[i] = ""
        elif not heading and not (i == 0 and named):
            folder.problem(name, f"column {i + 1} has no heading", "Name or delete it", row)
    header[place] = HAPLOTYPE
    columns = (Column(HAPLOTYPE, "text"), Column("sample", "label"), replace(COUNT, missing=True))
    schema = Table(name, columns, key=(HAPLOTYPE, "sample"), wide=("sample", "count"))
    rows = [*grid.rows[: grid.header_position()], (row, header), *body]
    table = folder.read(replace(grid, rows=rows), schema, decimal)
    if table is None:
        return None
    caution_totals(folder, name, table, "count", [HAPLOTYPE, "sample"])
    if blanks := table["count"].isna().sum():
        folder.notice(f"Blank counts in the {name} file were read as 0 ({blanks:,} cells).")
    table = table.rename(columns={HAPLOTYPE: "allele"}).assign(locus=HAPLOTYPE)
    return _counts(folder, name, table)


def _fish(folder: Folder, name: str, grid: Grid, layout: Layout) -> Genotypes | None:
    """A row for each fish, as rubias and GT-seq laboratories keep it. Raises BadCell in doubt."""
    row, header, body = grid.header_row, list(map(as_text, grid.headings)), grid.body
    while len(body) > 1 and all(cell == "" for cell in body[-1][1][1:]):
        folder.notice(f"Row {body.pop()[0]} of the {name} file was skipped as a footnote.")
    if body and all(len(cells) == len(header) + 1 for _, cells in body):
        header.append("")  # the last locus's second column has no heading
    numbers, size = pd.Index([number for number, _ in body]), len(header)
    table = np.array([(cells + [""] * size)[:size] for _, cells in body], object).reshape(-1, size)
    folded, ignored = set(map(fold, header)), set(map(fold, grid.settings.get("ignore", ())))
    columns = tuple(replace(c, aliases=()) if fold(c.name) in folded else c for c in FISH)
    if name == "mixture" and not RUBIAS[2].is_in([*header, *grid.constants]):
        raise BadCell(
            f"none of the columns {listing(header, most=6)} names each fish's mixture",
            f"Name that column with {advice(name, 'columns', {'collection': '…'})}. If all the "
            f"fish are one sample, write {advice(name, 'constants', {'collection': 'catch'})}",
        )
    candidates = [
        loci.Candidate.of(i, heading, table[:, i], layout)
        for i, heading in enumerate(header)
        if not any(c.answers_to(heading) for c in columns) and fold(heading) not in ignored
    ]
    found, cautions = loci.find(candidates, layout, "indiv" in folded)
    for text in cautions:
        folder.caution(f"In the {name} file, {text}. The setting first_locus can say otherwise.")
    genetic = {column.place for column in chain(*found)}
    # A workbook leaves out a row's last cells if empty; in a text file it means a lost cell.
    for number, cells in body:
        if grid.delimiter and (len(cells) <= max(genetic, default=0) or any(cells[size:])):
            fault = f"the row has {len(cells)} cells but the header has {size}"
            folder.problem(name, fault, "Give each column a cell, blank if missing", number)
    about = [i for i in range(size) if i not in genetic and header[i]]
    rows = [(row, [header[i] for i in about]), *zip(numbers, table[:, about].tolist(), strict=True)]
    schema = Table(name, columns, ("collection", "indiv"), parts_only=False, suspects=SUSPECTS)
    renamed = {at: grid.renamed[i] for at, i in enumerate(about) if i in grid.renamed}
    fish = folder.read(replace(grid, rows=rows, header=0, renamed=renamed), schema)
    if fish is None or fish.empty:
        return None
    fish = fish.rename(columns={"collection": "sample", "repunit": "group", "indiv": "fish"})
    fish = fish.assign(group=fish.get("group", "")).fillna("")
    if "sample_type" in fish:
        fish["sample_type"] = fish["sample_type"].map(fold)
        others = fish[~fish["sample_type"].isin(["reference", "mixture"])]
        fault = '"{sample_type}" is not a sample type'
        folder.refuse_rows(name, others, fault, "Write reference or mixture", "sample_type")
    first, copies = ["sample", "group", "fish"], _copies(folder, name, numbers, found)
    joined = pd.concat([fish[first], copies.loc[fish.index], fish.drop(columns=first)], axis=1)
    return Genotypes(name, joined, list(dict.fromkeys(found.values())))


def _copies(folder: Folder, name: str, rows: pd.Index, found: loci.Loci) -> pd.DataFrame:
    """Two columns of gene copies for each locus, whether the file has one or two."""
    copies: dict[str, pd.Categorical] = {}
    abbreviated = loci.is_abbreviated(chain(*found))
    for columns, locus in found.items():
        cells = [column.cells for column in columns]
        pair, unread = (cells, []) if len(cells) == 2 else loci.split(columns[0], abbreviated)
        for label in unread:
            remedy = "Write its two alleles, as AG or 120/124, or list it in missing_codes"
            bad = spreadsheet_error(label) or BadCell(f'"{label}" is not a genotype', remedy)
            folder.problem(name, bad.fault, bad.remedy, rows[cells[0] == label][0], locus)
        if copy_columns(locus)[0] in copies:
            folder.problem(name, "the locus stands twice", "Keep one of them", None, locus)
        copies |= dict(zip(copy_columns(locus), pair, strict=True))
    return pd.DataFrame(copies, index=rows)

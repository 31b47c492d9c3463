"""Files as agencies save them, read through [tables.<name>], and remedies that work."""

import io
import re
import zipfile
from dataclasses import replace

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seasalmon.core.errors import InputError
from seasalmon.tables import Column, Folder, Settings, Suspect, Table
from seasalmon.tables.schema import OCEAN_AGE, SD_HEADING
from seasalmon.tables.units import UNITS
from seasalmon.update import scaffold

TOWS = Table(
    "tows",
    (
        Column("stock", "label", optional=True),
        Column("year", "year"),
        Column("catch", "count"),
        Column("area_swept_km2", "positive", optional=True, missing=True),
    ),
    key=("stock", "year"),
    samples=True,
)
ROWS = [["year", "catch"], [2023, 5], [2024, 7]]


def workbook(sheets, hidden=(), edit=lambda xml: xml):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name in hidden else "visible"
        for row in rows:
            sheet.append(row)
    book.save(plain := io.BytesIO())
    with zipfile.ZipFile(plain) as parts, zipfile.ZipFile(edited := io.BytesIO(), "w") as copy:
        for name in parts.namelist():
            copy.writestr(name, edit(parts.read(name).decode()))
    return edited.getvalue()


@pytest.fixture
def opened(tmp_path):
    def opened(files, settings="", stack=False):
        for name, content in (files | {"settings.toml": settings}).items():
            (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        folder = Folder(tmp_path)
        folder.settings(Settings)
        if stack:
            folder.stack("tows", "stock")
        return folder

    return opened


@pytest.fixture
def read(opened):
    def read(files, settings="", schema=TOWS, stack=False):
        folder = opened(files, settings, stack)
        table = folder.table(schema)
        return table.to_dict("list"), "\n".join(folder.done().notices)

    return read


@pytest.fixture
def refusal(read):
    def refusal(*args, **kwargs):
        with pytest.raises(InputError) as error:
            read(*args, **kwargs)
        assert len(error.value.args) == 1
        return str(error.value)

    return refusal


def advised(message):
    """The settings that a message asks for."""
    if "\n" in message:
        return message.partition("\n")[2]
    setting, table = re.search(r"(\w+ = [\[{].*?[\]}]) under (\[.*?\])", message).groups()
    return f"{table}\n{setting}"


EXPORT = [
    ["Survey export"],
    ["Yr", "Species", "total_catch_numbers", "catch", "Area fished"],
    [2023, "Chum", 5, 1, 4],
    [2023, "Pink", 50, 1, 4],
    [2024, "CHUM", 7, 1, -9],
    [2025, "chum", 9, 1, 4],
]
HOW = """missing_values = [-9]
[tables.tows]
file = "2024 export.xlsx"
sheet = "Tows"
columns = { year = "Yr", catch = "total_catch_numbers", area_swept_ha = "Area fished" }
keep = { species = "chum" }
skip_rows = [6]
"""


def test_settings_say_how_to_read_a_file(opened):
    sources = '[tows]\nstatus = "observed"'
    files = {"2024 export.xlsx": workbook({"Other": ROWS, "Tows": EXPORT}), "sources.toml": sources}
    folder = opened(files, HOW)
    assert folder.has("tows")
    assert folder.table_names() == ["tows"]
    assert folder.header("tows")[2:] == ["catch", "catch (as saved)", "area_swept_ha"]
    assert len(folder.grid("tows").rows) == 4
    table = folder.table(TOWS)
    assert table.fillna(0).to_dict("split") == {
        "index": [3, 5],
        "columns": ["year", "catch", "area_swept_km2"],
        "data": [[2023, 5, 0.04], [2024, 7, 0]],
    }
    record = folder.done()
    assert [(s.file, s.status) for s in record.sources_of(["tows"])] == [
        ("2024 export.xlsx", "observed")
    ]
    for told in ["from ha to km2", "(skip_rows): row 6", '"Pink"): row 4', "read as missing"]:
        assert told in "\n".join(record.notices)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("2024 export", "2024 exprot", 'Use "2024 export.xlsx"'),
        ("2024 export", "../2024 export", "not a file of this folder"),
        ('"Tows"', '"Tow"', 'the sheet "Tow"'),
        ('"Yr"', '"Yrs"', 'the column "Yrs"'),
        ("area_swept_ha", "area_sept_ha", 'Use "area_swept_km2"'),
        ('"chum"', '"coho"', "Choose among Chum, Pink"),
        ("[6]", "[60]", "row 60"),
        ("skip_rows", "skip_row", 'Use "skip_rows"'),
        ("[6]", "[6]\n[tables.tow]", "[tables.tow] is not a table"),
        ('"Tows"', "3", "tables.tows.sheet = 3"),
    ],
)
def test_a_setting_that_does_not_fit_is_one_fault(refusal, old, new, cause):
    assert cause in refusal({"2024 export.xlsx": workbook({"Tows": EXPORT})}, HOW.replace(old, new))


@pytest.mark.parametrize(
    ("heading", "setting", "km2"),
    [
        ("area_swept_nm2", "", 3.429904),
        ("Area swept (ha)", "", 0.01),
        ("AreaSwept m²", "", 1e-6),
        ("Area swept (square nautical miles)", "", 3.429904),
        ("Area swept (1000 m2)", "", 0.001),
        ("Fished (ha)", 'columns = { area_swept_km2 = "Fished (ha)" }', 0.01),
    ],
)
def test_a_unit_in_a_heading_is_converted(read, heading, setting, km2):
    text = f"year,catch_thousands,{heading}\n2023,1.234,1\n2024,2,1"
    table, notices = read({"tows.csv": text}, f"[tables.tows]\n{setting}")
    assert table["catch"] == [1234, 2000]
    assert table["area_swept_km2"] == pytest.approx([km2, km2])
    assert f'"{heading}" was converted' in notices


@given(st.sampled_from(sorted(UNITS)), st.sampled_from(sorted(UNITS)))
def test_only_units_of_one_measure_are_exchanged(ours, theirs):
    answers = Column(f"temp_{ours}").answers_to(f"temp_{theirs}")
    is_same_name = ours.replace("_", "") == theirs.replace("_", "")
    assert answers == (UNITS[ours].measure == UNITS[theirs].measure or is_same_name)


@pytest.mark.parametrize(
    "files",
    [
        {"tows.csv": "survey_year,total_catch_numbers,catch_weight\n2023,5,1\n2024,7,1"},
        {"export.csv": "survey_year,catch\n2023,5\n2024,7"},
        {"export.xlsx": workbook({"About": [["Notes"]], "Data": ROWS})},
        {"tows.xlsx": workbook({"Sheet1": ROWS, "Sheet2": ROWS})},
        {"tows.csv": "year,catch,River\n2023,5,N\n2024,7,N\n2023,6,S\n2024,8,S"},
        {"tows.csv": "year,catch\n2023,5\n2024,7\n2024,7"},
        {"tows.csv": "year,catch\n2023,5\n2024,7\n2025,"},
        {"tows.csv": "year,catch\n2023,5\n2024,7\nTotal,12"},
        {"tows.csv": "year,catch\n2023,5\nyear,catch\n2024,7"},
    ],
    ids=["headings", "file", "sheet", "two sheets", "rivers", "copy", "blank", "total", "again"],
)
def test_following_the_remedy_gives_the_right_table(read, refusal, files):
    table, _ = read(files, advised(refusal(files, stack=True)))
    assert table == {"year": [2023, 2024], "catch": [5, 7]}


def test_a_heading_of_another_meaning_is_not_offered(refusal):
    message = refusal({"tows.csv": "brood_year,catch_kg\n2023,5"})
    assert "headings brood_year and catch_kg" in message
    assert 'columns = { year = "...", catch = "..." }' in message


def test_one_cause_is_one_message(refusal):
    rows = "".join(f"{year},-9\n" for year in range(1950, 2000))
    message = refusal({"tows.csv": "year,catch\n" + rows})
    assert "49 more like it in rows 3–51" in message
    assert "missing_values = [-9]" in message


@pytest.mark.parametrize(
    ("files", "settings"),
    [
        ({"tows.csv": "stock,year,catch\nN,2023,5\nS,2023,6"}, ""),
        ({"tows.xlsx": workbook({"N": ROWS[:2], "S": [ROWS[0], [2023, 6]]})}, ""),
        ({"tows_N.csv": "year,catch\n2023,5", "tows_S.tsv": "catch\tyear\n6\t2023"}, ""),
        (
            {"a.csv": "catch\n5", "b.csv": "catch\n6"},
            '[tables.tows]\nfile = { N = "a.csv", S = "b.csv" }\nconstants = { year = 2023 }',
        ),
    ],
    ids=["column", "sheets", "files", "named"],
)
def test_stocks_are_stacked(read, files, settings):
    table, notices = read(files, settings, stack=True)
    assert table == {"stock": ["N", "S"], "year": [2023, 2023], "catch": [5, 6]}
    assert "Caution" not in notices


@pytest.mark.parametrize(
    "sheets",
    [
        {"Survey 2023": [["catch"], [5]], "Survey 2024": [["catch"], [7]]},
        {"Leg 1": ROWS[:2], "Leg 2": ROWS[::2]},
    ],
)
def test_a_sheet_for_each_year_or_leg_is_not_a_stock(read, sheets):
    book = workbook(sheets)
    assert read({"tows.xlsx": book}, stack=True)[0] == {"year": [2023, 2024], "catch": [5, 7]}


def test_a_stacked_row_is_named_by_its_own_file(opened):
    files = {"tows_N.csv": "year,catch\n2023,5", "tows_S.csv": "year,catch\n2022,1\n2023,600"}
    folder = opened(files, stack=True)
    folder.check_range("tows", folder.table(TOWS)["catch"], (0, 100), "the catch")
    record = folder.done()
    assert "Caution: tows_S.csv, row 3: the catch is 600" in "\n".join(record.notices)
    assert [source.file for source in record.sources_of(["tows"])] == list(files)


def test_joined_files_may_not_overlap(refusal):
    files = {"a.csv": "year,catch\n2023,5", "b.csv": "year,catch\n2023,5"}
    assert "b.csv, row 2: another" in refusal(files, '[tables.tows]\nfile = "*.csv"')


def test_a_skipped_column_that_looks_like_data(read):
    schema = replace(TOWS, suspects=(Suspect(SD_HEADING, "a standard deviation"),))
    files = {"tows.csv": "year,catch,Catch SD,area_swept,vessel\n2023,5,1,2,A"}
    cautions = [n for n in read(files, schema=schema)[1].split("\n") if n.startswith("Caution")]
    assert len(cautions) == 2
    assert 'columns = { area_swept_km2 = "area_swept" }' in cautions[1]
    assert "standard deviation" not in read(files, advised(cautions[0]), schema)[1]


def test_files_and_folders_that_nothing_reads(read, tmp_path):
    (tmp_path / "2025").mkdir()
    files = {"tows.csv": "year,catch\n2023,5", "tows.dat": "", "README.md": ""}
    assert "not used: tows.dat and 2025/" in read(files)[1]


def stored(value):
    return lambda xml: re.sub(r"</f><v\s*(/>|></v>)", f"</f><v>{value}</v>", xml)


def test_formulas(read, refusal):
    sheets = {"a": [ROWS[0], [2023, "=2+3"]]}
    assert "row 2, column catch: the cell holds a formula that was never calculated" in refusal(
        {"tows.xlsx": workbook(sheets, edit=stored(0))}
    )
    assert "may be out of date" in read({"tows.xlsx": workbook(sheets, edit=stored(5))})[1]
    saved = workbook(sheets, edit=lambda xml: stored(0)(xml).replace('fullCalcOnLoad="1"', ""))
    assert read({"tows.xlsx": saved}) == ({"year": [2023], "catch": [0]}, "")


def strict(xml):
    pattern = r"schemas.openxmlformats.org/(spreadsheetml|officeDocument)/2006"
    return re.sub(pattern, r"purl.oclc.org/ooxml/\1", xml)


@pytest.mark.parametrize(
    "book",
    [
        workbook({"Revised": ROWS, "Tows": [ROWS[0], [2023, 1]]}, hidden=["Tows"]),
        workbook({"a": ROWS}, edit=strict),
        workbook({"a": [[None, "Catch"], *ROWS]}),
        workbook({"a": [["year", "Fish", None], [None, "catch", "note"], *ROWS[1:]]}),
        workbook({"a": [ROWS[0], [None, "(thousands)"], [2023, 0.005], [2024, 0.007]]}),
    ],
    ids=["hidden sheet", "strict", "banner", "two rows", "row of units"],
)
def test_workbooks(read, book):
    assert read({"tows.xlsx": book})[0] == {"year": [2023, 2024], "catch": [5, 7]}


@pytest.mark.parametrize(
    "text",
    ["stock,year,catch\n#REF!,2023,5", "year,catch,#NAME?\n2023,5,1", "year,catch\n1999,###"],
)
def test_an_error_cell_is_refused_wherever_it_stands(refusal, text):
    assert "spreadsheet error #" in refusal({"tows.csv": text})


@pytest.mark.parametrize("entry", ["sst", '"sst_*.nc"'])
def test_one_source_describes_a_series_of_files(opened, entry):
    sources = f'[{entry}]\nstatus = "simulated"'
    folder = opened({"sst_2000.nc": "a", "SST_2001.nc": "b", "sources.toml": sources})
    assert len(folder.paths("sst", [".nc"], "sst*.nc")) == 2
    record = folder.done()
    assert [source.status for source in record.sources[1:]] == ["simulated"] * 2
    assert record.notices == []


def test_another_folders_way_of_reading_replaces_this_ones(opened, tmp_path):
    new = opened({"new.csv": "year,catch\n2023,5"}, '[tables.tows]\nfile = "new.csv"')
    (tmp_path / "settings.toml").write_text("[tables.tows]\nskip_rows = [2]", "utf-8")
    folder = Folder(tmp_path)
    folder.read_as(new)
    folder.settings(Settings)
    assert folder.table(TOWS)["catch"].tolist() == [5]


def test_european_ages_of_one_ocean_age_are_kept_apart(read):
    columns = (Column("river", "label"), OCEAN_AGE, Column("catch", "count"))
    schema = Table("tows", columns, key=("river", "ocean_age"), freshwater=True)
    table, _ = read({"tows.csv": "river,age,catch\nNAN,AgeClass_1.3,5\nNAN,2.3,7"}, schema=schema)
    assert (table["ocean_age"], table["freshwater_age"]) == ([3, 3], [1, 2])


def test_the_commands_name_what_lies_unread_under_data(tmp_path, seasalmon):
    scaffold.create(tmp_path, ["survey"])
    (tmp_path / "data/survey_2025").mkdir()
    (tmp_path / "data/hauls.csv").write_text("", "utf-8")
    for command in [["check"], ["archive", "2025"]]:
        assert "reads data/hauls.csv and data/survey_2025" in seasalmon(*command, tmp_path).stderr


def test_a_unit_in_the_title_alone_is_cautioned_until_it_is_set(read):
    files = {"tows.csv": "Catch in thousands of fish\nyear,catch\n2023,1.005"}
    _, notices = read(files)
    table, notices = read(files, advised(notices.splitlines()[-1]))
    assert table["catch"] == [1005]
    assert "Caution" not in notices


def test_a_sheet_of_totals_is_no_stock(read):
    table, notices = read(
        {"tows.xlsx": workbook({"N": ROWS, "S": ROWS, "Total": ROWS})}, stack=True
    )
    assert set(table["stock"]) == {"N", "S"}
    assert "not Total" in notices


def test_a_hidden_sheet_is_read_only_by_name(read, refusal):
    files = {"tows.xlsx": workbook({"About": [["Notes"]], "Old": ROWS}, hidden=["Old"])}
    assert read(files, advised(refusal(files)))[0]["catch"] == [5, 7]


def test_a_measurement_does_not_explain_a_repeat(refusal):
    text = "year,catch,depth\n2021,1,10\n2022,1,10\n2023,5,20\n2023,6,30\n2024,7,40"
    assert "depth" not in refusal({"tows.csv": text})


def test_broken_settings_do_not_blame_the_tables(refusal):
    assert "not valid TOML" in refusal({"a.csv": "year,catch\n2023,5"}, "[tables.tows]\nfile = a")


@pytest.mark.parametrize(
    ("heading", "value"), [("Temp (°C)", 5), ("temp_f", 41), ("temp_K", 278.15)]
)
def test_temperatures(read, heading, value):
    column = Column("temperature_c", maximum=35, aliases=("temp",))
    schema = Table("tows", (Column("year", "year"), column))
    table, _ = read({"tows.csv": f"year,{heading}\n2023,{value}"}, schema=schema)
    assert table["temperature_c"] == pytest.approx([5])


@pytest.mark.parametrize(
    ("text", "heading", "told"),
    [
        ("year,Thousands caught\n2023,5", "Thousands caught", "may name another unit"),
        ("year,catch,unit\n2023,5,thousands", "catch", 'units = { catch = "thousands" }'),
        ("year,catch\n2023,5\n2024,9999", "catch", "missing_values = [9999]"),
    ],
)
def test_a_number_that_may_mean_another_is_cautioned(read, text, heading, told):
    assert told in read({"tows.csv": text}, f'[tables.tows]\ncolumns.catch = "{heading}"')[1]


def test_a_lone_heading_is_not_split_at_its_spaces(read):
    schema = Table("tows", (Column("area_km2"),))
    assert read({"tows.csv": "Area (ha)\n200"}, schema=schema)[0] == {"area_km2": [2]}


def test_percentages_without_their_sign(read, refusal):
    schema, files = Table("tows", (Column("share", "share"),)), {"tows.csv": "share\n40\n0.5\n3%"}
    table, _ = read(files, advised(refusal(files, schema=schema)), schema)
    assert table == {"share": [0.4, 0.005, 0.03]}


def test_a_remedy_keeps_what_its_setting_holds_already(refusal):
    text = "year,catch,river,kind\n2023,5,N,a\n2023,6,S,a\n2023,6,S,b"
    message = refusal({"tows.csv": text}, '[tables.tows]\nkeep = { kind = "a" }')
    assert 'keep = { kind = "a", river = "N" }' in message


def test_the_unit_of_a_constant_is_converted(read):
    settings = "[tables.tows]\nconstants = { area_swept_ha = 2 }"
    table, notices = read({"tows.csv": "year,catch\n2023,5"}, settings)
    assert table["area_swept_km2"] == [0.02]
    assert "from ha to km2" in notices


def test_a_pattern_that_matches_only_a_hidden_sheet_is_refused(refusal):
    files = {"tows.xlsx": workbook({"About": [["Notes"]], "Old": ROWS}, hidden=["Old"])}
    assert 'the sheet "O*"' in refusal(files, '[tables.tows]\nsheet = "O*"')

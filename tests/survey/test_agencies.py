"""Surveys as agencies record them: other estimators and units, split rows, several species."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from seasalmon import survey
from seasalmon.assessment.project import Project
from seasalmon.core.errors import InputError
from seasalmon.survey import figures, values
from seasalmon.update import archive, scaffold
from seasalmon.update.compare import compare

HAULS = "year,catch,area_swept_km2\n2024,40,0.01\n2024,10,0.02\n2024,10,0.02\n"
SPECIES = """year,tow,species,catch,area_swept_km2,quality
2024,1,Chum,10,1,good
2024,1,Pink,30,1,good
2024,2,Chum,30,1,good
2024,3,Pink,6,1,good
2024,4,,0,1,good
"""
SPLIT = "year,tow_id,size,catch,area_swept_km2\n2024,1,S,1,1\n2024,1,L,3,1\n2024,2,S,8,1\n"


@pytest.fixture
def run(tmp_path):
    def fit(hauls=HAULS, strata="area_km2\n1000", toml="", **keywords):
        files = hauls if isinstance(hauls, dict) else {"hauls.csv": hauls}
        for name, text in (files | {"strata.csv": strata, "settings.toml": toml}).items():
            (tmp_path / name).write_text(text, "utf-8")
        return survey.fit(survey.load(tmp_path, draws=200, **keywords))

    return fit


def by_stock(result, column="abundance"):
    return result.abundance.set_index("stock")[column].to_dict()


def test_the_two_estimators_in_one_stratum(run):
    ratio, mean = run(), run(estimator="mean")
    assert ratio.headlines[0].value == pytest.approx(1.2)
    densities = np.array([4000, 500, 500])
    row = mean.abundance.squeeze()
    assert (row["abundance"], row["sd"]) == pytest.approx(
        (1000 * densities.mean(), 1000 * densities.std(ddof=1) / 3**0.5)
    )
    assert mean.hauls["share_of_estimate"].tolist() == pytest.approx([0.8, 0.1, 0.1])
    assert (row["lower"], row["upper"]) == pytest.approx((5e5, 4e6))
    assert values.values(ratio)["other_estimator"] == "+39%"


def test_weights_and_nautical_miles(run):
    result = run(HAULS.replace("catch", "Catch (lb)"), "area_nm2\n1000")
    answer = result.headlines[0]
    assert (answer.name, answer.unit) == ("Survey biomass", "tonnes")
    assert answer.value == pytest.approx(1200 * 0.45359237 * 1.852**2)


@pytest.mark.parametrize("row", ["2024,NA,0.02", "2024,5,0", "2024,5,"])
def test_the_remedy_for_a_spoilt_haul_leaves_it_out(run, row):
    with pytest.raises(InputError) as error:
        run(HAULS + row)
    (setting,) = re.findall(r"skip_rows = \S+", str(error.value))
    result = run(HAULS + row, toml=f"[tables.hauls]\n{setting}")
    assert result.headlines[0].value == pytest.approx(1.2)
    assert "row 5" in result.all_notices[0]


def test_a_row_is_left_out_of_one_file_alone(run):
    files = {"hauls_chum.csv": HAULS + "2024,,1", "hauls_pink.csv": HAULS + "2024,10,0.05"}
    with pytest.raises(InputError, match=r"hauls_chum\.csv, row 5.*skip_rows = \{ chum = \[5\] \}"):
        run(files)
    with pytest.raises(InputError, match="does not say which file"):
        run(files, toml="[tables.hauls]\nskip_rows = [5]")
    result = run(files, toml="[tables.hauls]\nskip_rows = { chum = [5] }")
    assert by_stock(result) == pytest.approx({"chum": 1.2e6, "pink": 0.7e6, "Total": 1.9e6})
    sd = by_stock(result, "sd")
    assert sd["Total"] == pytest.approx(np.hypot(sd["chum"], sd["pink"]))


def test_rows_that_are_parts_of_a_haul(run):
    assert run(SPLIT).abundance["abundance"].item() == 6000
    with pytest.raises(InputError, match='"grade" tells apart'):
        run(SPLIT.replace("size", "grade"))
    added = run(SPLIT.replace("size", "grade"), repeated_hauls="add")
    assert added.abundance["abundance"].item() == 6000
    assert run(SPLIT.replace("size", "vessel")).abundance["abundance"].item() == 4000
    with pytest.raises(InputError, match="may be parts of hauls"):
        run(SPLIT.replace("tow_id", "event key"))


def test_species_and_their_total(run):
    result = run(SPECIES, stocks={"pink": {"catchability": 0.5}}, subtotals={"P": ["Pink"]})
    assert by_stock(result) == {"Chum": 10_000, "Pink": 18_000, "P": 18_000, "Total": 28_000}
    combined = np.array([10 + 60, 30, 12, 0])
    assert by_stock(result, "sd")["Total"] == pytest.approx(1000 * combined.std(ddof=1) / 2)
    assert [h.name for h in result.headlines[:2]] == ["Survey abundance", "Survey abundance, Chum"]
    assert all("stock" in table for table in result.tables.values())


@pytest.mark.parametrize("column", ["species", "common name", "kind"])
def test_keeping_one_species_keeps_the_hauls_that_caught_none(run, column):
    toml = f'[tables.hauls]\nkeep = {{ "{column}" = "chum" }}'
    row = run(SPECIES.replace("species", column), toml=toml).abundance.squeeze()
    assert (row["hauls"], row["abundance"]) == (4, 10_000)


@pytest.mark.parametrize("leave_out", ["skip_rows = [7]", 'drop = { quality = "torn" }'])
def test_a_haul_left_out_is_not_counted_as_empty(run, leave_out):
    quality = "torn" if "drop" in leave_out else "good"
    hauls = f"{SPECIES}2024,5,Chum,,1,{quality}\n2024,5,Pink,9,1,{quality}"
    result = run(hauls, toml=f"[tables.hauls]\n{leave_out}")
    assert by_stock(result, "hauls")["Chum"] == 4


def test_unnamed_hauls_of_unequal_number_are_cautioned(run):
    result = run(SPECIES.replace("tow", "id").replace("2024,3,Pink,6,1,good\n", ""))
    assert any("Caution: The stocks or species have unequal" in n for n in result.all_notices)


def test_a_stock_that_is_the_sum_of_the_others(run):
    hauls = SPECIES + "2024,1,Salmon,40,1,\n2024,2,Salmon,30,1,\n2024,3,Salmon,6,1,"
    with pytest.raises(InputError, match=r'not_in_total = \["Salmon"\]'):
        run(hauls)
    found = by_stock(run(hauls, not_in_total=["Salmon"]))
    assert found["Total"] == found["Salmon"] == 19_000


def test_a_stock_without_a_year_does_not_stop_the_rest(run):
    result = run(SPECIES + "2025,1,Chum,1,1,\n2025,2,Chum,3,1,")
    assert [(h.year, h.value) for h in result.headlines] == [
        (2025, 0.002),
        (2025, 0.002),
        (2024, 0.009),
    ]
    assert any("no row for Pink in 2025" in notice for notice in result.all_notices)


def test_an_export_is_read_by_the_lines_that_its_refusal_prints(run):
    files = {"export.csv": HAULS.replace("catch,area_swept_km2", "Total catch,Area fished (ha)")}
    with pytest.raises(InputError) as error:
        run(files)
    result = run(files, toml=str(error.value).partition("\n")[2])
    assert result.headlines[0].value == pytest.approx(120)


def test_the_hauls_are_not_offered_as_the_missing_strata(tmp_path):
    (tmp_path / "hauls.csv").write_text(HAULS, "utf-8")
    with pytest.raises(InputError, match=r"strata\.csv: the file is missing[^\n]*$"):
        survey.load(tmp_path)


def test_files_of_one_stock_are_joined(run):
    files = {"hauls_east.csv": HAULS, "hauls_west.csv": HAULS.replace("40", "90")}
    assert 'stack = ""' in run(files).all_notices[0]
    assert run(files, toml='[tables.hauls]\nstack = ""').headlines[0].value == pytest.approx(1.7)


def test_a_setting_for_a_stock_that_is_not_there(run):
    with pytest.raises(InputError, match=r'names "Pinc".* Use "Pink"'):
        run(SPECIES, stocks={"Pinc": {"catchability": 0.5}})


@settings(max_examples=10, deadline=None)
@given(st.permutations(SPECIES.splitlines()[1:]))
def test_the_order_of_records_has_no_effect(tmp_path_factory, rows):
    def fitted(lines):
        folder = tmp_path_factory.mktemp("survey")
        (folder / "hauls.csv").write_text("\n".join([SPECIES.split()[0], *lines]), "utf-8")
        (folder / "strata.csv").write_text("area_km2\n1000", "utf-8")
        table = survey.fit(survey.load(folder, draws=100), sensitivity=False).abundance
        return table.set_index("stock").sort_index()

    pd.testing.assert_frame_equal(fitted(rows), fitted(SPECIES.splitlines()[1:]))


def test_a_panel_for_each_species():
    result = survey.fit(survey.load(Path(__file__).parent / "other_species"))
    titles = [axes.get_title("left") for axes in figures.abundance(result).axes]
    assert titles == ["Chum", "Coho", "Pink", "Chum and pink", "Total"]


def test_a_renamed_export_is_archived_and_compared_as_data(tmp_path, seasalmon):
    scaffold.create(tmp_path, ["survey"])
    data = tmp_path / "data/survey"
    for path in data.iterdir():
        path.unlink()

    def save(file, hauls):
        how = f'[tables.hauls]\nfile = "{file}"\nkeep = {{ species = "chum" }}'
        what_if = '[what_if.Pink]\ntables.hauls.keep = { species = "pink" }'
        (data / "settings.toml").write_text(f"draws = 100\n{how}\n{what_if}", "utf-8")
        (data / file).write_text(hauls, "utf-8")

    (data / "strata.csv").write_text("area_km2\n1000000", "utf-8")
    save("2024 export.csv", SPECIES)
    assert seasalmon("archive", "2024", tmp_path, "--jobs", "1").returncode == 0
    (data / "2024 export.csv").unlink()
    save("2025 export.csv", SPECIES.replace("2,Chum,30", "2,Chum,34") + "2025,1,Chum,20,1,")
    project = Project(tmp_path)
    bridge = compare(project, archive.read(project, "2024"), "survey").bridge.iloc[0]
    assert bridge[["was", "revised_data", "new_data", "settings"]].tolist() == [10, 1, 9, 0]
    assert project.result("survey").tables["what_if"].shape == (1, 5)


def test_several_areas_without_names_are_not_read_as_the_first(run):
    with pytest.raises(InputError, match="no names of strata"):
        run(strata="region,area_km2\nN,500\nS,500")


def test_a_tow_may_be_given_by_its_distance(run):
    hauls = "Date,catch,distance_nm,width_m\n2024-08-01,10,1,20\n02/08/2024,30,1,20"
    row = run(hauls, toml='[tables.hauls]\ncolumns = { year = "Date" }').abundance.squeeze()
    assert (row["year"], row["abundance"]) == pytest.approx((2024, 20_000 / (1.852 * 0.02)))


def test_one_remedy_leaves_out_every_spoilt_haul(run):
    hauls = HAULS + "2024,,0.02\n" * 6 + "2024,5,0"
    with pytest.raises(InputError) as error:
        run(hauls)
    (setting,) = set(re.findall(r"skip_rows = \[.*?\]", str(error.value)))
    assert run(hauls, toml=f"[tables.hauls]\n{setting}").headlines[0].value == pytest.approx(1.2)


def test_part_of_a_haul_is_not_to_be_left_out(run):
    with pytest.raises(InputError, match=r"in every row of a haul\.$"):
        run(SPLIT.replace("L,3,1", "L,3,"))


def test_neither_a_row_without_area_nor_a_subtotal_becomes_an_empty_haul(run):
    hauls = SPECIES.replace("1,Pink,30,1", "1,Pink,30,") + "2024,,Total,76,4,"
    result = run(hauls, toml='[tables.hauls]\nskip_rows = [3]\ndrop = { species = "Total" }')
    assert by_stock(result, "hauls") == {"Chum": 4, "Pink": 3, "Total": 4}
    assert by_stock(result, "area_km2")["Total"] == 1000


@pytest.mark.parametrize(
    ("hauls", "told"),
    [
        ("key,catch,area_swept_km2\na,1,1\na,2,1\nb,3,2\nb,4,2", 'columns = { haul = "key" }'),
        ("stock,species,catch,area_swept_km2\nA,chum,1,1\nA,pink,2,1", 'than one "species"'),
        ("performance,catch,area_swept_km2\ngood,9,1\ntorn,0,1", "spoilt hauls"),
    ],
)
def test_a_skipped_column_that_changes_the_answer(run, hauls, told):
    notices = run(hauls, toml="[tables.hauls]\nconstants = { year = 2024 }").all_notices
    assert any(notice.startswith("Caution") and told in notice for notice in notices)


RETOWED = "year,set,catch,area_swept_km2,{}\n2024,1,0,1,torn\n2024,1,10,1,good\n2024,2,30,1,good\n"


def test_a_station_towed_again_does_not_make_other_spoilt_hauls_empty(run):
    hauls = RETOWED.format("quality") + "2024,3,2,1,torn"
    row = run(hauls, toml='[tables.hauls]\ndrop = { quality = "torn" }').abundance.squeeze()
    assert (row["hauls"], row["abundance"]) == (2, 20_000)


def test_a_column_that_is_guessed_to_divide_the_catch_is_cautioned(run):
    hauls = RETOWED.format("net") + "2024,3,2,1,torn"
    notices = run(hauls, toml='[tables.hauls]\ndrop = { net = "torn" }').all_notices
    assert any(notice.startswith("Caution: hauls.csv, row 5") for notice in notices)


def test_keeping_one_species_by_the_heading_of_a_renamed_column(run):
    toml = '[tables.hauls]\ncolumns = { stock = "kind" }\nkeep = { kind = "chum" }'
    row = run(SPECIES.replace("species", "kind"), toml=toml).abundance.squeeze()
    assert (row["hauls"], row["abundance"]) == (4, 10_000)


def records(*rows):
    return "year,haul,species,catch,area_swept_km2\n" + "\n".join(f"2024,{row}" for row in rows)


def test_the_assessed_part_of_a_total_varies_as_its_own_fish_do(run):
    hauls = records("1,Chum,10,1", "2,Chum,10,1", "1,Pink,0,1", "2,Pink,1000,1")
    total = run(hauls, stocks={"pink": {"stock_share": 0.01}}).abundance.iloc[-1]
    assessed = total[["stock_abundance", "stock_sd", "stock_lower", "stock_upper"]]
    assert assessed.tolist() == pytest.approx([15_000, 5000, 10_000, 20_000])
    assert total[["abundance", "sd"]].tolist() == pytest.approx([510_000, 500_000])


def test_hauls_of_other_names_are_not_paired_for_their_equal_areas(run):
    result = run(records("1,Chum,10,1", "2,Chum,30,1", "3,Pink,30,1", "4,Pink,10,1"))
    assert by_stock(result, "sd")["Total"] == pytest.approx(np.hypot(10_000, 10_000))


def test_a_haul_whose_area_differs_between_species_is_cautioned(run):
    result = run(records("1,Chum,10,1", "2,Chum,30,1", "1,Pink,30,1", "2,Pink,10,1.001"))
    assert result.all_notices[0].startswith("Caution: hauls.csv, row 5: a haul's name recurs")


def test_a_stock_absent_from_one_of_its_own_strata_did_not_miss_it(run):
    hauls = "year,stratum,haul,species,catch,area_swept_km2\n"
    hauls += "2024,A,1,Chum,5,1\n2024,A,1,Pink,5,1\n2024,B,2,Pink,5,1\n2024,C,3,Pink,5,1"
    strata = "stock,stratum,area_km2\nChum,A,10\nChum,B,10\nPink,A,10\nPink,B,20\nPink,C,30"
    result = run(hauls, strata)
    assert result.strata.query("stock == 'Chum'")["abundance"].tolist() == [50, 0]
    assert by_stock(result, "area_km2")["Total"] == 60


def test_the_chapter_counts_the_catch_of_its_own_year_and_stocks(run):
    hauls = SPECIES + "2024,1,Salmon,40,1,\n2023,1,Coho,7,1,\n2023,2,Coho,1,1,"
    result = run(hauls, not_in_total=["Salmon"], interval=0.975)
    named = values.values(result)
    assert named["catch"] == "76" and named["by_stock"]["occupied"].tolist()[:3] == [2, 2, 1]
    assert "The CV in 2023 is 75% for Coho." in result.checks[2].finding
    assert result.headlines[0].interval.startswith("97.5%")

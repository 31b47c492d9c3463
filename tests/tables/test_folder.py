"""Settings, sources and the files of a data folder."""

import pytest

from seasalmon import forecast, yield_loss
from seasalmon.assessment.assess import assess
from seasalmon.core import methods
from seasalmon.core.errors import InputError
from seasalmon.tables.findings import told_once


@pytest.fixture
def data(example_copy):
    return example_copy("yield_loss")


def edit(path, old, new):
    path.write_text(path.read_text("utf-8").replace(old, new), "utf-8")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (
            "\nnatural_mortalty = 0.2",
            'row 2: "natural_mortalty" is not a setting. Use "natural_mortality"',
        ),
        ("growth_caps = [{quarter = 1, sex = 'M', rat = 1}]", 'Use "rate"'),
        ("stock_proportion = 90", "stock_proportion = 90: should be less than or equal to 1"),
        ("stock_proportion = true", "should be a valid number"),
        ("stock_proportion = nan", "finite"),
        ("stock_proportion = 0,9", "not valid TOML"),
        ("stock_proportion\u00a0= 0.9", "no-break or full-width"),
        ('[what_if."C:\\survey"]', "Write / in place of each"),
        (
            "[[growth_caps]]\nquarter = 1\nsex = 'M'\nrate = 1\ndraws = 200",
            "above the first [heading]",
        ),
        pytest.param("draws = " + "9" * 5000, "not valid TOML", id="endless number"),
        pytest.param("#" * 1_000_001, "limit of 1 MB", id="too large"),
        ("encoding = 'klingon'", "not a known encoding"),
        ("[what_if.High]\nmortality = 1", '[what_if."High"]: "mortality" is not a setting'),
        ("[what_if]\nnatural_mortality = 1", "outside a named case"),
    ],
)
def test_bad_settings(data, settings, message):
    (data / "settings.toml").write_text(settings, "utf-8")
    edit(data / "catch.csv", "21487", "-1")
    with pytest.raises(InputError) as error:
        yield_loss.load(data)
    assert message in str(error.value)
    assert "-1 is negative" in str(error.value)


def test_settings_and_sources_are_found_in_any_case(data):
    (data / "settings.toml").rename(data / "Settings.TOML")
    (data / "sources.toml").rename(data / "SOURCES.toml")
    inputs = yield_loss.load(data)
    assert inputs.settings.stock_proportion == 0.9
    assert {source.status for source in inputs.record.sources} == {"published"}
    assert inputs.record.notices == []


def test_two_files_for_one_input(data):
    (data / "Catch.TSV").write_text("", "utf-8")
    with pytest.raises(InputError, match="are the same input"):
        yield_loss.load(data)


def test_a_misnamed_optional_table_is_noticed(data):
    (data / "run.csv").write_text("year,run\n1980,5", "utf-8")
    assert "not used: run.csv" in yield_loss.load(data).record.notices[0]


def test_a_changed_file_loses_its_source_and_subject(data):
    edit(data / "catch.csv", "21487", "21488")
    record = yield_loss.load(data).record
    assert (record.sources_of(["catch"])[0].status, record.subject) == ("unrecorded", "")
    assert "Unchanged from the example: settings.toml and inshore.csv" in record.notices[1]


def test_a_changed_simulated_file_keeps_its_warning(data):
    edit(data / "sources.toml", "published", "simulated")
    edit(data / "catch.csv", "21487", "21488")
    record = yield_loss.load(data).record
    assert record.sources_of(["catch"])[0].status == "simulated"
    assert "catch.csv (still labelled simulated)" in record.notices[0]


def test_what_if_is_a_column_beside_the_base_case(data):
    with (data / "settings.toml").open("a", encoding="utf-8") as settings:
        settings.write('\n[what_if."Higher mortality"]\nnatural_mortality = 0.3\n')
    row = assess("yield_loss", data).what_if.set_index("quantity").loc["Yield-loss ratio"]
    assert (round(row["base_case"], 2), round(row["Higher mortality"], 2)) == (2.36, 1.98)


@pytest.mark.parametrize("method", methods.METHODS)
def test_every_bundled_file_has_its_source_on_record(method):
    record = methods.module(method).load(methods.example(method)).record
    assert [
        s.file for s in record.sources if s.status == "unrecorded" and "settings" not in s.name
    ] == []
    assert not [notice for notice in record.notices if "sources.toml" in notice]


def test_the_encoding_setting_covers_the_toml_files(data):
    (data / "settings.toml").write_text('encoding = "cp1251"\n[what_if."Выше"]\nseed = 2', "cp1251")
    (data / "sources.toml").write_text('[catch]\nstatus = "observed"\nsubject = "Кета"', "cp1251")
    record = yield_loss.load(data).record
    assert (record.subject, list(record.what_if)) == ("Кета", ["Выше"])
    (data / "settings.toml").unlink()
    assert "sources.toml is not UTF-8" in yield_loss.load(data).record.notices[0]


def test_shift_jis_in_settings(data):
    settings = data / "settings.toml"
    settings.write_text("stock_proportion = 0.5  # 漁獲、表\n", "cp932")
    assert yield_loss.load(data).settings.stock_proportion == 0.5
    for name in ["漁獲、調査", "表"]:  # not Windows-1252; ends in the byte of a backslash
        settings.write_text(case := f'[what_if."{name}"]\nseed = 2', "cp932")
        with pytest.raises(InputError, match=r'top of settings\.toml: encoding = "shift_jis"'):
            yield_loss.load(data)
        settings.write_text(f' encoding = "shift_jis"\n{case}', "cp932")
        assert list(yield_loss.load(data).record.what_if) == [name]


def test_a_source_of_no_file_is_noticed(data):
    (data / "sources.toml").write_text('[cacth]\nstatus = "simulated"', "utf-8")
    assert "no file: cacth" in yield_loss.load(data).record.notices[0]


def test_a_renamed_example_keeps_its_warning(example_copy):
    data = example_copy("forecast")
    (data / "brood.csv").rename(data / "Egegik brood.csv")
    record = forecast.load(data, survey=None, models=[]).record
    assert record.sources_of(["Egegik brood"])[0].status == "simulated"


def test_the_notices_of_a_linked_method_are_passed_on(example_copy):
    data, survey = example_copy("forecast"), example_copy("survey")
    edit(survey / "strata.csv", "area_km2\n", "area_km2,depth\n")
    assert "survey: strata.csv: columns not used: depth." in forecast.load(data).record.notices


def test_a_fault_in_the_settings_does_not_lose_the_encoding(data):
    (data / "settings.toml").write_text('encoding = "shift_jis"\ndraws = 1', "utf-8")
    (data / "runs.csv").write_text("漁獲、調査\nyear,run\n1980,500000", "cp932")
    with pytest.raises(InputError) as error:
        yield_loss.load(data)
    assert len(error.value.args) == 1


def test_what_is_said_of_several_files_is_said_once():
    notices = ["a.csv: row 1.", "Other: row 1.", "Caution: a.csv: row 1.", "b.csv: row 1."]
    assert told_once(notices * 2, ["a.csv", "b.csv"]) == [
        "a.csv and b.csv: row 1.",
        "Other: row 1.",
        "Caution: a.csv: row 1.",
    ]

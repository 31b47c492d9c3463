"""The chapter of changes is fit to publish."""

import shutil
import subprocess
import sys
import tomllib
import zipfile

import pandas as pd
import pytest

from seasalmon.assessment.project import Project
from seasalmon.commands import prepare
from seasalmon.core.errors import InputError
from seasalmon.core.result import Headline
from seasalmon.pages import Changes
from seasalmon.tables.settings import flattened
from seasalmon.update import archive, scaffold
from seasalmon.update.bridge import STEPS
from seasalmon.update.compare import compare, verdict
from seasalmon.update.differences import condensed, setting_changes


@pytest.fixture
def project(tmp_path):
    scaffold.create(tmp_path / "report", ["survey"])
    return Project.at(tmp_path / "report")


def test_a_first_assessment_is_not_compared_with_itself(project):
    results = prepare.fit(project)
    manifest = archive.write(project, "2005", results) / "archive.json"
    assert archive.previous(project, results) is None
    value = str(results["survey"].headlines[0].value)
    manifest.write_text(manifest.read_text("utf-8").replace(value, "1.0"), "utf-8")
    assert archive.previous(project, results).label == "2005"  # the software has moved a number


def test_a_fit_without_random_numbers_has_no_monte_carlo_error():
    assert verdict(Headline("Run", 10), Headline("Run", 11)) == "changed"


def test_an_added_year_is_one_line_and_numbers_are_rounded():
    added = [("runs", "added", f"year 2026, age {a}", "", "", "run 1") for a in range(18)]
    revised = [
        ("runs", "revised", "year 2024, age 1.2", "run", "0.123456789", "9.87121357821804e-07"),
        ("runs", "revised", "year 2025, age 1.2", "run", "1.0000001", "1.0000002"),
    ]
    rows = pd.DataFrame(added + revised, columns=["input", "change", "row", "column", "was", "now"])
    assert condensed(rows)[["row", "was", "now"]].to_numpy().tolist() == [
        ["year 2026", "", "18 rows"],
        ["year 2024, age 1.2", "0.1235", "9.871e−07"],
        ["year 2025, age 1.2", "1.0000001", "1.0000002"],
    ]


@pytest.mark.parametrize(
    ("was", "now"),
    [({}, {"a": 1}), (None, {"a": 1, "b": None}), ([], [{"name": "m", "terms": ["x"]}])],
)
def test_one_new_setting_counts_once(was, now):
    assert len(setting_changes(flattened({"s": was}), flattened({"s": now}))) == 1


def test_a_reviewer_renders_the_zip_to_the_same_numbers(project, seasalmon, tmp_path, page_text):
    config = project.root / "_quarto.yml"
    dated = [line for line in config.read_text("utf-8").splitlines() if line.startswith("  date:")]
    config.write_text(config.read_text("utf-8").replace(dated[0], "  date: '2004'"), "utf-8")
    (project.root / ".secret").write_text("not for review", "utf-8")
    assert seasalmon("archive", "2005", project.root, "--zip").returncode == 0
    answer = project.result("survey").headlines[0].amount
    with zipfile.ZipFile(project.root / "archive/2005.zip") as bundle:
        assert [name for name in bundle.namelist() if "/." in name] == []
        bundle.extractall(tmp_path / "review")
    shutil.rmtree(project.root)

    report, software = tmp_path / "review/2005", tmp_path / "review/2005/_software"
    pins = tomllib.loads((software / "pyproject.toml").read_text("utf-8"))["project"]
    assert f"pandas=={pd.__version__}" in pins["dependencies"]
    command = [sys.executable, "-m", "seasalmon", "compare", "2005", report]
    compared = subprocess.run(command, cwd=software, capture_output=True, encoding="utf-8").stdout
    assert "The software is the same" in compared and "Unchanged from" in compared
    done = seasalmon("render", report, "--engine", "builtin", "--to", "html", cwd=software)
    assert answer in page_text(report / "_book/index.html")
    changes = page_text(report / "_book/report/changes.html")
    assert "no earlier assessment" in changes
    assert "dated 2004, but the data run to 2005" in changes and "dated 2004" in done.stderr


def test_a_file_read_through_the_settings_is_archived_and_bridged(project):
    data = project.data("survey")
    hauls = pd.read_csv(data / "hauls.csv").rename(columns={"catch": "Fish"})
    (data / "hauls.csv").unlink()
    settings = (data / "settings.toml").read_text("utf-8")

    def export(name, table):
        table.to_csv(data / name, index=False)
        reading = f'[tables.hauls]\nfile = "{name}"\ncolumns = {{ catch = "Fish" }}'
        (data / "settings.toml").write_text(f"{settings}\n{reading}", "utf-8")

    export("2004 export.csv", hauls[hauls["year"] < 2005])
    archive.write(project, "2004", prepare.fit(project))
    (data / "2004 export.csv").unlink()
    export("2005 export.csv", hauls)
    changes = compare(project, archive.read(project, "2004"), "survey")
    assert changes.bridge.loc[0, list(STEPS)].ne(0).tolist() == [False, False, True, False]
    assert changes.settings.empty and set(changes.rows["change"]) == {"added"}


def test_a_misnamed_table_of_changes_is_refused_with_the_nearest_name():
    with pytest.raises(InputError, match='Use "bridge"'):
        Changes.table(None, "brige")

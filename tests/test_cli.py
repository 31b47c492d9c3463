import subprocess
import sys

import pandas as pd
import pytest
from typer.testing import CliRunner

from seasalmon import cli
from seasalmon.assessment import ledger
from seasalmon.core import methods
from seasalmon.update import scaffold
from seasalmon.yield_loss import ledger as yield_loss_ledger


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_help_imports_nothing_heavy():
    code = "import sys, seasalmon.cli; sys.exit(bool({'numpy', 'pandas'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_run_writes_its_files_and_a_failed_run_leaves_them(seasalmon, example_copy, tmp_path):
    data, out = example_copy("yield_loss"), tmp_path / "résultats 1"
    out.mkdir()
    (out / "mine.txt").write_text("notes", "utf-8")
    inputs = contents(data)
    assert seasalmon("run", "yield_loss", "--data", data, "--out", out).returncode == 0
    assert round(pd.read_csv(out / "summary.csv")["ratio"][0], 2) == 2.36
    good = contents(out)
    assert {"mine.txt", "by_age.png", "inputs.csv"} <= set(good)

    assert seasalmon("run", "yield_loss", "--data", data, "--out", data).returncode == 2
    assert contents(data) == inputs
    (data / "catch.csv").write_bytes(inputs["catch.csv"].replace(b"21487", b"-1"))
    failed = seasalmon("run", "yield_loss", "--data", data, "--out", out)
    assert (failed.returncode, contents(out)) == (2, good)
    assert "catch.csv, row 3, column catch: -1 is negative" in failed.stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run forcast --data . --out o", 'Use "forecast"'),
        ("run survey --data nowhere --out o", "no such folder"),
        ("render", "is not a report"),
        ("new x --methods survey,trawl", 'no method "trawl"'),
    ],
)
def test_mistakes_of_usage(seasalmon, tmp_path, arguments, message):
    done = seasalmon(*arguments.split(), cwd=tmp_path)
    assert (done.returncode, list(tmp_path.iterdir())) == (2, [])
    assert message in done.stderr


def test_check_lists_the_problems_of_every_method(seasalmon, tmp_path):
    scaffold.create(tmp_path, ["yield_loss", "survey"])
    assert seasalmon("check", tmp_path).returncode == 0
    (tmp_path / "data/yield_loss/inshore.csv").unlink()
    (tmp_path / "data/survey/settings.toml").write_text("catchabilty = 1", "utf-8")
    done = seasalmon("check", tmp_path)
    assert done.returncode == 2
    assert "inshore.csv: the file is missing" in done.stderr
    assert 'Use "catchability"' in done.stderr


def test_new_never_overwrites(seasalmon, tmp_path):
    (tmp_path / "index.qmd").write_text("mine", "utf-8")
    assert seasalmon("new", tmp_path).returncode == 2
    assert contents(tmp_path) == {"index.qmd": b"mine"}


def test_verify_fails_when_a_value_that_should_agree_does_not(monkeypatch):
    monkeypatch.setattr(ledger, "with_ledger", lambda: ["yield_loss"])
    passing = CliRunner().invoke(cli.app, ["verify"])
    assert passing.exit_code == 0
    assert "No value fails" in passing.output
    wrong = {"worked_adults": 196, "worked_impact": 9.01}
    monkeypatch.setattr(yield_loss_ledger, "_worked", lambda: wrong)
    failing = CliRunner().invoke(cli.app, ["verify"])
    assert failing.exit_code == 1
    assert "FAILS: 1" in failing.output


def test_the_methods_have_their_four_places():
    for method in methods.METHODS:
        for place in [f"report/{method}.qmd", f"data/{method}", f"tests/{method}/other_stock"]:
            assert (scaffold.TEMPLATE / place).exists()


def test_run_removes_only_its_own_old_files_and_spares_any_data_folder(tmp_path):
    def run(method, out):
        arguments = ["run", method, "--data", str(methods.example(method)), "--out", str(out)]
        return CliRunner().invoke(cli.app, [*arguments, "--jobs", "1"])

    assert run("yield_loss", tmp_path).exit_code == run("survey", tmp_path).exit_code == 0
    assert {"summary.csv", "abundance.csv"} <= set(contents(tmp_path))
    (tmp_path / "data" / "survey").mkdir(parents=True)
    assert "is a data folder" in str(run("survey", tmp_path / "data" / "survey").exception)


def test_a_failed_fit_is_in_the_report_and_the_exit_status(seasalmon, tmp_path, page_text):
    scaffold.create(tmp_path, ["transect"])
    settings = tmp_path / "data/transect/settings.toml"
    quick = "sample_size = 200\nleave_out_years = [1993, 1996, 1997, 1998, 1999]\n"

    def render():
        done = seasalmon("render", tmp_path, "--engine", "builtin", "--to", "html")
        warned = "failed its checks" in page_text(tmp_path / "_book/index.html")
        return done.returncode, "FAILED transect" in done.stderr, warned

    settings.write_text(quick + 'sampler = "sir"\nprior_draws = 20000', "utf-8")
    assert render() == render() == (1, True, True)
    settings.write_text(quick, "utf-8")
    assert render() == (0, False, False)

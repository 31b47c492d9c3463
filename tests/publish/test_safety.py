"""A failed, interrupted or concurrent render loses nothing."""

import errno
import json
import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from seasalmon.core import methods
from seasalmon.core.errors import RenderError
from seasalmon.publish import execute
from seasalmon.publish.memo import remembered
from seasalmon.publish.render import render
from seasalmon.publish.source import Cell, CellOptions, Source


def contents(project):
    return {path: path.read_bytes() for path in (project / "_book").rglob("*") if path.is_file()}


def chapter(project):
    return (project / "_book/report/own.html").read_text(encoding="utf-8")


@pytest.fixture
def good(project_with):
    """A project with a good report, and that report's files."""
    project = project_with("First edition.")
    render(project, engine="builtin")
    return project, contents(project)


def test_failure_leaves_the_last_report(good, project_with, engine):
    project, before = good
    with pytest.raises(RenderError):
        render(project_with("Second edition, @fig-absent."), engine=engine)
    assert contents(project) == before


@pytest.mark.parametrize("method", ["write_text", "write_bytes", "rename"])
def test_full_disk_leaves_the_last_report(good, project_with, monkeypatch, method):
    project, before = good
    project_with("Second edition.")
    original = getattr(Path, method)

    def full(path, *arguments, **options):
        if "site" in path.parts or path.name == "new":
            raise OSError(errno.ENOSPC, "No space left on device")
        return original(path, *arguments, **options)

    monkeypatch.setattr(Path, method, full)
    with pytest.raises(RenderError, match="No space left"):
        render(project, engine="builtin")
    assert contents(project) == before


def test_killed_render_leaves_the_last_report_and_frees_the_lock(good, project_with):
    project, before = good
    project_with("```{python}\nimport time\nopen('begun', 'w').close()\ntime.sleep(60)\n```")
    code = "from seasalmon.publish.render import render; render('.', engine='builtin')"
    with subprocess.Popen([sys.executable, "-c", code], cwd=project) as running:
        while not (project / "begun").exists():
            assert running.poll() is None
            time.sleep(0.05)
        running.kill()
    assert contents(project) == before
    render(project_with("Second edition."), ["html"], "builtin")
    assert "Second edition." in chapter(project)


def test_two_renders_take_turns(project_with):
    project, events = project_with("Text."), []

    def prepare():
        events.append((project / "_book").exists())
        time.sleep(0.3)

    with ThreadPoolExecutor() as pool:
        jobs = [pool.submit(render, project, ["html"], "builtin", prepare) for _ in range(2)]
    assert [job.result() for job in jobs] == ["builtin", "builtin"]
    assert events == [False, True]


def test_format_left_out_is_set_aside_and_reported(good, project_with, caplog):
    project, before = good
    render(project_with("Second edition."), ["html"], "builtin")
    assert not (project / "_book/report.pdf").exists()
    set_aside = project / ".seasalmon/previous/report.pdf"
    assert set_aside.read_bytes() == before[project / "_book/report.pdf"]
    assert "report.pdf" in caplog.text


def test_reviewers_edits_and_files_survive(project_with):
    project = project_with("Text.")
    render(project, ["docx"], "builtin")
    (project / "_book/report.docx").write_bytes(b"tracked changes")
    (project / "_book/comments.txt").write_bytes(b"comments")
    for _ in range(2):
        render(project, ["docx"], "builtin")
    (edited,) = (project / "_book").glob("report-edited-*.docx")
    assert edited.read_bytes() == b"tracked changes"
    assert (project / "_book/comments.txt").read_bytes() == b"comments"
    assert (project / "_book/report.docx").read_bytes().startswith(b"PK")


def test_cells_run_in_this_interpreter_whatever_kernels_the_user_has(
    project_with, engine, tmp_path, monkeypatch
):
    for name in ("python3", "anaconda"):
        spec = {"argv": ["no-such-python"], "display_name": name, "language": "python"}
        (tmp_path / "kernels" / name).mkdir(parents=True)
        (tmp_path / "kernels" / name / "kernel.json").write_text(json.dumps(spec), encoding="utf-8")
    monkeypatch.setenv("JUPYTER_PATH", str(tmp_path))
    monkeypatch.setenv("JUPYTER_DATA_DIR", str(tmp_path))
    cell = "```{python}\nimport sys\n```"
    project = project_with(f"{cell}\n\nSame: `{{python}} sys.prefix == {sys.prefix!r}`.")
    render(project, ["html"], engine)
    assert "Same: True." in chapter(project)


def test_a_change_of_prose_runs_no_cell_and_nothing_is_ever_stale(project_with, monkeypatch):
    cells = "```{python}\nfrom seasalmon.pages import Chapter\n\nc = Chapter('survey')\n"
    cells += "v = c.values()\nc.table('abundance')\n```\n\n%s `{python} v.catchability`."
    project = project_with(cells % "It is")
    data = shutil.copytree(methods.example("survey"), project / "data/survey")
    calls, run = [], execute._cell
    monkeypatch.setattr(execute, "_cell", lambda *given: calls.append(1) or run(*given))

    def runs(text):
        calls.clear()
        render(project_with(text), ["html"], "builtin")
        return len(calls)

    assert runs(cells % "It is") == 1
    assert runs(cells % "We take") == 0 and "We take" in chapter(project)
    (project / "_generated/survey/abundance.csv").write_text("another render's")
    assert runs(cells % "We take") == 1
    (data / "settings.toml").write_text("catchability = 0.77")
    assert runs(cells % "We take") == 1 and "We take 0.77" in chapter(project)


@pytest.mark.parametrize(
    "code", ["import os", "open('a')", "from own import a", "%time 1", "c = 1; c.project"]
)
def test_an_authors_own_python_always_runs(tmp_path, code):
    source = Source("a.qmd", [Cell(1, code, CellOptions())])
    assert [remembered(tmp_path, source, lambda n=n: [n]) for n in "12"] == [["1"], ["2"]]

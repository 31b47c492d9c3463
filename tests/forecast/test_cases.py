"""The real addresses are never requested: every download here is from this machine."""

import hashlib
import shutil
import socket
import threading
import tomllib
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest

from seasalmon import forecast
from seasalmon.core.errors import InputError
from seasalmon.update import cases

SERIES = b"year,run\n2020,5\n2021,7\n2022,6\n"


@pytest.fixture
def served(tmp_path, monkeypatch):
    """The folder of a server on loopback, which a case named "ours" downloads from."""
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    folder, case = tmp_path / "served", tmp_path / "cases" / "ours"
    folder.mkdir()
    (folder / "Our series.csv").write_bytes(SERIES)
    server = HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=folder))
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    shutil.copytree(cases.CASES / "southeast_pink", case)
    (case / "settings.toml").write_text('response = "run"')
    (case / "case.toml").write_text(
        f'title = "Ours"\naddress = "http://127.0.0.1:{server.server_port}"\n'
        f'files = {{ "Our series.csv" = "{hashlib.sha256(SERIES).hexdigest()}" }}'
    )
    monkeypatch.setattr(cases, "CASES", case.parent)
    yield folder
    server.shutdown()
    server.server_close()


def test_a_download_makes_a_project_with_no_example_in_it(served, tmp_path):
    cases.create(tmp_path / "new", "ours")
    assert [path.name for path in (tmp_path / "new/data").iterdir()] == ["forecast"]
    assert forecast.load(tmp_path / "new/data/forecast").series.response.sum() == 18
    assert "title: 'Ours'" in (tmp_path / "new/_quarto.yml").read_text("utf-8")


@pytest.mark.parametrize("by_hand", [False, True])
def test_a_changed_file_is_refused_and_nothing_is_made(served, tmp_path, by_hand):
    (served / "Our series.csv").write_bytes(SERIES.replace(b"7", b"8"))
    with pytest.raises(InputError, match="SHA-256 differs"):
        cases.create(tmp_path / "new", "ours", str(served) if by_hand else None)
    assert not (tmp_path / "new").exists()


def test_with_no_network_it_says_which_files_to_get(served, tmp_path):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match=r"(?s)--from FOLDER.*/Our%20series\.csv"):
            cases.create(tmp_path / "new", "ours", f"http://127.0.0.1:{closed.getsockname()[1]}")


def test_the_pink_case_gives_the_published_forecast(public, seasalmon, tmp_path):
    made = seasalmon(
        "new", tmp_path, "--case", "southeast_pink", "--from", public("secm_pink_2026")
    )
    assert made.returncode == 0
    result = forecast.fit(forecast.load(tmp_path / "data/forecast"), sensitivity=False)
    assert (result.headlines[0].amount, result.headlines[0].limits) == (
        "19.3 million fish",
        "12.6–29.8",
    )


def test_the_bristol_bay_case_has_eight_rivers_and_two_districts(public, tmp_path):
    cases.create(tmp_path, "bristol_bay", str(public("bristol_bay")))
    inputs = forecast.load(tmp_path / "data/forecast")
    assert [len(stocks) for stocks in inputs.regions["age_table"].sums.values()] == [8, 3, 3]
    assert {s.status for s in inputs.record.sources if s.name != "settings"} == {"published"}


@pytest.mark.parametrize(
    ("case", "source"), [("bristol_bay", "bristol_bay"), ("southeast_pink", "secm_pink_2026")]
)
def test_an_address_names_the_commit_that_the_files_came_from(public, case, source):
    address = tomllib.loads((cases.CASES / case / "case.toml").read_text("utf-8"))["address"]
    owner, repository, commit = address.split("/")[3:6]
    credit = (public(source) / "SOURCE.md").read_text("utf-8")
    assert f"{owner}/{repository}, commit {commit}" in credit

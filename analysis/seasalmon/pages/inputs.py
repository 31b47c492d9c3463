"""The appendix of inputs, settings and versions."""

from dataclasses import asdict

import pandas as pd

from seasalmon.assessment import cache
from seasalmon.core.result import Result, traced
from seasalmon.display.markdown import Columns
from seasalmon.pages.chapter import Page
from seasalmon.tables.settings import flattened, setting_text

CHECKSUM_DIGITS_SHOWN = 12
FILES: Columns = {
    "method": "Method",
    "file": "File",
    "status": "Status",
    "source": "Source",
    "sha256": ("SHA-256", lambda digest: digest[:CHECKSUM_DIGITS_SHOWN]),
}


class Inputs(Page):
    """The captions serve reports of format 1. Newer ones give "", and theirs in Markdown."""

    def __init__(self) -> None:
        super().__init__("inputs")
        self.results = self.project.results()

    def files(self, caption: str = "Every input file. The CSV has each checksum in full.") -> None:
        self.show("files", input_files(self.results), caption, FILES)

    def settings(
        self, caption: str = "The settings that were set, and each seed. The CSV has all."
    ) -> None:
        table = settings_in_force(self.results)
        shown = table[table["given"] | (table["setting"] == "seed")]
        lines = (shown["setting"] + " = " + shown["value"]).groupby(shown["method"], sort=False)
        view = lines.agg("; ".join).reset_index(name="settings")
        columns = {"method": "Method", "settings": "Settings"}
        self.show("settings", table, caption, columns, view=view)

    def versions(self, caption: str = "The software that made this report.") -> None:
        columns = {"software": "Software", "version": "Version"}
        self.show("versions", software_versions(), caption, columns)


@traced()
def input_files(results: dict[str, Result]) -> pd.DataFrame:
    rows = [
        {"method": m} | asdict(s) for m, result in results.items() for s in result.record.sources
    ]
    return pd.DataFrame(rows, columns=["method", "file", "status", "source", "sha256"])


@traced()
def settings_in_force(results: dict[str, Result]) -> pd.DataFrame:
    rows = [
        (method, name, setting_text(value), name.split(".")[0] in result.record.given_settings)
        for method, result in results.items()
        for name, value in flattened(result.record.settings).items()
        if value not in (None, [], {})
    ]
    return pd.DataFrame(rows, columns=["method", "setting", "value", "given"])


@traced()
def software_versions() -> pd.DataFrame:
    source = {"seasalmon source, SHA-256": cache.source_checksum()[:CHECKSUM_DIGITS_SHOWN]}
    return pd.DataFrame((cache.versions() | source).items(), columns=["software", "version"])

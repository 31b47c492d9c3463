"""Rendering with Quarto, held to the same standard as the built-in renderer."""

import os
import re
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import yaml

from seasalmon.core.errors import InputError, RenderError
from seasalmon.display.fonts import japanese_font
from seasalmon.publish import execute, faults
from seasalmon.publish.book import as_markdown, read_options, typed_profile
from seasalmon.publish.freezer import FREEZER, freeze
from seasalmon.publish.site import mend_quarto
from seasalmon.publish.word import as_png

OLDEST = (1, 9)  # The first Quarto to set a book in Typst.
QUOTES = "Mend it; text, such as a year, goes in single quotes."
FORMATS = {"html": "html", "pdf": "typst", "docx": "docx"}


def find_quarto() -> str | None:
    """A recent enough Quarto: this environment's own if it has one, else the one on the PATH."""
    for folder in (sysconfig.get_path("scripts"), None):
        if program := shutil.which("quarto", path=folder):
            with suppress(OSError, subprocess.SubprocessError):
                said = subprocess.run([program, "--version"], capture_output=True, timeout=60)
                version = re.match(rb"\s*(\d+)\.(\d+)", said.stdout)
                if version and tuple(map(int, version.groups())) >= OLDEST:
                    return program
    return None


class Quarto:
    name = "quarto"

    def __init__(
        self, project: Path, chapters: Sequence[str], program: str, draft: bool = False
    ) -> None:
        self.project, self.chapters, self.program, self.draft = project, chapters, program, draft

    def render(self, formats: Sequence[str], site: Path, prepare: execute.Prepare) -> None:
        profile = self.project / "_quarto-seasalmon.yml"
        options = typed_profile(self.project) | {"draft-copy": self.draft}
        options["execute"] = {"freeze": False}  # Quarto's own would miss a change of data.
        config = read_options(self.project)
        logo = config.get("logo") or config["book"].get("cover-image")
        if "docx" in formats and isinstance(logo, str):
            options["word-logo"] = as_markdown(as_png(self.project, logo))
        try:
            profile.write_text(yaml.safe_dump(options), encoding="utf-8")
            freeze(self.project, self.chapters, [FORMATS[name] for name in formats], prepare)
            for name in formats:  # A book takes one format at a time.
                self._run(FORMATS[name], site)
        finally:
            profile.unlink(missing_ok=True)
            shutil.rmtree(self.project / FREEZER, ignore_errors=True)
        mend_quarto(site, self.chapters)

    def _run(self, to: str, site: Path) -> None:
        jupyter = execute.write_kernelspec(site.with_name("jupyter"))
        profiles = filter(None, ["seasalmon", os.environ.get("QUARTO_PROFILE")])
        done = subprocess.run(
            [
                *(self.program, "render", "--to", to, "--no-clean", "--no-execute-daemon"),
                "--use-freezer",
                *("--output-dir", site.relative_to(self.project).as_posix()),
                *("--profile", ",".join(profiles)),
            ],
            cwd=self.project,
            env={"TYPST_FONT_PATHS": str(japanese_font().parent)}
            | execute.tool_environment()
            | {"QUARTO_PYTHON": sys.executable, "JUPYTER_PATH": str(jupyter)},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
        )
        log = execute.ANSI.sub("", done.stdout)
        faults.check_log(log, self.project, self.chapters)
        if done.returncode:
            self._explain(log.split("Stack trace:")[0].strip())

    def _explain(self, log: str) -> None:
        """Quarto gives no line for a failing cell, so run the last chapter again to find it."""
        if re.search("YAMLException|Validation of YAML|validation failed", log):
            found = re.findall(r"In file (.+)\n\(line (\d+).*?\) (.+)", log)
            told = [f"{name}, line {line}: {fault}. {QUOTES}" for name, line, fault in found]
            raise InputError(*told or [log[max(log.find("ERROR"), 0) :]])
        started = re.findall(r"(?m)^\W*\d+/\d+\] (.+)$", log)
        last = [Path(name.strip()).as_posix() for name in started[-1:]] or self.chapters
        execute.raise_first_failure(self.project, last)
        raise RenderError("Quarto failed:\n" + "\n".join(log.splitlines()[-20:]))

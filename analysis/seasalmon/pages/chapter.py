"""What a chapter's cells call to put a result on the page."""

import functools
import hashlib
import io
import json
import os
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd
from IPython.display import Markdown, display
from PIL import Image

from seasalmon.assessment.figures import cached_image, figure_image
from seasalmon.assessment.project import Project
from seasalmon.core.errors import InputError
from seasalmon.core.files import write_atomically
from seasalmon.core.record import Record, unobserved_label
from seasalmon.core.result import check_table
from seasalmon.core.text import count, escape, listing, number, percent
from seasalmon.display import markdown
from seasalmon.display.markdown import Columns
from seasalmon.inference.retrospective import mohns_rho
from seasalmon.pages import values
from seasalmon.pages.equations import Equation, equations
from seasalmon.pages.inline import show_text_as_typed
from seasalmon.pages.values import Absent, PerItem, Values
from seasalmon.tables.export import csv_bytes
from seasalmon.tables.faults import suggestion

GENERATED = "_generated"
MAX_ROWS_SHOWN = 150
WHAT_IF = {"quantity": "Quantity", "year": "Year", "unit": "Unit", "base_case": "Base case"}


class Page:
    """Any part of the report. Captions and values are plain text, shown as typed."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.project = Project.around(Path.cwd())
        show_text_as_typed()

    def say(self, template: str, **texts: object) -> None:
        """Markdown that only some data call for. Each {name} becomes that value, as plain text."""
        filled = re.sub(
            r"\{(\w+)\}", lambda m: escape(texts[m[1]]) if m[1] in texts else m[0], template
        )
        if filled:
            display(Markdown(f"\n{filled}\n"))

    def callout(self, kind: str, title: str, lines: Iterable[str]) -> None:
        """A "note", "warning" or "important" box, if there are any lines."""
        self.say(markdown.callout(kind, title, lines))

    def offer(
        self, given: dict[str, Any], meanings: dict[str, Any], sources: Iterable[Equation] = ()
    ) -> Values:
        """The values as `v`, once the theme has been told which conditions hold from here on."""
        state = {
            "conditions": values.conditions(given, meanings),
            "equations": {source.label: asdict(source) for source in sources},
        }
        display(Markdown(f"\n```{{.named-values}}\n{json.dumps(state)}\n```\n"))
        return Values(given, meanings)

    def bullets(self, lines: Iterable[str] | Absent | PerItem) -> None:
        """A value that is a list of sentences, such as the notices."""
        self._put(lines, markdown.bullets)

    def show(
        self,
        name: str,
        table: pd.DataFrame,
        caption: str = "",
        columns: Columns | None = None,
        *,
        view: pd.DataFrame | Absent | PerItem | None = None,
        record: Record | None = None,
        most_rows: int = MAX_ROWS_SHOWN,
    ) -> None:
        """Show a table (or a `view` of it), with its origin and its CSV.

        The chapter's Markdown gives the label and caption. With a `caption` here instead, that is
        plain text and the label is @tbl-<page>-<name>.
        """
        origin = functools.cache(lambda inputs: self._origin(name, table, record, inputs))

        def written(shown: pd.DataFrame) -> str:
            if shown.empty:
                return ""
            inputs = tuple(shown.attrs.get("rows_rest_on", ()))  # A view may need fewer.
            label = self._label("tbl", name)
            return noted_table(shown, columns, origin(inputs), most_rows, label, caption)

        self._put(table if view is None else view, written, bare=bool(caption))

    def drawn(self, name: str, draw: Callable[[], Any]) -> None:
        """Show the figure that `draw` returns, which depends on no data and is drawn only once."""
        self._image(name, cached_image(draw, _image_kind(), self.project.cache, self.name, name))

    def _image(self, name: str, content: bytes, caption: str = "", alt: str = "") -> None:
        def written(content: bytes) -> str:
            path = self._write(f"{name}.{_image_kind()}", content)
            frame = re.search(rb'viewBox="0 0 (\S+) (\S+)"', content[:1000])
            width, height = frame.groups() if frame else Image.open(io.BytesIO(content)).size
            shape = float(height) / float(width)
            if caption:
                return markdown.figure(self._label("fig", name), path, caption, alt, shape)
            return markdown.image(path, alt, shape)

        self._put(content or None, written, bare=bool(caption))

    def _origin(
        self, name: str, table: pd.DataFrame, record: Record | None, inputs: Sequence[str] = ()
    ) -> str:
        path, note = self._write(f"{name}.csv", csv_bytes(table, record)), []
        if record:
            sources = record.sources_of(inputs or table.attrs.get("inputs", []))
            label = unobserved_label(sources)
            note += [f"**{label}**"] if label else []
            note.append(f"[Inputs: {escape(listing(s.file for s in sources))}.]{{.provenance}}")
        if "function" in table.attrs:
            note.append(f"[Made by `{table.attrs['function']}`.]{{.provenance}}")
        return " ".join([*note, f"Data: [{escape(name)}.csv]({path})."])

    def _put(self, value: Any, written: Callable[[Any], str], *, bare: bool = False) -> None:
        """Show the Markdown of a value, or of each of its items. An absent one gives nothing."""

        def block(item: Any) -> str:
            text = "" if item is None or isinstance(item, Absent) else written(item)
            return text if bare else markdown.div(".computed", text)

        if isinstance(value, PerItem):
            items = "\n".join(map(block, value.items))
            self.say(markdown.div(f'.per-item name="{value.name}"', items))
        else:
            self.say(block(value))

    def _label(self, kind: str, name: str) -> str:
        return f"{kind}-{self.name}-{name}".replace("_", "-")

    def _write(self, file: str, content: bytes) -> str:
        write_atomically(self.project.root / GENERATED / self.name / file, content)
        return f"/{GENERATED}/{self.name}/{file}"


def noted_table(
    view: pd.DataFrame, columns: Columns | None, note: str, most_rows: int, label: str, caption: str
) -> str:
    """A table's first rows and its note. Without a caption, the chapter's Markdown labels it."""
    if len(view) > most_rows:
        note = f"The first {most_rows} of {number(len(view))} rows; the CSV has all. {note}"
        view = view.head(most_rows)
    if caption:
        return markdown.table(label, view, caption, columns, note)
    return f"{markdown.table_body(view, columns)}\n\n{markdown.div('.table-note', note)}"


def show_table(table: pd.DataFrame | pd.Series, name: str, columns: Columns | None = None) -> None:
    """Show an author's own table, whole and in the house style, with a link to it as `name`.csv.

    `columns` chooses and orders columns, and gives each a heading or (heading, format).
    """
    frame = markdown.flat(table)
    if not re.fullmatch(r"\w[\w-]*", name):
        raise InputError(f'"{name}" cannot name a CSV file. Use letters, digits, - and _.')
    wanted = columns and {str(column): spec for column, spec in columns.items()}
    for column in wanted or ():
        for part in [column] if column in frame else column.split(".."):
            if part not in frame:
                advice = suggestion(part, list(frame))
                raise InputError(f'The table "{name}" has no column "{part}". {advice}.')
    view, formats = markdown.whole_table(frame, wanted)
    frame.attrs = {}  # the author may have changed what a function of ours made
    folder = hashlib.sha256(csv_bytes(frame)).hexdigest()[:8]  # two tables may share a name
    Page(f"tables/{folder}").show(name, frame, columns=formats, view=view, most_rows=len(frame))


def _image_kind() -> str:
    """Plain Quarto says which kind its format takes. `seasalmon render` converts SVG for Word."""
    return "svg" if os.environ.get("QUARTO_FIG_FORMAT", "svg") == "svg" else "png"


class Chapter(Page):
    """One method's chapter, fitted to the project's data or read from the cache."""

    def __init__(self, method: str) -> None:
        super().__init__(method)
        self.result = self.project.result(method)

    def values(self) -> Values:
        """The method's named values, which `seasalmon names` lists."""
        named = values.named(self.project, self.name, self.result)
        return self.offer(*named, equations(self.name))

    def table(
        self,
        name: str,
        caption: str = "",
        columns: Columns | None = None,
        *,
        view: pd.DataFrame | Absent | PerItem | None = None,
        most_rows: int = MAX_ROWS_SHOWN,
    ) -> None:
        """The result's table of this name, as `show` shows it; nothing if these data give none."""
        known = [*self.result.tables, *values.offered(self.name, "tables")]
        if name not in known and values.declared(self.name, "tables"):
            raise InputError(
                f'The {self.name} method has no table "{name}". {suggestion(name, known)}.'
            )
        if name == "checks":
            table = check_table(self.result.checks)
            view = table.assign(finding=(table["finding"] + " " + table["advice"]).str.strip())
            columns = columns or {"check": "Check", "outcome": "Outcome", "finding": "Finding"}
        else:
            table = self.result.tables.get(name, pd.DataFrame())
        if name == "what_if":
            columns = columns or {column: WHAT_IF.get(column, column) for column in table}
        view = None if table.empty else view
        record = self.result.record
        self.show(name, table, caption, columns, view=view, record=record, most_rows=most_rows)

    def figure(self, name: str, caption: str = "", alt: str = "") -> None:
        """The method's figure of this name; nothing if these data give none.

        The chapter's Markdown gives the label, caption and alt text, unless a `caption` is given.
        """
        content = figure_image(self.name, name, self.result, self.project.cache, _image_kind())
        self._image(name, content, caption, alt)

    # The rest serve chapters of format 1, whose shared passages are not in their Markdown.

    def standing(self) -> None:
        """What must be read beside the answer: failed checks, and inputs that were not observed."""
        failures = values.shared(self.result)["failures"]
        self.callout("important", "This fit failed its checks. Do not use its numbers.", failures)
        sources = self.result.record.sources
        self.callout(
            "warning",
            self.result.record.label.rstrip("."),
            [f"{s.file} is {s.status}. {s.source}" for s in sources if unobserved_label([s])],
        )

    def notices(self) -> None:
        """What was skipped, merged or doubted in reading and fitting the data."""
        self.callout("note", "Notices", self.result.all_notices)

    def checks(self) -> None:
        """The fit's named checks, as @tbl-<method>-checks."""
        self.table("checks", "Checks of the fit, with advice where one is not passed.")

    def what_if(self) -> None:
        """The named alternatives of settings.toml beside the base case, if there are any."""
        if "what_if" not in self.result.tables:
            return
        self.say(f"@{self._label('tbl', 'what_if')} repeats the assessment under other settings.")
        for case in values.shared(self.result)["what_if_cases"]:
            self.say("- {case}", case=case)
        self.table("what_if", "The base case beside each named alternative.")

    def retrospective(self, quantity: str, unit: str) -> None:
        """The table `retrospective`, with Mohn's rho defined and stated."""
        table = self.result.tables.get("retrospective", pd.DataFrame())
        if table.empty:
            self.say("There are too few years for a retrospective analysis.")
            return
        self.say(
            "The last years of data were dropped one at a time and the model refitted "
            f"(@{self._label('tbl', 'retrospective')}). Mohn's $\\rho$ [@mohn1999] is the mean, "
            "over these peels, of $(X_\\mathrm{peel} - X_\\mathrm{full}) / X_\\mathrm{full}$, "
            "where $X$ is {quantity} in the last year that the peel estimates, and the full fit "
            "is read in that same year. Over {peels}, $\\rho$ is {rho}; a positive value means "
            "that first estimates were later revised down.",
            quantity=quantity,
            peels=count(len(table), "peel"),
            rho=number(mohns_rho(table), 3),
        )
        columns: Columns = {
            "last_data_year": "Data through year",
            "year": "Year estimated",
            "peeled": f"Peel ({unit})",
            "full": f"Full fit ({unit})",
            "relative_revision": ("Peel above full fit", lambda v: percent(v, 1, sign=True)),
        }
        self.table("retrospective", f"Retrospective estimates of {quantity}.", columns)

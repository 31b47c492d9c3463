"""The project's `_quarto.yml`: which chapters there are, and how the report is titled."""

import difflib
import re
import tomllib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal

import yaml
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
)

from seasalmon.assessment.contents import CONFIG, book_section, listed, read_text, read_yaml
from seasalmon.core.errors import InputError
from seasalmon.core.text import escape

FAULTS = tomllib.loads(Path(__file__).with_name("faults.toml").read_text(encoding="utf-8"))


def _in_project(name: str, info: ValidationInfo) -> str:
    path = Path(name)
    assert info.context
    if path.is_absolute() or ".." in path.parts or not (info.context / path).is_file():
        raise ValueError(f"there is no file {name} in the project")
    return path.as_posix()


def _as_typed(text: str) -> str:
    """Plain Quarto needs a backslash before Markdown's marks; here it may be left out."""
    return re.sub(r"\\([!-/:-@\[-`{-~])", r"\1", " ".join(text.split()))


File = Annotated[str, AfterValidator(_in_project)]
Files = Annotated[list[File], BeforeValidator(listed)]
Text = Annotated[str, AfterValidator(_as_typed)]
Front = Any  # The theme's front.lua checks these, for either renderer.


class Options(BaseModel):
    """YAML options. One that the built-in renderer would not obey is an error."""

    model_config = ConfigDict(extra="forbid", alias_generator=lambda name: name.replace("_", "-"))


class Project(Options):
    type: Literal["book"]
    execute_dir: Literal["project"]
    output_dir: Literal["_book"] = "_book"


class Contents(Options):
    title: Text = Field(min_length=1)
    subtitle: Text = ""
    author: Front = []
    date: Text = ""
    date_format: Text = ""
    abstract: str = ""
    number: Text = ""
    publisher: Text = ""
    doi: Text = ""
    cover_image: File | None = None
    cover_image_alt: Text = ""
    output_file: str = Field("report", pattern=r"^\w[\w .-]*$")
    search: Literal["false"] = "false"
    chapters: Files
    appendices: Files = []


class Execute(Options):
    warning: bool = True
    daemon: bool = False
    echo: bool = True


class Filter(Options):
    at: Literal["pre-ast", "post-render"]
    path: File


class Format(Options):
    echo: bool | None = None


class Html(Format):
    css: Files = []
    code_fold: Literal["true", "false", "show"] = "false"
    html_math_method: Literal["mathml"]
    fig_format: Literal["svg"] = "svg"


class Typst(Format):
    template_partials: Files
    papersize: Literal["us-letter", "a4"] = "us-letter"
    pdf_standard: Literal["a-2b"]
    citeproc: Literal["true"]


class Docx(Format):
    reference_doc: File
    toc: Literal["false"]


class Formats(Options):
    html: Html
    typst: Typst
    docx: Docx


class Running(Options):
    """The options that bear on how cells run."""

    jupyter: Literal["python3"] = "python3"
    execute: Execute = Execute()
    fig_width: float = Field(7, gt=0)
    fig_height: float = Field(5, gt=0)


class Config(Running):
    project: Project
    book: Contents
    bibliography: Files = []
    compare_with: str = ""  # The archive to compare with. Only the chapters read it.
    csl: File | None = None
    logo: File | None = None
    citation: Front = None
    affiliations: Front = []
    lof: bool = False
    lot: bool = False
    filters: list[Filter] = []
    format: Formats


def line_of(text: str, keys: Sequence[str | int]) -> int:
    """The line, from 0, of the deepest of `keys` that the YAML has."""
    node, line = yaml.compose(text, yaml.BaseLoader), 0
    for key in keys:
        if isinstance(node, yaml.MappingNode):
            for name, value in node.value:
                if name.value == key:
                    node, line = value, name.start_mark.line
        elif isinstance(node, yaml.SequenceNode) and isinstance(key, int):
            node = node.value[key]
            line = node.start_mark.line
    return line


def _keys(*kinds: type[Options]) -> list[str]:
    return [name.replace("_", "-") for kind in kinds for name in kind.model_fields]


def _unknown(keys: Sequence[str | int]) -> str:
    """The remedy for an option that is misplaced, misspelt or Quarto's alone."""
    key = str(keys[-1])
    if len(keys) == 1 and key in _keys(Contents):
        return "this option belongs under `book:`. Move it there, indented"
    if len(keys) > 1 and key in _keys(Config):
        return "this option belongs at the top level. Move it there, unindented"
    known = _keys(*Options.__subclasses__(), Config, Html, Typst, Docx)
    near = difflib.get_close_matches(key, set(known) - {key}, 1, 0.85)
    remedy = f'Write "{near[0]}" if that is meant' if near else "Remove it, or use Quarto"
    return f"the built-in renderer has no such option. {remedy}"


def explain(error: ValidationError, text: str, name: str, first_line: int = 1) -> Iterator[str]:
    """One sentence, with file and line, for each option at fault."""
    for item in error.errors():
        option, kind = ".".join(key for key in item["loc"] if isinstance(key, str)), item["type"]
        said = FAULTS["options"].get(kind) or FAULTS["options"].get(kind.split("_")[0], "mend this")
        fault = _unknown(item["loc"]) if "extra" in kind else said.format(**item.get("ctx", {}))
        yield f"{name}, line {first_line + line_of(text, item['loc'])}: {option}: {fault}."


def read_options(project: Path) -> dict[str, Any]:
    """The configuration as it is typed, for either renderer."""
    return read_yaml(read_text(project, CONFIG), CONFIG)


def read_config(project: Path) -> Config:
    """The whole configuration, which must lie within the built-in renderer's subset."""
    text = read_text(project, CONFIG)
    try:
        return Config.model_validate(read_yaml(text, CONFIG), context=project)
    except ValidationError as error:
        raise InputError(*explain(error, text, CONFIG)) from None


def require_theme(project: Path, feature: str) -> None:
    """The theme of the first release has no place for front matter or a draft mark."""
    if "front.lua" not in read_text(project, CONFIG):
        raise InputError(
            f"{CONFIG}: {feature} needs a newer theme than this project's. Make a project with "
            f"`seasalmon new`, and copy here its report/theme and the `filters:` of its {CONFIG}."
        )


def as_markdown(value: Any) -> Any:
    """Options with each text escaped, since pandoc reads metadata as Markdown."""
    if isinstance(value, dict):
        return {key: as_markdown(item) for key, item in value.items()}
    if isinstance(value, list):
        return [as_markdown(item) for item in value]
    return escape(_as_typed(value)) if isinstance(value, str) else value


def typed_profile(project: Path) -> dict[str, Any]:
    """Options that make Quarto, which reads titles and names as Markdown, show them as typed."""
    book, typed = book_section(project), ("title", "subtitle", "number", "publisher")
    profile: dict[str, Any] = {"book": as_markdown({k: book[k] for k in typed if book.get(k)})}
    if authors := listed(book.get("author")):
        # Quarto would append these to `book.author`, so the theme's filter swaps them in.
        profile["typed-author"] = as_markdown(authors)
    return profile

"""A chapter's source, split into prose and cells, and checked before anything runs."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal, TypeVar

from pydantic import BeforeValidator, Field, ValidationError, ValidationInfo, field_validator

from seasalmon.assessment import contents
from seasalmon.assessment.contents import INCLUDE, included, listed, read_text, with_parts
from seasalmon.core.errors import InputError
from seasalmon.publish.book import FAULTS, Options, explain

INLINE = re.compile(r"(?<!`)`\{python\}[ \t]([^`\n]+)`(?!`)")
FENCED = re.compile(
    r"^(?P<indent>[ \t>]*)(?P<fence>`{3,}|~{3,})(?P<info>[^`\n]*)\n"
    r"(?P<code>.*?)(?:^[ \t>]*(?P<close>(?P=fence))[`~]*[ \t]*$|\Z)",
    re.MULTILINE | re.DOTALL,
)
FRONT_MATTER = re.compile(r"\s*---[ \t]*\n(.*?\n)---[ \t]*$", re.MULTILINE | re.DOTALL)
COMMENT = r"(?s)<!--.*?-->"
VERBATIM = r"`[^`\n]*`|\$[^$\n]+\$"
HEADING = re.compile(r"(?m)^(#+) +(.*?) *\{([^{}\n]*)\}[ \t]*$")
OPTION_LINES = re.compile(r"(?:#\s?\|.*\n)*")
PAGEBREAK = re.compile(r"(?m)^\{\{< *pagebreak *>\}\}[ \t]*$")
Pattern = re.Pattern[str] | str
Slips = Iterator[tuple[int, str]]  # The line and the fault of each.
Texts = Annotated[tuple[str, ...], BeforeValidator(listed)]


class FrontMatter(Options):
    title: str = ""


class CellOptions(Options):
    label: str = Field("", pattern=r"^[\w.:-]+$")
    fig_cap: str = ""
    fig_subcap: Texts = ()
    fig_alt: Texts = ()
    layout_ncol: int | None = Field(None, gt=0)
    tbl_cap: str = ""
    echo: bool | None = None
    eval: bool = True
    include: bool = True
    output: Literal["true", "false", "asis"] = "true"
    warning: bool | None = None
    code_fold: Literal["true", "false", "show"] | None = None

    @field_validator("fig_subcap", "layout_ncol")
    @classmethod
    def _of_a_figure(cls, given: object, info: ValidationInfo) -> object:
        if not info.data.get("label", "").startswith("fig-"):
            raise ValueError("this arranges a figure. Give the cell a label that starts with fig-")
        return given


@dataclass(frozen=True)
class Prose:
    line: int
    text: str
    file: str = ""


@dataclass(frozen=True)
class Cell:
    line: int  # Of the first line of code, below the options.
    code: str
    options: CellOptions
    file: str = ""


@dataclass(frozen=True)
class Source:
    name: str
    parts: list[Prose | Cell]


Kind = TypeVar("Kind", bound=Options)


def _options(kind: type[Kind], text: str, name: str, line: int, problems: list[str]) -> Kind:
    try:
        return kind.model_validate(contents.read_yaml(text, name, line))
    except ValidationError as error:
        problems.extend(explain(error, text, name, line))
    except InputError as error:
        problems.extend(error.args)
    return kind()


def _line(text: str, offset: int) -> int:
    return text.count("\n", 0, offset) + 1


def _find(pattern: Pattern, text: str) -> Iterator[tuple[int, re.Match[str]]]:
    return ((_line(text, match.start()), match) for match in re.finditer(pattern, text))


def _blank(text: str, *patterns: Pattern) -> str:
    """`text` without the matches, every other character keeping its offset and line."""
    for pattern in patterns:
        text = re.sub(pattern, lambda match: re.sub(r"[^\n]", " ", match[0]), text)
    return text


def split(name: str, text: str, problems: list[str]) -> Iterator[Prose | Cell]:
    done = 0
    if front := FRONT_MATTER.match(text):
        done = front.end()
        title = _options(FrontMatter, front[1], name, _line(text, front.start(1)), problems).title
        yield Prose(1, f"# {title}" if title else "", name)
    for block in FENCED.finditer(text, done):
        line, info = _line(text, block.start()), block["info"].strip()
        if not block["close"]:
            problems.append(f"{name}, line {line}: this block never ends. Close it with ```.")
        elif info == "{python}" and not block["indent"]:
            yield Prose(_line(text, done), text[done : block.start()], name)
            done = block.end()
            code = OPTION_LINES.sub("", block["code"], count=1)
            header = re.sub(r"(?m)^#\s?\| ?", "", block["code"].removesuffix(code))
            options = _options(CellOptions, header, name, line + 1, problems)
            yield Cell(line + 1 + header.count("\n"), code, options, name)
        elif re.match(r"\{[\w=]", info):
            problems.append(
                f"{name}, line {line}: a {info} block here is outside the built-in renderer's "
                "subset. Use an unindented {python} cell, with its options on #| lines."
            )
    yield Prose(_line(text, done), text[done:], name)


def whole_chapter(
    project: Path, chapter: str, problems: list[str], part: str = ""
) -> Iterator[Prose | Cell]:
    """The prose and cells of a chapter, and in their places those of the parts that it includes."""
    name = part or chapter
    for piece in split(name, read_text(project, name), problems):
        if isinstance(piece, Cell):
            yield piece
            continue
        done, line = 0, piece.line
        for at, match in _find(INCLUDE, _blank(piece.text, FENCED, COMMENT)):
            yield Prose(line, piece.text[done : match.start()], name)
            yield from whole_chapter(project, chapter, problems, included(chapter, match[1]))
            done, line = match.end(), piece.line + at - 1
        yield Prose(line, piece.text[done:], name)


def _texts(project: Path, chapters: Sequence[str]) -> dict[str, str]:
    """Each file of these chapters. A part that is missing or includes itself is refused."""
    names = [name for chapter in chapters for name in with_parts(project, chapter)]
    return {name: read_text(project, name) for name in names}


def read_sources(project: Path, names: Sequence[str]) -> list[Source]:
    """The chapters, or every way in which they leave the built-in renderer's subset."""
    chapters = [name for name in names if name.endswith((".qmd", ".md"))]
    fault = "the built-in renderer reads only .qmd and .md chapters"
    problems = [f"{name}: {fault}." for name in names if name not in chapters]
    for name, text in _texts(project, chapters).items():
        found = _known("beyond_builtin", _blank(text, FENCED, INLINE, INCLUDE, PAGEBREAK))
        problems += [f"{name}, line {line}: {fault}." for line, fault in found]
    sources = [Source(name, list(whole_chapter(project, name, problems))) for name in chapters]
    if problems:
        raise InputError(*problems)
    return sources


def _known(kind: str, text: str) -> Slips:
    """Where the patterns of this kind in faults.toml match."""
    for pattern, fault in FAULTS[kind].items():
        yield from ((line, fault) for line, _ in _find(pattern, text))


def _r_markdown(text: str) -> Slips:
    """Code that would not run, most of it in R Markdown's forms."""
    text = _blank(text, COMMENT)
    if "```{r" not in text:  # R's cells bring R's ways.
        yield from _known("in_cells", _blank(text, r"(?ms)^````.*?^````"))
        yield from _known("typed", _blank(text, FENCED, INLINE, r"``[^\n]+?``"))


def _unpaired(words: str) -> Slips:
    """Footnotes without a text, and divs that are not both opened and closed."""
    for line, match in _find(r"(?<!\\)\[\^[^]\s]+\]", words):
        if f"{match[0]}:" not in words:
            yield line, f"footnote {match[0]} has no text. Add it"
    opened, stray = [], []
    for line, match in _find(r"(?m)^[ \t]*:{3,}+[ \t]*(\S)?", words):
        if match[1]:
            opened.append(line)
        elif opened:
            opened.pop()
        else:
            stray.append(line)
    for line in opened + stray:
        yield line, "this ::: has no partner. Open and close each div"


def _unnumbered(chapter: str) -> Iterator[tuple[str, str]]:
    """The label and title of each heading that has no number to refer to."""
    in_unnumbered = False
    for marks, title, attributes in HEADING.findall(chapter):
        is_unnumbered = bool({".unnumbered", "-"} & set(attributes.split()))
        in_unnumbered = is_unnumbered if marks == "#" else in_unnumbered
        if is_unnumbered or in_unnumbered:
            yield from ((label, title) for label in re.findall(r"#(sec-\S+)", attributes))


def check_prose(project: Path, names: Sequence[str]) -> None:
    """Refuse what Quarto would print wrongly without a word."""
    texts, problems, first_use = _texts(project, names), [], dict[str, str]()
    words = {name: _blank(text, FENCED, COMMENT, VERBATIM) for name, text in texts.items()}
    chapters = ("\n".join(words[part] for part in with_parts(project, name)) for name in names)
    titles = dict(heading for chapter in chapters for heading in _unnumbered(chapter))
    for name, prose in words.items():
        slips = [*_r_markdown(texts[name]), *_known("in_words", prose), *_unpaired(prose)]
        for line, match in _find(r"(?m)^(\[\^[^]\s]+\]):|\{(#(?:sec|eq|tbl|fig)-[\w-]+)", prose):
            label = match[1] or match[2]
            if label in first_use:
                slips.append((line, f"{label} is also at {first_use[label]}. Rename one"))
            first_use.setdefault(label, f"{name}, line {line}")
        for line, match in _find(r"@(sec-[\w-]*\w)", prose):
            if title := titles.get(match[1]):
                link = f"[{title}](#{match[1]})"
                slips.append((line, f"{match[0]} is unnumbered. Link to it by name: {link}"))
        problems += [f"{name}, line {line}: {fault}." for line, fault in sorted(slips)]
    if problems:
        raise InputError(*problems)


def locate(project: Path, names: Sequence[str], snippet: str) -> str:
    """The file and line where `snippet` first stands, for a message."""
    whole_word = r"(?![\w-])" if re.search(r"[a-zA-Z0-9]$", snippet) else ""
    pattern = re.compile(r"\s*".join(map(re.escape, snippet.split())) + whole_word)
    for name, text in _texts(project, names).items():
        if match := pattern.search(text):
            return f"{name}, line {_line(text, match.start())}"
    if len(names) == 1:
        return f"{names[0]}, in a cell's output"
    return "In a title, input or cell's output"

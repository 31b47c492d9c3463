"""Finishing the HTML: what takes a view of all pages, which a filter of one page lacks."""

import re
import shutil
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from urllib.parse import quote, unquote

from seasalmon.publish.faults import links

CAPTION = re.compile(
    r'(?s)<figcaption[^>]* id="((?:tbl|fig)-[^"]+)-caption[-\w]*"[^>]*>\s*(?!\()(.*?)</figcaption>'
)
# In Quarto's HTML, the number of a table, figure or equation that has no chapter's before it.
OWN_NUMBER = re.compile(
    r'(?P<head> id="(?P<kind>tbl|fig)-[^"]+-caption-[-\w]+">\s*\w+&nbsp;)(?P<n>\d+)(?![\d.])'
)
OWN_EQUATION = re.compile(
    r'(?s)(?P<head><span id="(?P<kind>eq)-(?:(?!</math>).)*?\(</mo><mn>)'
    r"(?P<n>\d+)(?=</mn><mo[^>]*>\)</mo></mrow><annotation)"
)
REFERENCE = re.compile(
    r'(?P<head>href="(?P<page>[^"#]*)#(?P<kind>tbl|fig|eq)-[^"]+" class="quarto-xref">[^<]*<span>)'
    r"(?P<n>\d+)(?![\d.])"
)


def _pages(site: Path, chapters: Sequence[str]) -> dict[Path, str]:
    paths = [(site / chapter).with_suffix(".html") for chapter in chapters]
    return {path: path.read_text(encoding="utf-8") for path in paths if path.is_file()}


def copy_linked_files(site: Path, project: Path) -> None:
    for _, target, _ in links(site):
        if target.is_relative_to(site) and not target.exists():
            original = project / target.relative_to(site)
            if original.is_file():
                target.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(original, target)


def fill_lists(site: Path, chapters: Sequence[str]) -> None:
    """The lists of tables and figures, where the theme has left room for them on the first page."""
    pages = _pages(site, chapters)

    def entries(room: re.Match[str]) -> str:
        items = [
            f'<li><a href="{quote(path.relative_to(site).as_posix())}#{label}">'
            + re.sub(r"(?s)<a [^>]*footnote-ref.*?</a>|</?(?:a|p)\b[^>]*>", "", caption).strip()
            + "</a></li>\n"
            for path, page in pages.items()
            for label, caption in CAPTION.findall(page)
            if label.startswith(room[1])
        ]
        return room[0] + "".join(items)

    if first := pages.get(site / "index.html"):
        filled = re.sub(r'<ul class="list-of-(tbl|fig)">', entries, first)
        (site / "index.html").write_text(filled, encoding="utf-8")


def mend_quarto(site: Path, chapters: Sequence[str]) -> None:
    """Quarto numbers each unnumbered chapter's tables from 1. Here they run on, as in the PDF."""
    pages, earlier, seen = _pages(site, chapters), {}, Counter[str]()
    for path, page in pages.items():
        earlier[path.resolve()] = seen.copy()
        seen.update(m["kind"] for own in (OWN_NUMBER, OWN_EQUATION) for m in own.finditer(page))
    for path, page in pages.items():

        def renumbered(match: re.Match[str], path: Path = path) -> str:
            home = path.parent / unquote(match.groupdict().get("page") or path.name)
            before = earlier.get(home.resolve(), Counter())[match["kind"]]
            return f"{match['head']}{int(match['n']) + before}"

        for pattern in (OWN_NUMBER, OWN_EQUATION, REFERENCE):
            page = pattern.sub(renumbered, page)
        path.write_text(_mended(page), encoding="utf-8")


def _mended(page: str) -> str:
    # On an unnumbered page, Quarto gives a chapter's title where the PDF has "Chapter 1".
    page = re.sub(r'(quarto-xref"><span>)(\d+)&nbsp; .*?</a>', r"\1Chapter \2</span></a>", page)
    page = re.sub(r'(quarto-xref"><span>Appendix [A-Z]) — .*?</a>', r"\1</span></a>", page)
    # Without a web server, a link to a folder does not open its index.
    page = re.sub(r'<a href="([./]*/)">', r'<a href="\1index.html">', page)
    # A DataFrame makes it load scripts from the web, which only interactive outputs need.
    if not re.search(r"require(js)?[.(](?!min)|jupyter-widget", page):
        web = r"""<script src="https://cdn[^>]*(jquery|requirejs)@[^>]*>|<script[^>]*>define\('jquery.*?"""
        page = re.sub(f"(?:{web})</script>", "", page)
    return page

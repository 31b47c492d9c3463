"""Serving the HTML to its author. A page is made when it is asked for, from what has changed."""

import functools
import html
import json
import mimetypes
import os
import re
import signal
import webbrowser
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urljoin, urlsplit

from seasalmon.assessment.contents import chapter_files, require_report
from seasalmon.core.errors import InputError, SeasalmonError
from seasalmon.publish.builtin import Builtin
from seasalmon.publish.execute import Kernel, plain_markdown, run_chapter
from seasalmon.publish.render import locked
from seasalmon.publish.source import check_prose

HOST = "127.0.0.1"
UNWATCHED = ("_book", "_generated", "__pycache__", "venv")
RELOAD = """<script>setInterval(async () => {
  if (await (await fetch("/.stamp")).text() != "%s") location.reload();
}, 300);</script>"""
ERROR = """<!DOCTYPE html><html lang="en"><meta charset="utf-8"><title>Mend this and save</title>
<body><h1>Mend this and save</h1><pre style="white-space: pre-wrap">%s</pre></body></html>"""
SOURCE = re.compile(r"^data/|\.(q?md|yml|py|lua|css|bib)$")
Stamps = dict[str, tuple[int, int]]


def _stamps(project: Path) -> Stamps:
    """When each file of the project was saved, and its size. Editors' own files are left out."""
    stamps = {}
    for folder, folders, files in os.walk(project):
        folders[:] = [name for name in folders if name[0] != "." and name not in UNWATCHED]
        for path in (Path(folder, n) for n in files if n[0] not in ".~#" and n[-1] != "~"):
            with suppress(OSError):
                stat = path.stat()
                stamps[path.relative_to(project).as_posix()] = (stat.st_mtime_ns, stat.st_size)
    return stamps


def _digest(stamps: Stamps) -> str:
    return str(hash(frozenset(stamps.items())))


@functools.lru_cache(maxsize=64)
def _outline(chapter: str) -> str:
    """Pandoc's JSON without the words and tables, which other pages' numbers do not need."""

    def lighter(node: dict[str, Any]) -> dict[str, Any]:
        if node.get("t") in ("Para", "Plain"):  # A span may be an equation.
            node["c"][1:] = [word for word in node["c"][1:] if word["t"] in ("Span", "Cite")]
        elif node.get("t") == "CodeBlock":
            return {"t": "HorizontalRule"}
        elif node.get("t") == "Table":
            node["c"][3][1], node["c"][4] = [], []  # its head and bodies
        return node

    return json.dumps(json.loads(chapter, object_hook=lighter))


class Preview(ExitStack):
    """One kernel, and each chapter as it last ran."""

    def __init__(self, project: Path, prepare: Callable[[], object]) -> None:
        super().__init__()
        self.project, self.prepare, self.stamps = project, prepare, _stamps(project)
        self.kernel = self.enter_context(Kernel(project))
        self.chapters: dict[str, tuple[set[str], str]] = {}  # Its files, and pandoc's JSON.
        self.linked: set[str] = set()  # Only the files that a page links to are served.

    def _forget_changed(self) -> None:
        """A chapter's own files bear on it alone. Its cells may read any other."""
        before, self.stamps = self.stamps, _stamps(self.project)
        changed = {name for name, _ in before.items() ^ self.stamps.items()}
        self.chapters = {name: run for name, run in self.chapters.items() if not changed & run[0]}
        if not all(name.endswith((".qmd", ".md", ".css", ".bib")) for name in changed):
            self.chapters.clear()
        # The kernel may have imported an author's module, or have died.
        if any(name.endswith(".py") for name in changed) or not self.kernel.manager.has_kernel:
            self.close()
            self.kernel = self.enter_context(Kernel(self.project))

    def _page(self, path: str) -> str | None:
        self._forget_changed()
        chapters = chapter_files(self.project)
        check_prose(self.project, chapters)
        renderer = Builtin(self.project, chapters)
        if not self.chapters:
            self.prepare()
        book = {}
        for source in renderer.sources:
            if source.name not in self.chapters:
                executed = run_chapter(self.kernel, renderer.config, source)
                read = renderer.read(source.name, plain_markdown(executed))
                self.chapters[source.name] = ({part.file for part in source.parts}, read)
            book[Path(source.name).with_suffix(".html").as_posix()] = self.chapters[source.name][1]
        if path not in book:
            return None
        if '["refs",' not in book[path]:  # The references include what the tables cite.
            book |= {name: _outline(chapter) for name, chapter in book.items() if name != path}
        page = renderer.pages(list(book.values()), only=path)[path]
        addresses = map(html.unescape, re.findall(r'(?:href|src)="([^":]+)"', page))
        self.linked |= {unquote(urlsplit(urljoin(path, link)).path) for link in addresses}
        return page

    def page(self, path: str) -> str | None:
        """A chapter's page, or else the fault that stops it. It reloads when a file is saved."""
        try:
            with locked(self.project):
                page = self._page(path)
        except (SeasalmonError, OSError) as error:
            print(error, flush=True)
            page = ERROR % html.escape(str(error), quote=False)
        # A file that a cell has written must not start the next run.
        self.stamps |= {n: s for n, s in _stamps(self.project).items() if not SOURCE.search(n)}
        return page and page.replace("</body>", RELOAD % _digest(self.stamps) + "</body>")


def _handler(preview: Preview, maker: ThreadPoolExecutor) -> type[BaseHTTPRequestHandler]:
    class Handler(BaseHTTPRequestHandler):
        def do_GET(self) -> None:
            path = unquote(urlsplit(self.path).path).lstrip("/") or "index.html"
            # Under another name, a page of the web could have its browser read the report.
            if self.headers.get("Host", HOST).split(":")[0] not in (HOST, "localhost"):
                self.send_error(403)
            elif path == ".stamp":
                self._send(path, _digest(_stamps(preview.project)).encode())
            elif path.endswith(".html") and (page := maker.submit(preview.page, path).result()):
                self._send(path, page.encode())
            elif path in preview.linked and (preview.project / path).is_file():
                self._send(path, (preview.project / path).read_bytes())
            else:
                self.send_error(404)

        def _send(self, path: str, content: bytes) -> None:
            kind = mimetypes.guess_type(path)[0] or "application/octet-stream"
            with suppress(ConnectionError):  # The reader has moved on.
                self.send_response(200)
                self.send_header("Content-Type", kind)
                self.send_header("Cache-Control", "no-store")
                self.end_headers()
                self.wfile.write(content)

        def log_message(self, format: str, *args: Any) -> None:
            pass

    return Handler


def serve(project: Path, port: int, browser: bool, prepare: Callable[[], object]) -> None:
    """Until interrupted. `prepare` fills the cache whenever all chapters must run."""
    require_report(project)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    # The kernel's sockets belong to one thread, so one thread makes all pages.
    with Preview(project.resolve(), prepare) as preview, ThreadPoolExecutor(1) as maker:
        try:
            server = ThreadingHTTPServer((HOST, port), _handler(preview, maker))
        except OSError as error:
            raise InputError(f"Port {port}: {error.strerror}. Choose another --port.") from None
        with server, suppress(KeyboardInterrupt):
            address = f"http://{HOST}:{server.server_port}/"
            print(f"Serving {address} until Ctrl+C. The first page waits for the fits.", flush=True)
            maker.submit(preview.page, "index.html")
            if browser:
                webbrowser.open(address)
            server.serve_forever()

"""What each chapter's code last gave, so that a change of prose runs none of it again.

An author's own Python may read anything, so this serves only a chapter that does no more than
call `seasalmon.pages`. What that gives depends on the data, archives, options and package alone.
"""

import ast
import json
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path

from seasalmon.core.files import checksum, write_atomically
from seasalmon.publish.source import INLINE, Cell, Source


def _only_calls_pages(code: list[str]) -> bool:
    try:
        nodes = [node for text in code for node in ast.walk(ast.parse(text.strip()))]
    except SyntaxError:
        return False
    own = {node.asname or node.name for node in nodes if isinstance(node, ast.alias)}
    own |= {n.id for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)}
    return not any(
        isinstance(node, ast.Import)
        or (isinstance(node, ast.ImportFrom) and not str(node.module).startswith("seasalmon.pages"))
        or (isinstance(node, ast.Name) and node.id not in own)  # such as open
        or (isinstance(node, ast.Attribute) and node.attr in ("project", "result"))
        for node in nodes
    )


def remembered(project: Path, source: Source, run: Callable[[], Iterable[str]]) -> list[str]:
    """The Markdown of each cell and inline expression: from `run`, unless nothing has changed."""
    from seasalmon.assessment import cache  # With pandas, which must not delay the kernel.
    from seasalmon.assessment.project import Project

    code: list[str] = []
    for part in source.parts:
        code += [part.code] if isinstance(part, Cell) else INLINE.findall(part.text)
    if not code:
        return []
    if not _only_calls_pages(code):
        return list(run())
    options = [part.options.model_dump() for part in source.parts if isinstance(part, Cell)]
    key = cache.key(code, options, Project(project).state())
    path = Project(project).cache / f"cells-{cache.key(source.name)}"

    def seal(results: list[str]) -> str:  # with the figures and CSV files to which they point
        files = re.findall(r"\]\(/(_generated/[^)]+)\)", "".join(results))
        return cache.key(key, results, [checksum(project / name) for name in files])

    with suppress(OSError, ValueError):
        sealed, results = json.loads(path.read_bytes())
        if sealed == seal(results):
            return results
    results = list(run())
    with suppress(OSError):  # A link that leads nowhere is reported later.
        write_atomically(path, json.dumps([seal(results), results]).encode())
    return results

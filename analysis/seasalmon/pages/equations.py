"""The function behind each numbered equation: the one whose docstring names its label."""

import ast
import functools
import re
import textwrap
from dataclasses import dataclass

from seasalmon.assessment.cache import PACKAGE


@dataclass(frozen=True)
class Equation:
    label: str
    function: str  # its full dotted name
    code: str


@functools.cache
def equations(method: str) -> list[Equation]:
    """Read from the source, since importing a model would slow a render of cached results."""
    found = []
    for path in sorted((PACKAGE / method).rglob("*.py")):
        text = path.read_text("utf-8")
        if "@eq-" not in text:
            continue
        module = ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts)
        for node in ast.parse(text).body:
            if isinstance(node, ast.FunctionDef):
                code = textwrap.dedent(ast.get_source_segment(text, node) or "")
                labels = re.findall(r"@(eq-[\w-]*\w)", ast.get_docstring(node) or "")
                found += [Equation(label, f"{module}.{node.name}", code) for label in labels]
    return found

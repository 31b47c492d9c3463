"""Every function and class of the released package still imports, and takes its arguments.

`names.txt` was written from that release: a line for each, with its parameters. Never edit it.
"""

import inspect
from importlib import import_module
from pathlib import Path

import pytest

from seasalmon.core.forwards import MOVED

LINES = [line.split() for line in (Path(__file__).parent / "names.txt").read_text().splitlines()]
PARTS = sorted({line[0].split(":")[0].split(".")[0] for line in LINES})


def fault(name, released):
    module, _, path = name.partition(":")
    try:
        value = import_module(f"seasalmon.{module}")
        for attribute in path.split("."):
            if attribute in getattr(value, "__dataclass_fields__", ()):
                return None  # a property that has become a field
            value = getattr(value, attribute)
    except (ImportError, AttributeError) as error:
        return str(error)
    if released == ["-"]:  # a property, or a class without a signature of its own
        return None
    now = inspect.signature(getattr(value, "py_func", value)).parameters
    ordered = released[: released.index("*")] if "*" in released else released
    if [n.rstrip("=") for n in ordered] != list(now)[: len(ordered)]:
        return f"its arguments are now {list(now)}"
    lost = {n.rstrip("=") for n in released} - {"*", *now}
    needed = [
        n
        for n, p in now.items()
        if p.default is p.empty and p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)
    ]
    newly_needed = set(needed) - set(released)
    return f"lost {lost}, newly needs {newly_needed}" if lost or newly_needed else None


@pytest.mark.parametrize("part", PARTS)
def test_released_names(part):
    own = [line for line in LINES if line[0].split(":")[0].split(".")[0] == part]
    assert {name: found for name, *rest in own if (found := fault(name, rest))} == {}


@pytest.mark.parametrize("old", MOVED)
def test_each_forward_leads_somewhere(old):
    module, _, name = old.partition(":")
    found = import_module(module)
    assert hasattr(found, name or "__name__")

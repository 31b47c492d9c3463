"""settings.toml: parsed, never evaluated, and checked against a method's declared settings."""

import json
import re
import tomllib
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator

from seasalmon.core.errors import InputError, Problem
from seasalmon.tables.faults import suggestion
from seasalmon.tables.grid import SET_ENCODING, decode, read_bytes

MAX_TOML_BYTES = 1_000_000
MAX_FAULTS = 100
_UNION_MEMBER = re.compile(r"(int|float|str|bool)$|constrained-|.*\[")  # as pydantic names them


class Section(BaseModel):
    """A group of settings. An unknown key is an error."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


Value = str | bool | int | float
Names = str | tuple[str, ...] | dict[str, str]  # one, several, or each under its own label
READING = ("encoding", "decimal", "missing_values", "tables")  # these go with the data files


class TableSettings(Section):
    """How to read one table: [tables.<name>]."""

    file: Names | None = None
    sheet: Names | None = None
    stack: str | None = None  # the column that takes the name of each sheet or file
    header_row: int | None = Field(default=None, ge=1)
    columns: dict[str, str] = {}  # our name: the file's heading
    units: dict[str, str] = {}  # our name: the unit, where no heading gives it
    constants: dict[str, Value] = {}  # a column that the file lacks: its one value
    ignore: tuple[str, ...] = ()
    keep: dict[str, Value | tuple[Value, ...]] = {}
    drop: dict[str, Value | tuple[Value, ...]] = {}
    skip_rows: tuple[int, ...] | dict[str, tuple[int, ...]] = ()  # by sheet or file, if several
    missing_values: tuple[Value, ...] | None = None

    def given(self) -> dict[str, Any]:
        return self.model_dump(mode="json", exclude_defaults=True)


class Settings(Section):
    """The settings that every method has."""

    seed: int = Field(default=1, ge=0)
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    missing_values: tuple[Value, ...] = ()
    tables: dict[str, TableSettings] = {}

    @field_validator("encoding")
    @classmethod
    def _is_known(cls, encoding: str | None) -> str | None:
        try:
            "a".encode(encoding or "utf-8")
        except LookupError:
            raise ValueError('is not a known encoding, as "shift_jis" and "cp1251" are') from None
        return encoding


Model = TypeVar("Model", bound=Section)


def toml_path(folder: Path, name: str) -> Path:
    """Where `name`.toml is, in whatever case: Windows would find Settings.TOML, so all must."""
    usual = folder / f"{name}.toml"
    others = (path for path in sorted(folder.iterdir()) if path.name.lower() == usual.name)
    return max(others, key=lambda path: path.name == usual.name, default=usual)


def read_toml(path: Path, encoding: str | None = None) -> tuple[dict[str, Any], str, list[str]]:
    """The file's values, its text and any notice of its encoding; all empty if it is absent."""
    content = read_bytes(path, MAX_TOML_BYTES) if path.is_file() else b""
    with suppress(ValueError, RecursionError):  # the encoding of comments does not matter
        text = content.decode("ascii", "replace")
        if "\ufffd" not in repr(values := tomllib.loads(text)):
            return values, text, []
    own = re.search(rb"""(?m)^[ \t]*encoding[ \t]*=[ \t]*["']([\w-]+)""", content)
    text, notices = decode(path, content, own[1].decode() if own else encoding)
    text = re.sub(r"\r\n?", "\n", text)
    try:
        return tomllib.loads(text), text, notices
    except (ValueError, RecursionError) as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1 if place else -1]
        fault, remedy = f"this is not valid TOML: {error}", _toml_remedy(line)
        if notices and not line.isascii():  # some Shift-JIS letters end in the byte of a backslash
            fault, remedy = (
                f"this is not UTF-8, and as Windows-1252 not TOML: {error}",
                SET_ENCODING,
            )
        raise InputError(Problem(str(path), fault, remedy)) from None


def _toml_remedy(line: str) -> str:
    if "\\" in line:
        return "Write / in place of each \\"
    if re.search(r"[\xa0\u3000\uff01-\uff5e]", line):
        return "Retype the line: it has a no-break or full-width character"
    return 'Write each key once, as key = value, with text in "straight quotes" and numbers as 0.5'


def validate(model: type[Model], values: dict[str, Any], file: str, text: str = "") -> Model:
    """Raises InputError with every fault, each at its line of `text`."""
    plain = json.dumps(values, default=lambda v: v.tolist() if hasattr(v, "tolist") else str(v))
    try:
        # Strict JSON rules let a list fill a tuple and 1 fill a float, but not true a number.
        return model.model_validate_json(plain, strict=True)
    except ValidationError as error:
        # A value that fits no member of a union is one fault, not one for each member.
        faults: dict[tuple[Any, ...], list[Any]] = {}
        for fault in error.errors()[:MAX_FAULTS]:
            place = tuple(part for part in fault["loc"] if not _UNION_MEMBER.match(str(part)))
            faults.setdefault(place, []).append(fault)
        raise InputError(
            *(_problem(model, *fault, file, text) for fault in faults.items())
        ) from None


def _problem(
    model: type[Section], path: tuple[Any, ...], errors: list[Any], file: str, text: str
) -> Problem:
    error = errors[0]
    name = "".join(f"[{p + 1}]" if isinstance(p, int) else f".{p}" for p in path).lstrip(".")
    key = next((part for part in reversed(path) if isinstance(part, str)), "")
    found = re.search(rf"(?m)^[^#\n]*?\b{re.escape(key)}\b", text) if key else None
    line = text.count("\n", 0, found.start()) + 1 if found else None
    if error["type"] == "extra_forbidden":
        schema = model.model_json_schema()
        parts = schema.get("$defs", {}).values() if len(path) > 1 else [schema]
        parts = [TableSettings.model_json_schema()] if path[0] == "tables" else parts
        known = sorted({known for part in parts for known in part.get("properties", {})})
        remedy = suggestion(key, known, 0.5)
        if len(path) > 1 and key in model.model_fields:
            remedy = "Move it above the first [heading]"
        return Problem(file, f'"{name}" is not a setting', remedy, line)
    if error["type"] == "missing":
        return Problem(file, f'the setting "{name}" is needed', "Add it")
    messages = (re.sub(r"^Value error, |^Input |\.$", "", each["msg"]) for each in errors)
    message = ", or ".join(dict.fromkeys(messages))
    given = "" if isinstance(error["input"], dict | list) else f" = {setting_text(error['input'])}"
    return Problem(file, f"{name}{given}: {message}" if name else message, "Correct it", line)


def merged(base: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """Settings with `changes` laid over them, a section keeping the keys that do not change."""
    nested = {
        key: merged(base[key], value)
        for key, value in changes.items()
        if isinstance(value, dict) and isinstance(base.get(key), dict)
    }
    return base | changes | nested


def flattened(settings: dict[str, Any]) -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for name, value in settings.items():
        if isinstance(value, list) and value and all(isinstance(item, dict) for item in value):
            value = dict(enumerate(value, 1))
        if isinstance(value, dict) and value:
            flat |= {f"{name}.{inner}": item for inner, item in flattened(value).items()}
        else:
            flat[str(name)] = value
    return flat


def setting_text(value: Any) -> str:
    return "not set" if value is None else json.dumps(value, ensure_ascii=False)

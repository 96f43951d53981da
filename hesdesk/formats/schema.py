"""JSON checked against msgspec schemas, with errors that say where the fault is."""

import json
from typing import Any, TypeVar

import msgspec

from hesdesk.errors import HesDeskError

T = TypeVar("T")


def parse_json(text: str | bytes) -> Any:
    """Parse with the standard library, whose errors give a row and a column. A null counts as left out."""
    try:
        return json.loads(text, object_pairs_hook=lambda pairs: {k: v for k, v in pairs if v is not None})
    except json.JSONDecodeError as error:
        raise HesDeskError(f"row {error.lineno}, column {error.colno} is not JSON: {error.msg}.") from None
    except (RecursionError, ValueError):
        raise HesDeskError("it is not JSON that can be read.") from None


def checked(value: Any, kind: type[T], where: str = "") -> T:
    """Convert parsed JSON to `kind`. `where` is the place of `value` in its file."""
    try:
        return msgspec.convert(value, kind)
    except msgspec.ValidationError as error:
        fault, _, path = str(error).partition(" - at `$")
        place = (where + path.removesuffix("`")).lstrip(".") or "the file"
        raise HesDeskError(f"{place}: {fault[0].lower()}{fault[1:]}.".replace("`", "'")) from None


def check_version(root: Any, name: str, newest: int, what: str) -> None:
    """Refuse another kind of file, or a newer version, before its fields can give a misleading error."""
    if not isinstance(root, dict) or root.get("format") != name:
        raise HesDeskError(f'this is not {what}. One starts with "format": "{name}".')
    if (version := checked(root.get("version"), int, "version")) > newest:
        raise HesDeskError(f"a newer HES Desk wrote it, in format version {version}. Update HES Desk.")


def readable_json(value: Any, indent: str = "") -> str:
    """JSON with one line for each part that is short or holds no others, so a table's rows line up."""
    flat = json.dumps(value, ensure_ascii=False)
    parts = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    nested = any(isinstance(part, dict | list) for part in parts)
    if not nested or (isinstance(value, dict) and indent and len(flat) < 150):
        return flat
    inner = indent + "  "
    if isinstance(value, dict):
        lines = [f"{json.dumps(k, ensure_ascii=False)}: {readable_json(v, inner)}" for k, v in value.items()]
    else:
        lines = [readable_json(item, inner) for item in value]
    return f"{flat[0]}\n{inner}" + f",\n{inner}".join(lines) + f"\n{indent}{flat[-1]}"

"""Checked access to parsed JSON, with errors that say where the fault is."""

import json
from collections.abc import Iterator
from typing import Any, TypeVar

from hesdesk.errors import HesDeskError

T = TypeVar("T")
_KINDS = {str: "text", int: "a whole number", float: "a number", bool: "true or false"}


class Field:
    def __init__(self, value: Any, where: str = "") -> None:
        self.value, self.where = value, where

    @classmethod
    def parse(cls, text: str | bytes) -> "Field":
        try:
            return cls(json.loads(text))
        except json.JSONDecodeError as error:
            raise HesDeskError(
                f"row {error.lineno}, column {error.colno} is not JSON: {error.msg}."
            ) from None
        except (RecursionError, ValueError):
            raise HesDeskError("it is not JSON that can be read.") from None

    def error(self, problem: str) -> HesDeskError:
        return HesDeskError(f"{self.where or 'the file'} {problem}.")

    def __bool__(self) -> bool:
        return self.value is not None

    def __getitem__(self, key: str) -> "Field":
        return Field(self._container(dict, "an object").get(key), f"{self.where}.{key}".lstrip("."))

    def __iter__(self) -> Iterator["Field"]:
        for index, item in enumerate(self._container(list, "a list")):
            yield Field(item, f"{self.where}[{index}]")

    def items(self) -> list[tuple[str, "Field"]]:
        return [(key, self[key]) for key in self._container(dict, "an object")]

    def only(self, *keys: str) -> "Field":
        """Refuse keys that would be ignored, since they are most likely misspelt."""
        for key in self._container(dict, "an object").keys() - set(keys):
            raise self.error(f"has the unknown key {key!r}. Use {', '.join(keys)}")
        return self

    def of(self, kind: type[T]) -> T:
        value = float(self.value) if kind is float and type(self.value) is int else self.value
        if type(value) is not kind:
            raise self.error(f"must be {_KINDS[kind]}")
        return value

    def optional(self, kind: type[T]) -> T | None:
        return self.of(kind) if self else None

    def or_else(self, default: T) -> T:
        return self.of(type(default)) if self else default

    def all_of(self, kind: type[T]) -> tuple[T, ...]:
        return tuple(item.of(kind) for item in self)

    def _container(self, kind: type, description: str) -> Any:
        if self.value is None:
            return kind()
        if not isinstance(self.value, kind):
            raise self.error(f"must be {description}")
        return self.value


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

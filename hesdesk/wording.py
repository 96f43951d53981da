"""Small helpers for the sentences that users read."""

from collections.abc import Iterable


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def listing(items: Iterable[object], most: int = 8) -> str:
    words = [str(item) for item in items]
    if len(words) > most:
        return ", ".join(words[:most]) + f" and {len(words) - most:,} more"
    return ", ".join(words)


def quoted(text: str, most: int = 40) -> str:
    """A value from a file, made short and printable."""
    return repr(text if len(text) <= most else text[:most] + "…")


def spaced(name: str) -> str:
    return name.replace("_", " ")

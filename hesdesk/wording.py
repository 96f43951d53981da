"""Small helpers for the sentences that users read."""

import math
import unicodedata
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


def figure(number: float, signed: bool = False) -> str:
    """A value or a gain, in whatever units the outcome has."""
    sign = "+" if signed and number else ""
    if abs(number) >= 1000:
        return f"{number:{sign},.0f}"
    if 0 < abs(number) < 0.00005:
        return f"{number:{sign}.6f}" if abs(number) > 1e-6 else f"{number:{sign}.1e}"
    return f"{number:{sign}.4f}" if abs(number) < 10 else f"{number:{sign}.2f}"


def percent(share: float) -> str:
    """A share of regions, with a decimal where it is small."""
    return f"{share:.1%}" if 0 < share < 0.0995 else f"{share:.0%}"


def without_accents(text: str) -> str:
    """Strip case and accents for searching, so that "hue" finds "Huế"."""
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", text.casefold().replace("đ", "d"))
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def cell_text(value: object) -> str:
    """A value in a table that people read."""
    if isinstance(value, float):
        return (
            ""
            if math.isnan(value)
            else "∞"
            if math.isinf(value)
            else f"{value:.4f}"
            if abs(value) < 10
            else figure(value)
        )
    return "" if value is None else f"{value:,}" if isinstance(value, int) else str(value)


def aligned(rows: Iterable[Iterable[object]]) -> str:
    """A table for a terminal."""
    texts = [list(map(cell_text, row)) for row in rows]
    widths = [max(map(len, column)) for column in zip(*texts, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in texts)

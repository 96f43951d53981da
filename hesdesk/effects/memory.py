"""Refuse work that cannot fit in memory before it starts."""

from pathlib import Path

import psutil

from hesdesk.errors import HesDeskError


def available_bytes() -> int:
    available = int(psutil.virtual_memory().available)
    limit = Path("/sys/fs/cgroup/memory.max")  # In a container, the machine's figure is too high.
    if limit.is_file() and (text := limit.read_text().strip()).isdigit():
        return min(available, int(text) - int(psutil.Process().memory_info().rss))
    return available


def require_memory(needed: float, what: str, fix: str) -> None:
    if needed > (available := available_bytes()):
        raise HesDeskError(
            f"{what} needs about {needed / 1e9:.1f} GB of memory, and {available / 1e9:.1f} GB is free. {fix}"
        )

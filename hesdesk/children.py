"""Starting helper processes, from a checkout, an installed package or a bundle alike."""

import importlib
import os
import subprocess
import sys
from pathlib import Path
from typing import Any

FLAG = "--child"
MODULES = {
    "glpk": "hesdesk.optimize.exact.glpk_child",
    "bcf": "hesdesk.effects.forests.bcf_child",
    "parquet": "hesdesk.formats.sheets.parquet_child",
}


def start_child(name: str, *arguments: str, **streams: Any) -> subprocess.Popen[str]:
    """Start a helper process.

    Not by multiprocessing, which would run a caller's script a second time.
    """
    if getattr(sys, "frozen", False):
        command, environment = [sys.executable], None
    else:
        command = [sys.executable, "-P", "-m", "hesdesk"]
        search = [str(Path(__file__).resolve().parent.parent), *filter(None, [os.environ.get("PYTHONPATH")])]
        environment = {**os.environ, "PYTHONPATH": os.pathsep.join(search)}
    return subprocess.Popen(
        [*command, FLAG, name, *arguments],
        env=environment,
        encoding="utf-8",
        errors="replace",
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        **streams,
    )


def run_child(name: str, *arguments: str) -> None:
    importlib.import_module(MODULES[name]).serve(*arguments)


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1

"""Make .venv and keep it in step with pyproject.toml. Standard library only."""

from __future__ import annotations  # So that an old Python gets as far as the message about it.

import hashlib
import os
import platform
import re
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
PINS = ROOT / "packaging" / "constraints.txt"
# The tests' pure-Python packages that come only as source. Nothing else may be built.
FROM_SOURCE = "statistics"
EXTRAS = {"app": [], "dev": ["dev"], "bundle": ["bundle"]}


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def ensure(purpose: str) -> Path:
    """The environment's Python. Once it is set up, this needs no network."""
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit(f"HES Desk needs Python 3.11 or later, and this is {sys.version.split()[0]}.")
    import tomllib

    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    tools = [item for extra in EXTRAS[purpose] for item in project["optional-dependencies"][extra]]
    wanted = project["dependencies"] + tools
    optional = project["optional-dependencies"]["bcf"]
    fingerprint = hashlib.sha256(repr(wanted + optional).encode() + PINS.read_bytes()).hexdigest()
    stamp = VENV / f"{purpose}.ready"
    if not (PYTHON.exists() and stamp.is_file() and stamp.read_text() == fingerprint):
        say(f"Setting up {VENV}. This takes a minute or two, once.")
        pip = _create()
        if failure := _install(pip, wanted):
            sys.exit(explain(failure))
        if _install(pip, optional):
            say("stochtree did not install here, so the bcf method is not available. Everything else is.")
        stamp.write_text(fingerprint)
        if purpose != "app":
            ensure("app")  # Already installed, so this only lets main.py start offline.
    return PYTHON


def _works(*command: object) -> bool:
    try:
        return subprocess.run([str(part) for part in command], capture_output=True).returncode == 0
    except OSError:
        return False


def _kind() -> tuple[tuple[int, int], str]:
    return sys.version_info[:2], sysconfig.get_platform()


def _create() -> list[str]:
    """Returns the command that runs pip for the environment."""
    # One that another kind of Python left is made anew, or a change of Python would change nothing.
    same = f"import sys, sysconfig; assert (sys.version_info[:2], sysconfig.get_platform()) == {_kind()}"
    if _works(PYTHON, "-c", same) and _works(PYTHON, "-m", "pip", "--version"):
        return [str(PYTHON), "-m", "pip"]
    shutil.rmtree(VENV, ignore_errors=True)
    if _works(sys.executable, "-m", "venv", VENV):
        return [str(PYTHON), "-m", "pip"]
    # Debian's Python cannot put pip into an environment without python3-venv.
    outside = [sys.executable, "-m", "pip", "--python", str(PYTHON)]
    if _works(sys.executable, "-m", "venv", "--without-pip", VENV) and _works(*outside, "--version"):
        return outside
    sys.exit(
        f"Cannot create {VENV}. Check that the folder can be written to. "
        "On Debian or Ubuntu, run: sudo apt-get install python3-venv"
    )


def _install(pip: list[str], wanted: list[str]) -> str:
    """Install wheels alone, since a build needs compilers and fails slowly. Returns pip's errors if it fails."""
    binary = ["--only-binary", ":all:", "--no-binary", FROM_SOURCE]
    install = [*pip, "install", "--quiet", "--disable-pip-version-check", *binary, *wanted]
    if _works(*install, "--constraint", PINS):
        return ""
    say("The tested versions did not install on this computer. Trying the newest that fit.")
    done = subprocess.run(install, capture_output=True, text=True, errors="replace")
    return (done.stderr or "pip gave no message.") if done.returncode else ""


def explain(failure: str) -> str:
    """pip's last words, and what to do. With no network pip also finds no package, but it retries first."""
    said = "\n".join(failure.strip().splitlines()[-8:])
    lacking = re.search(r"No matching distribution found for ([\w.-]+)", failure)
    if not lacking or re.search("Retrying|Could not fetch URL", failure):
        return f"{said}\n\nSet-up failed. The first run needs access to a package index."
    fix = "Use a 64-bit Python, of a version that has been out for some months. 3.11 is the tested one."
    if sysconfig.get_platform() == "win-arm64":
        fix = "Install the x64 Python from python.org, which Windows 11 on ARM runs, and start main.py with that."
    here = f"Python {platform.python_version()} on {sysconfig.get_platform()}"
    return f"{said}\n\nSet-up failed: the package index has no ready-built {lacking[1]} for {here}. {fix}"

"""Make .venv and keep it in step with pyproject.toml. Standard library only."""

from __future__ import annotations  # So that an old Python gets as far as the message about it.

import hashlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
PINS = ROOT / "packaging" / "constraints.txt"
EXTRAS = {"app": [], "dev": ["dev"], "bundle": ["bundle"]}


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def ensure(purpose: str) -> Path:
    """The environment's Python. Once it is set up, this needs no network."""
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit(f"HES Desk needs Python 3.11 or later, and this is {sys.version.split()[0]}.")
    import tomllib

    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    wanted = project["dependencies"] + [
        item for extra in EXTRAS[purpose] for item in project["optional-dependencies"][extra]
    ]
    optional = project["optional-dependencies"]["bcf"]
    fingerprint = hashlib.sha256(repr(wanted + optional).encode() + PINS.read_bytes()).hexdigest()
    stamp = VENV / f"{purpose}.ready"
    if not (PYTHON.exists() and stamp.is_file() and stamp.read_text() == fingerprint):
        say(f"Setting up {VENV}. This takes a minute or two, once.")
        pip = _create()
        if not _install(pip, wanted):
            sys.exit("Set-up failed; pip's message is above. The first run needs access to a package index.")
        if not _install(pip, optional):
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


def _create() -> list[str]:
    """Returns the command that runs pip for the environment."""
    if _works(PYTHON, "-m", "pip", "--version"):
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


def _install(pip: list[str], wanted: list[str]) -> bool:
    install = [*pip, "install", "--quiet", "--disable-pip-version-check", "--prefer-binary", *wanted]
    if subprocess.call([*install, "--constraint", str(PINS)], stdout=sys.stderr) == 0:
        return True
    say("The tested versions did not install on this Python. Trying the newest that fit.")
    return subprocess.call(install, stdout=sys.stderr) == 0

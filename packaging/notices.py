"""Write the licence notices for what went into a bundle: notices.py COLLECTED.json OUT.txt"""

import json
import re
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path

PREFACE = """Third-party software in this copy of HES Desk

GLPK, inside swiglpk, is under the GNU General Public License, version 3. It runs as a separate process.
Its source is at https://www.gnu.org/software/glpk/ and https://github.com/biosustain/swiglpk.

Qt and PySide6 are used under the GNU Lesser General Public License, version 3. They are separate
shared libraries in _internal/PySide6, which you may replace. Their source is at https://download.qt.io/.

Whoever passes this bundle on must meet those licences, which include offering that source.
"""
LICENCE_FILE = re.compile(r"licen[cs]e|copying|notice", re.IGNORECASE)


def python_packages(collected: set[Path]) -> Iterator[tuple[str, str]]:
    for package in sorted(metadata.distributions(), key=lambda found: found.name.lower()):
        files = [Path(str(file.locate())) for file in package.files or ()]
        if not collected.isdisjoint(files):
            about = package.metadata
            declared = [*about.get_all("License-Expression", []), *about.get_all("License", [])]
            declared += [line for line in about.get_all("Classifier", []) if line.startswith("License")]
            named = [
                file
                for file in files
                if LICENCE_FILE.search(file.name) and file.suffix not in (".py", ".pyc", ".so")
            ]
            yield (
                f"{package.name} {package.version}",
                "\n\n".join([*declared, *dict.fromkeys(map(_text, named))]),
            )


def system_packages(collected: set[Path]) -> Iterator[tuple[str, str]]:
    """Shared libraries from the machine that built the bundle. On Debian and Ubuntu, with their notices."""
    libraries = {
        path.name
        for path in collected
        if ".so" in path.name and path.is_relative_to("/lib") | path.is_relative_to("/usr/lib")
    }
    if libraries:
        yield "System libraries", "\n".join(sorted(libraries))
    if libraries and shutil.which("dpkg"):
        owners = subprocess.run(
            ["dpkg", "--search", *(f"*/{name}" for name in libraries)], capture_output=True, text=True
        ).stdout
        for name in sorted({line.split(":")[0] for line in owners.splitlines()}):
            if (notice := Path("/usr/share/doc") / name / "copyright").is_file():
                yield name, _text(notice)


def full_texts() -> Iterator[tuple[str, str]]:
    """The wheels of Qt and swiglpk name these licences without always including them."""
    for name in ("GPL-3", "LGPL-3"):
        yield name, _text(Path(__file__).with_name("licences") / f"{name}.txt")
    for path in (Path(sysconfig.get_path("stdlib")) / "LICENSE.txt", Path(sys.base_prefix) / "LICENSE.txt"):
        if path.is_file():
            yield "Python", _text(path)


def _text(path: Path) -> str:
    return path.read_text(encoding="utf-8", errors="replace")


if __name__ == "__main__":
    sources = set(map(Path, json.loads(_text(Path(sys.argv[1])))))
    parts = [*python_packages(sources), *full_texts(), *system_packages(sources)]
    body = "".join(f"\n\n{'=' * 79}\n{title}\n{'=' * 79}\n\n{text}" for title, text in parts)
    Path(sys.argv[2]).write_text(PREFACE + body, encoding="utf-8")

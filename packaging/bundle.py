"""Build dist/hesdesk, a folder that needs no Python, solver or network, and an archive of it."""

import os
import platform
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

import environment
import qt_libraries
import trim

ROOT, HERE = environment.ROOT, Path(__file__).resolve().parent
DIST, NOTICES = ROOT / "dist", "THIRD-PARTY-NOTICES.txt"


def main() -> int:
    python = environment.ensure("bundle")
    qt_libraries.ensure()  # PyInstaller copies them into the bundle.
    options = [
        "--noconfirm",
        "--log-level",
        "WARN",
        "--distpath",
        DIST,
        "--workpath",
        ROOT / "build" / "bundle",
    ]
    if subprocess.call(
        [str(part) for part in (python, "-m", "PyInstaller", *options, HERE / "hesdesk.spec")]
    ):
        return 1
    folder = DIST / "hesdesk"
    trim.strip_symbols(folder)
    shutil.copy(ROOT / "resources" / "icon.png", folder / "hesdesk.png")
    for path in (HERE / "desktop" / ("windows" if os.name == "nt" else sys.platform)).glob("*"):
        shutil.copy(path, folder)
    collected = ROOT / "build" / "bundle" / "collected.json"
    subprocess.check_call([str(python), str(HERE / "notices.py"), str(collected), str(folder / NOTICES)])
    version = subprocess.check_output([str(folder / "hesdesk"), "--version"], text=True).split()[-1]
    name = DIST / f"hesdesk-{version}-{platform.system().lower()}-{platform.machine().lower()}"
    print(pack(folder, name, sys.platform))
    return 0


def pack(folder: Path, name: Path, system: str) -> str:
    """On macOS the .app beside the folder holds both programs, so it goes in the folder's place."""
    if system != "darwin":
        return shutil.make_archive(
            str(name), "zip" if system == "win32" else "gztar", folder.parent, folder.name
        )
    with tarfile.open(path := f"{name}.tar.gz", "w:gz") as archive:  # Unlike a zip, it keeps the app's links.
        for member in (folder.with_name("HES Desk.app"), folder / NOTICES):
            archive.add(member, f"{folder.name}/{member.name}")
    return path


if __name__ == "__main__":
    sys.exit(main())

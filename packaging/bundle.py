"""Build dist/hesdesk, a folder that needs no Python, solver or network, and an archive of it."""

import os
import platform
import shutil
import subprocess
import sys
from pathlib import Path

import environment
import qt_libraries

ROOT, HERE = environment.ROOT, Path(__file__).resolve().parent
DIST = ROOT / "dist"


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
    shutil.copy(ROOT / "resources" / "icon.png", folder / "hesdesk.png")
    for path in (HERE / "desktop" / ("windows" if os.name == "nt" else sys.platform)).glob("*"):
        shutil.copy(path, folder)
    collected = ROOT / "build" / "bundle" / "collected.json"
    subprocess.check_call(
        [str(python), str(HERE / "notices.py"), str(collected), str(folder / "THIRD-PARTY-NOTICES.txt")]
    )
    version = subprocess.check_output([str(folder / "hesdesk"), "--version"], text=True).split()[-1]
    name = DIST / f"hesdesk-{version}-{platform.system().lower()}-{platform.machine().lower()}"
    print(shutil.make_archive(str(name), "zip" if os.name == "nt" else "gztar", DIST, "hesdesk"))
    return 0


if __name__ == "__main__":
    sys.exit(main())

"""Leave out of the bundle what the app never loads. hesdesk.spec and bundle.py use this."""

import re
import shutil
import subprocess
import sys
from pathlib import Path, PurePath

Entry = tuple[str, str, str]  # PyInstaller's: the place in the bundle, the source, the kind.

MODULES = [
    # Optional imports of our libraries, which a developer's environment may happen to satisfy.
    *(
        "tkinter",
        "pytest",
        "_pytest",
        "hypothesis",
        "mypy",
        "lxml",
        "rich",
        "pygments",
        "IPython",
        "readline",
    ),
    *("setuptools", "pkg_resources", "distutils", "sqlite3", "curses"),
    *("PySide6.QtNetwork", "PySide6.QtDBus"),
    *(
        "PIL.AvifImagePlugin",
        "PIL._avif",
        "PIL.WebPImagePlugin",
        "PIL._webp",
        "PIL.ImageCms",
        "PIL._imagingcms",
    ),
    *("PIL.ImageTk", "PIL._imagingtk"),
    *("numba.np.ufunc.tbbpool", "numba.np.ufunc.omppool"),  # The searches use Python's own threads.
]
FILES = re.compile(
    "|".join(
        [
            r"PySide6/(Qt/)?translations/",  # The app is in English.
            r"/plugins/(egldeviceintegrations|generic|networkinformation|tls)/",
            r"/plugins/imageformats/(lib)?q(gif|jpeg|tga|tiff|wbmp|webp)",
            r"/plugins/platforms/libq(eglfs|linuxfb|minimal|vkkhrdisplay|vnc)",
            r"/plugins/platformthemes/libqgtk3",  # It brings all of GTK. The desktop's portal gives the file choosers.
            r"mpl-data/(images|sample_data|fonts/(afm|pdfcorefonts))/",
            r"mpl-data/fonts/ttf/(STIX|cm|DejaVuSerif|DejaVuSansMono|DejaVuSansDisplay|.*Oblique)",
            r"sklearn/datasets/(data|descr|images)/",
            r"pyqtgraph/icons/peegee/",
        ]
    )
)
LINKED_ONLY = re.compile(r"(PySide6/Qt/lib/|pillow\.libs/)?lib[^/]*\.so[.\d]*")


def used(entries: list[Entry]) -> list[Entry]:
    """Without the unused files, and on Linux without the libraries that only those need."""
    kept = [entry for entry in entries if not FILES.search(PurePath(entry[0]).as_posix())]
    if sys.platform != "linux":
        return kept
    from PyInstaller.depend.bindepend import get_imports

    libraries = {PurePath(place).name for place, _, _ in kept if LINKED_ONLY.fullmatch(place)}
    needed = {name for name in libraries if name.startswith("libpython")}
    sources = {
        PurePath(place).name: source for place, source, kind in kept if kind in ("BINARY", "EXTENSION")
    }
    waiting = [
        source
        for place, source, kind in kept
        if kind in ("BINARY", "EXTENSION") and (not LINKED_ONLY.fullmatch(place) or place in needed)
    ]
    while waiting:
        found = {PurePath(name).name for name, _ in get_imports(waiting.pop())} - needed
        needed |= found
        waiting += [sources[name] for name in found & libraries if name in sources]
    unneeded = (libraries & sources.keys()) - needed
    return [entry for entry in kept if PurePath(entry[0]).name not in unneeded]


def strip_symbols(folder: Path) -> None:
    """Drop what only a debugger reads. `strip` can spoil a library that was patched, so its layout must not move."""
    if sys.platform != "linux" or not all(map(shutil.which, ("strip", "readelf"))):
        return

    def segments(path: Path) -> list[str]:
        printed = subprocess.run(["readelf", "-lW", path], capture_output=True, text=True).stdout
        return [line for line in printed.splitlines() if " 0x" in line]

    for path in [path for path in folder.rglob("*.so*") if not path.is_symlink()]:
        stripped = path.with_name("stripped.tmp")
        done = subprocess.run(["strip", "--strip-unneeded", "-o", stripped, path], capture_output=True)
        if not (done.returncode or done.stderr) and segments(stripped) == segments(path):
            shutil.copymode(path, stripped)
            stripped.replace(path)
        stripped.unlink(missing_ok=True)

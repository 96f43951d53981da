# The PyInstaller recipe. Run packaging/bundle.py, which adds the desktop files and the notices.
import json
import sys
from pathlib import Path

from PyInstaller.utils.hooks import collect_submodules

ROOT = Path(SPECPATH).parent
sys.path[:0] = [str(ROOT), SPECPATH]

import trim

analysis = Analysis(
    [str(ROOT / "packaging" / "launch.py")],
    pathex=[str(ROOT)],
    datas=[(str(ROOT / "resources"), "hesdesk/resources"), (str(ROOT / "docs"), "hesdesk/docs")],
    hiddenimports=collect_submodules("hesdesk"),
    # numba caches compiled code only for functions whose source file it can find.
    module_collection_mode={"hesdesk.optimize.search.kernels": "py"},
    hooksconfig={"matplotlib": {"backends": ["Agg"]}},
    excludes=trim.MODULES,
)
kept = set(trim.used(analysis.binaries + analysis.datas))
analysis.binaries, analysis.datas = ([entry for entry in part if entry in kept] for part in (analysis.binaries, analysis.datas))
Path(workpath).parent.joinpath("collected.json").write_text(
    json.dumps([source for _, source, _ in analysis.pure + analysis.binaries + analysis.datas if source])
)
code = PYZ(analysis.pure)
icon = None if sys.platform == "linux" else str(ROOT / "resources" / "icon.png")
# The commands need a console and the window must not open one, so outside Linux there are two programs.
programs = {"hesdesk": True} if sys.platform == "linux" else {"hesdesk": True, "HES Desk": False}
executables = [
    EXE(code, analysis.scripts, exclude_binaries=True, name=name, console=console, icon=icon)
    for name, console in reversed(programs.items())
]
folder = COLLECT(*executables, analysis.binaries, analysis.datas, name="hesdesk")
if sys.platform == "darwin":
    project = {"CFBundleTypeName": "HES Desk project", "CFBundleTypeExtensions": ["hesdesk"], "CFBundleTypeRole": "Editor"}
    BUNDLE(
        folder,
        name="HES Desk.app",
        icon=icon,
        bundle_identifier="hesdesk",
        info_plist={"CFBundleDocumentTypes": [project], "CFBundleExecutable": "HES Desk", "LSBackgroundOnly": False},
    )

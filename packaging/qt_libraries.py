"""The system libraries that Qt needs on Linux, which pip cannot supply. Standard library only."""

from __future__ import annotations

import ctypes
import os
import shutil
import subprocess
import sys

# Each library's package for apt, then for dnf.
LIBRARIES = {
    "libEGL.so.1": ("libegl1", "libglvnd-egl"),
    "libGL.so.1": ("libgl1", "libglvnd-glx"),
    "libX11-xcb.so.1": ("libx11-xcb1", "libX11-xcb"),
    "libdbus-1.so.3": ("libdbus-1-3", "dbus-libs"),
    "libfontconfig.so.1": ("libfontconfig1", "fontconfig"),
    "libglib-2.0.so.0": ("libglib2.0-0", "glib2"),
    "libxcb-cursor.so.0": ("libxcb-cursor0", "xcb-util-cursor"),
    "libxcb-icccm.so.4": ("libxcb-icccm4", "xcb-util-wm"),
    "libxcb-image.so.0": ("libxcb-image0", "xcb-util-image"),
    "libxcb-keysyms.so.1": ("libxcb-keysyms1", "xcb-util-keysyms"),
    "libxcb-randr.so.0": ("libxcb-randr0", "libxcb"),
    "libxcb-render-util.so.0": ("libxcb-render-util0", "xcb-util-renderutil"),
    "libxcb-shape.so.0": ("libxcb-shape0", "libxcb"),
    "libxcb-sync.so.1": ("libxcb-sync1", "libxcb"),
    "libxcb-xfixes.so.0": ("libxcb-xfixes0", "libxcb"),
    "libxcb-xkb.so.1": ("libxcb-xkb1", "libxcb"),
    "libxkbcommon-x11.so.0": ("libxkbcommon-x11-0", "libxkbcommon-x11"),
    "libxkbcommon.so.0": ("libxkbcommon0", "libxkbcommon"),
}


def missing() -> list[str]:
    absent = []
    for name in LIBRARIES:
        try:
            ctypes.CDLL(name)
        except OSError:
            absent.append(name)
    return absent


def install_commands(libraries: list[str]) -> list[list[str]]:
    for index, manager in enumerate(("apt-get", "dnf")):
        if shutil.which(manager):
            install = [manager, "install", "-y", *dict.fromkeys(LIBRARIES[name][index] for name in libraries)]
            return [[manager, "update"], install] if manager == "apt-get" else [install]
    return []


def ensure() -> None:
    """Install what is missing if this process may. Otherwise say how, and carry on."""
    if sys.platform != "linux" or not (absent := missing()):
        return
    commands = install_commands(absent)
    if commands and (prefix := _privileges()) is not None:
        print(f"Installing the system libraries that Qt needs: {' '.join(commands[-1])}", file=sys.stderr)
        for command in commands:
            subprocess.run(
                [*prefix, "env", "DEBIAN_FRONTEND=noninteractive", *command],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
            )
        if not (absent := missing()):
            return
    line = " && ".join("sudo " + " ".join(command) for command in install_commands(absent))
    how = f"Install them with:\n  {line}" if line else "Install them with your package manager."
    print(f"The window needs system libraries that are missing: {', '.join(absent)}. {how}", file=sys.stderr)


def _privileges() -> list[str] | None:
    """What to put before a command to run it as root without a prompt, if anything will do."""
    if os.geteuid() == 0:
        return []
    if shutil.which("sudo") and subprocess.run(["sudo", "-n", "true"], capture_output=True).returncode == 0:
        return ["sudo", "-n"]
    return None

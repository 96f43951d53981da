"""Where the bundled files are."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent


def resource(name: str) -> Path:
    return _folder("resources") / name


def manual(name: str) -> Path:
    return _folder("docs") / name


def _folder(name: str) -> Path:
    """Inside an installed package, and beside it in a checkout."""
    return (_PACKAGE if (_PACKAGE / "resources").is_dir() else _PACKAGE.parent) / name

import runpy
import sys
import tarfile
from pathlib import Path

import pytest

PACKAGING = Path(__file__).parents[2] / "packaging"


@pytest.fixture
def libraries(monkeypatch):
    """The set-up script on a Linux with apt, where one library is missing until it is installed."""
    script = runpy.run_path(PACKAGING / "qt_libraries.py")["ensure"].__globals__
    script["ran"] = ran = []
    script["missing"] = lambda: [] if ran else ["libxcb-cursor.so.0"]
    monkeypatch.setattr("sys.platform", "linux")
    monkeypatch.setattr("shutil.which", lambda name: name == "apt-get")
    monkeypatch.setattr("subprocess.run", lambda command, **options: ran.append(command))
    return script


def test_root_gets_the_missing_libraries_installed(libraries, monkeypatch, capsys):
    monkeypatch.setattr("os.geteuid", lambda: 0, raising=False)
    libraries["ensure"]()
    assert libraries["ran"][-1][-4:] == ["apt-get", "install", "-y", "libxcb-cursor0"]
    assert "sudo" not in capsys.readouterr().err


def test_other_users_get_the_install_line_and_no_abort(libraries, monkeypatch, capsys):
    monkeypatch.setattr("os.geteuid", lambda: 1000, raising=False)
    libraries["ensure"]()
    assert not libraries["ran"] and "sudo apt-get install -y libxcb-cursor0" in capsys.readouterr().err


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(PACKAGING)
    return lambda name: runpy.run_path(PACKAGING / f"{name}.py")


def test_a_package_with_no_wheel_is_named_and_never_built(script, tmp_path, monkeypatch):
    pytest.importorskip("pip", reason="needs pip")
    (tmp_path / "setup.py").write_text(f"open({str(tmp_path / 'built')!r}, 'w')")
    with tarfile.open(tmp_path / "solverlib-1.0.tar.gz", "w:gz") as source:
        source.add(tmp_path / "setup.py", "solverlib-1.0/setup.py")
    environment = script("environment")
    wanted = [
        "solverlib>=1",
        "--no-index",
        "--no-build-isolation",
        "--find-links",
        str(tmp_path),
        "--dry-run",
    ]
    failure = environment["_install"]([sys.executable, "-m", "pip"], wanted)
    monkeypatch.setattr("sysconfig.get_platform", lambda: "win-arm64")
    said = environment["explain"](failure)
    assert "no ready-built solverlib" in said and "x64 Python" in said and not (tmp_path / "built").exists()
    assert "needs access" in environment["explain"](f"WARNING: Retrying (Retry(total=4))\n{failure}")


def test_the_macos_archive_holds_the_app(script, tmp_path):
    for name in ("hesdesk/hesdesk", "hesdesk/THIRD-PARTY-NOTICES.txt", "HES Desk.app/Contents/MacOS/hesdesk"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    with tarfile.open(script("bundle")["pack"](tmp_path / "hesdesk", tmp_path / "out", "darwin")) as archive:
        assert [member.name for member in archive if member.isfile()] == [
            "hesdesk/HES Desk.app/Contents/MacOS/hesdesk",
            "hesdesk/THIRD-PARTY-NOTICES.txt",
        ]

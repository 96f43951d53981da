import runpy
from pathlib import Path

import pytest


@pytest.fixture
def libraries(monkeypatch):
    """The set-up script on a Linux with apt, where one library is missing until it is installed."""
    script = runpy.run_path(Path(__file__).parents[2] / "packaging" / "qt_libraries.py")["ensure"].__globals__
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

import os

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
if "PYTEST_XDIST_WORKER" in os.environ:  # The workers already fill the cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from hesdesk.__main__ import main
from hesdesk.formats.files import write_csv
from hesdesk.formats.results import sheet_rows
from hesdesk.formats.system_file import hes70
from hesdesk.simulation.hes_example import simulate_hes

settings.register_profile(
    "quick",
    max_examples=30,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    if not (SHARED / "hes").is_dir():
        pytest.skip("the reference records in ../shared are absent")
    return SHARED


@pytest.fixture(scope="session")
def hes():
    return hes70()


@pytest.fixture(scope="session")
def small_csv(hes, tmp_path_factory):
    """300 simulated regions."""
    path = tmp_path_factory.mktemp("data") / "regions.csv"
    write_csv(path, sheet_rows(simulate_hes(hes, seed=3, count=300).sheet))
    return path


@pytest.fixture
def run(capsys):
    """Run a command, check its exit code, and return what it printed."""

    def run_command(*arguments, code=0):
        result = main([str(argument) for argument in arguments])
        printed = capsys.readouterr()
        assert result == code, printed.err
        return printed

    return run_command

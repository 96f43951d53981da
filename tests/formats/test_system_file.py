import numpy as np
import pytest
from hypothesis import given

from hesdesk.errors import HesDeskError
from hesdesk.formats.system_file import read_system, write_system
from tests.builders import random_system, seeds


@given(seeds)
def test_a_system_file_reads_back(tmp_path, seed):
    system = random_system(np.random.default_rng(seed))
    write_system(tmp_path / "system.json", system)
    assert read_system(tmp_path / "system.json") == system


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 1', '"version": 99', "newer HES Desk"),
        ('"version": 1', '"version": 1,', "row 3, column"),
        ('"fallback"', '"fallbak"', r"nodes\[4\]: .* unknown field 'fallbak'"),
        ('["E", "E", "D", "D", "C", "E"]', '["E", "E"]', r"two_way.cells\[0\] must have 6 entries"),
        ('["E", "E", "D", "D", "C", "E"]', '["E", "E", "D", "D", "Z", "E"]', r"cells\[0\]\[4\] is 'Z'"),
    ],
)
def test_a_faulty_system_file_says_where(hes, tmp_path, old, new, message):
    write_system(path := tmp_path / "mine.json", hes)
    path.write_text(path.read_text("utf-8").replace(old, new, 1))
    with pytest.raises(HesDeskError, match=f"mine.json: .*{message}"):
        read_system(path)

import numpy as np

from hesdesk.tables.cuts import Cuts
from hesdesk.tables.starters import starter_table
from tests.builders import scale_of


def test_cut_points_in_either_direction():
    numbers = np.array([-5, 10, 15, 20, 99.0])
    assert Cuts((10, 20)).intervals(numbers).tolist() == [0, 1, 1, 2, 2]
    falling = Cuts((10, 20), lower_is_better=True, down=(20,))
    assert falling.code(falling.intervals(numbers)).tolist() == [2, 1, 1, 1, 0]
    assert falling.scores(numbers).tolist() == [3.5, 2.5, 2, 1.5, 0.5]
    assert falling.labels() == ("under 10", "10 to 20", "over 20")


def test_starting_tables():
    three, kinds = scale_of(3, missing=True), scale_of(2, ordered=False)
    assert starter_table((three, three), three, "minimum").cells.tolist() == [
        [0, 0, 0, 0],
        [0, 1, 1, 1],
        [0, 1, 2, 2],
        [0, 1, 2, 3],
    ]
    assert starter_table((three, three), three, "maximum").graded_cells.tolist() == [
        [0, 1, 2],
        [1, 1, 2],
        [2, 2, 2],
    ]
    assert starter_table((three, three), scale_of(5), "mean", (3, 1)).graded_cells.tolist() == [
        [0, 1, 1],
        [2, 2, 3],
        [3, 4, 4],
    ]
    assert starter_table((kinds, three), three, "mean").graded_cells.tolist() == [[0, 1, 2]] * 2

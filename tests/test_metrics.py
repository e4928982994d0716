import pytest

from tenseg.metrics import hausdorff, precision_recall


def test_hausdorff():
    assert hausdorff([100, 150], [160, 98], n_times=300) == pytest.approx(10 / 300)
    assert hausdorff([100, 150], [98, 160], n_times=300, scale="segment") == pytest.approx(10 / 150)
    assert hausdorff([100], [], n_times=200) == 0.5
    assert hausdorff([], [], n_times=200) == 0


def test_precision_and_recall_pair_one_to_one():
    assert precision_recall([10, 12], [11], margin=1) == (1, 0.5)
    assert precision_recall([10, 14], [7, 11], margin=3) == (1, 1)
    assert precision_recall([], [5]) == (0, 1)


@pytest.mark.parametrize("points", [[1.5], [[1]], [-1], [301], ["a"]])
def test_bad_points_are_named(points):
    with pytest.raises(ValueError, match="estimate"):
        hausdorff([100], points, n_times=300)

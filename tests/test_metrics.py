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


def test_a_margin_includes_its_ends_and_is_five_by_default():
    assert [precision_recall([10], [own]).recall for own in (4, 5, 15, 16)] == [0, 1, 1, 0]
    assert precision_recall([1, 2, 3], [3, 1, 9, 8], margin=0) == (0.5, 2 / 3)


def test_the_furthest_change_of_either_set_counts():
    assert hausdorff([0, 10], [10.0], n_times=10) == hausdorff([10], [0, 10], n_times=10) == 1
    assert hausdorff([], [3], n_times=10) == 0.3
    assert hausdorff([6, 8], [5, 8], n_times=10, scale="segment") == 1 / 6


def test_bad_options_are_named():
    with pytest.raises(ValueError, match="scale must be"):
        hausdorff([1], [1], n_times=5, scale="time")
    with pytest.raises(ValueError, match="n_times must be"):
        hausdorff([], [], n_times=0)
    with pytest.raises(ValueError, match="margin must be"):
        precision_recall([1], [1], margin=-1)
    with pytest.raises(ValueError, match="truth holds -2, which is outside"):
        precision_recall([-2, -1], [1])

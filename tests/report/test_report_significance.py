from itertools import permutations

import numpy as np
import pytest
from report.report_folders import cell, write_study
from scipy.stats import mannwhitneyu

from jaxsbo.report.samples import by_instance
from jaxsbo.report.significance import compare, holm, pairwise
from jaxsbo.study import read_study


def comparisons(folder, cells):
    return compare(by_instance(read_study(write_study(folder, cells))))


def test_separated_samples_have_the_exact_p():
    """One of the twenty ways to split six ranks in half is this extreme."""
    p, effect = pairwise([[1, 2, 3], [4, 5, 6]])
    assert (p[0, 1], p[1, 0]) == pytest.approx((1 / 20, 1))
    assert (effect[0, 1], effect[1, 0]) == (1, 0)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("runs", [1, 31])
def test_equal_samples_are_no_evidence(runs):
    p, effect = pairwise([[7] * runs, [7] * runs])
    assert (p == 1).all() and (effect == 0.5).all()


def test_batches_give_what_single_tests_give():
    random = np.random.default_rng(0)
    samples = [random.integers(top, size=n).tolist() for top in (4, 10**6) for n in (3, 5, 5, 31)]
    p, _ = pairwise(samples)
    for a, b in permutations(range(len(samples)), 2):
        alone = mannwhitneyu(samples[a], samples[b], alternative="less")
        assert p[a, b] == pytest.approx(alone.pvalue)


def test_holm_steps_down_and_never_reorders():
    assert holm(np.array([0.04, 0.01, 0.03, 0.005])) == pytest.approx([0.06, 0.03, 0.06, 0.02])
    assert holm(np.array([0.6, 0.7])).tolist() == [1, 1]


def test_corrections_count_both_directions_and_every_instance(tmp_path):
    cells = [cell("a", "x", [4, 5, 6]), cell("a", "y", [1, 2, 3])]
    cells += [cell("alone", "x", [1]), cell("b", "x", [1, 1]), cell("b", "y", [1, 1])]
    decided, tied = comparisons(tmp_path, cells)
    assert (decided.first.label, decided.second.label) == ("y", "x")
    assert (decided.p, decided.holm_instance, decided.holm_study) == pytest.approx((0.05, 0.1, 0.2))
    assert (tied.p, tied.p_reverse, tied.holm_study) == (1, 1, 1)


def test_a_large_grid_lists_few_pairs_but_corrects_for_all(tmp_path):
    cells = [
        cell("a", "x", list(range(9 * n, 9 * n + 8)), grid={"population": n}) for n in range(10)
    ]
    tests = comparisons(tmp_path, cells)
    assert [test.first.label for test in tests] == ["x population=0"] * 9
    assert tests[0].holm_instance == pytest.approx(90 / 12870)  # 16 choose 8

import math

import numpy as np
import pytest
from scipy import stats

from dynsp_cli.reports.document import Estimate, in_fitting_unit, shown
from dynsp_cli.reports.inference import crossing, estimate, holm, mean_test, paired_test


def test_statistics_against_values_worked_out_by_hand():
    assert estimate([1, 2, 3, np.nan])[:2] == pytest.approx((2, 4.302653 / 3**0.5))
    # Of the 64 ways to sign six ranks, two have a negative sum of at most 1.
    test = paired_test([-1, 2, 3, 4, 5, 6])
    assert (test.p, test.effect, test.direction) == pytest.approx((4 / 64, 19 / 21, 0))
    adjusted = holm([test._replace(p=p) for p in (0.04, 0.01, 0.03)])
    assert [each.p for each in adjusted] == pytest.approx([0.06, 0.03, 0.06])
    assert mean_test([1, 2, 4]).p == pytest.approx(stats.ttest_1samp([1, 2, 4], 0).pvalue)


@pytest.mark.parametrize("seed", range(20))
def test_wilcoxon_with_ties_equals_a_count_of_every_signing(seed):
    sample = np.random.default_rng(seed).choice([-2, -1, 0, 1, 1, 2, 3], 11)
    unequal = sample[sample != 0]
    ranks = stats.rankdata(np.abs(unequal))
    signs = 1 - 2 * (np.arange(2 ** len(ranks))[:, None] >> np.arange(len(ranks)) & 1)
    share = (np.abs(signs @ ranks) >= abs(np.sign(unequal) @ ranks)).mean()
    assert paired_test(sample).p == pytest.approx(share)


def test_wilcoxon_on_many_pairs_goes_on_from_the_count(monkeypatch):
    sample = np.random.default_rng(0).integers(-4, 6, 200)
    counted = paired_test(sample).p
    monkeypatch.setattr("dynsp_cli.reports.inference._MOST_PAIRS_COUNTED", 0)
    assert paired_test(sample).p == pytest.approx(counted, rel=0.25)


@pytest.mark.parametrize("ends", [(0, 100), (0, math.inf), (-math.inf, 100)])
def test_an_interval_stays_within_the_range(ends):
    for values in [0, 0, 0, 40], [100, 100, 60], [0.001, 99], [50, 51, 52]:
        found = estimate(values, *ends)
        assert ends[0] <= found.interval[0] < found.mean < found.interval[1] <= ends[1]


def test_how_estimates_and_times_are_shown():
    assert shown(Estimate(7.33, 8.5, 0, 100)) == "7.33 (2.2 to 22)"
    assert shown(Estimate(7.33, 1.5, 0, 100)) == "7.33 ± 1.5"
    assert shown(Estimate(99.954, 0.06, 0, 100)) == "99.95 (99.8 to 99.99)"
    times = 0.0000567, 0.0009996, 12.0, Estimate(0.25, 0.01), ">limit"
    assert list(map(in_fitting_unit, times)) == ["56.7 µs", "1 ms", "12 s", "250 ± 10 ms", ">limit"]


def test_fiellers_interval_covers_the_crossing_95_times_in_100():
    rng, x = np.random.default_rng(0), np.arange(12.0)
    found = [crossing(x, x - 9 + rng.normal(0, 1.5, len(x))) for _ in range(600)]
    assert 0.925 < np.mean([low < 9 < high for _, low, high in found]) < 0.975
    assert crossing(x, (-1) ** x) is None

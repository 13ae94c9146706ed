"""Confidence intervals and paired tests. The unit that is counted is always the instance."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from dynsp_cli.reports.document import Estimate, shown

SIGNIFICANCE = 0.05


class Paired(NamedTuple):
    """Wilcoxon's signed-rank test of two solvers, first less second.

    `effect` is the rank-biserial correlation: -1 if the first is always lower, 1 if always higher.
    `interval` is a Student's t interval around `difference`, which is a mean.
    """

    num_pairs: int
    num_lower: int
    p: float
    effect: float
    difference: float
    interval: tuple[float, float]

    @property
    def direction(self) -> int:
        """-1 if the first is lower, 1 if it is higher, 0 if the data cannot tell."""
        return int(np.sign(self.effect)) if self.p < SIGNIFICANCE else 0

    @property
    def test_summary(self) -> str:
        return f"Wilcoxon {p_text(self.p)}, rank-biserial {abs(self.effect):.2f}"

    def as_ratio(self) -> str:
        """For differences of logarithms: the geometric mean of first over second."""
        low, high = np.exp(self.interval)
        interval = "" if np.isnan(low) else f" (95% interval {shown(low)} to {shown(high)})"
        return f"{shown(np.exp(self.difference))} times{interval}"


def margin(deviation: Any, count: Any) -> Any:
    """Half the width of Student's 95% interval for a mean. Takes numbers or arrays."""
    return stats.t.ppf(1 - SIGNIFICANCE / 2, count - 1) * deviation / np.sqrt(count)


def estimate(values: ArrayLike) -> Estimate:
    """Undefined values are left out."""
    sample = np.asarray(values, dtype=float)
    sample = sample[~np.isnan(sample)]
    if len(sample) < 2:
        return Estimate(float(sample[0]) if len(sample) else np.nan, np.nan)
    return Estimate(float(sample.mean()), float(margin(sample.std(ddof=1), len(sample))))


def paired_test(differences: ArrayLike) -> Paired:
    # Rounding keeps noise in the last bit from counting as a win.
    sample = np.asarray(differences, dtype=float).round(12)
    unequal = sample[sample != 0]
    p, effect = 1.0, 0.0
    if len(unequal):
        ranks = stats.rankdata(np.abs(unequal))
        effect = float((ranks * np.sign(unequal)).sum() / ranks.sum())
        p = float(stats.wilcoxon(unequal).pvalue)
    mean, half = estimate(sample)
    return Paired(len(sample), int((sample < 0).sum()), p, effect, mean, (mean - half, mean + half))


def holm(tests: Sequence[Paired]) -> list[Paired]:
    """The tests with their p-values adjusted for being several."""
    adjusted, highest = list(tests), 0.0
    for rank, index in enumerate(np.argsort([test.p for test in tests]).tolist()):
        highest = max(highest, min((len(tests) - rank) * tests[index].p, 1.0))
        adjusted[index] = tests[index]._replace(p=highest)
    return adjusted


def trend(x: ArrayLike, y: ArrayLike) -> tuple[int, str]:
    """Whether y rises (1) or falls (-1) with x, or the data cannot tell (0); and the figures."""
    if len(np.unique(x)) < 3 or len(np.unique(y)) < 2:
        return 0, "too few sizes to test"
    tau, p = stats.kendalltau(x, y)
    return int(np.sign(tau)) if p < SIGNIFICANCE else 0, f"Kendall's tau {tau:.2f}, {p_text(p)}"


def p_text(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.2g}"

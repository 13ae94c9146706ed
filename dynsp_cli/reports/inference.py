"""Confidence intervals and paired tests. The unit that is counted is the independent graph."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from dynsp_cli.experiments.design import SIGNIFICANCE
from dynsp_cli.network import Floats
from dynsp_cli.reports.document import Estimate, Heading, shown

_MOST_PAIRS_COUNTED = 200


class Paired(NamedTuple):
    """A paired test, first less second.

    `effect` is the rank-biserial correlation: -1 if the first is always lower, 1 if always higher.
    `interval` is a Student's t interval around `difference`, which is a mean. For times, `noise` is
    how far one pair's difference moves when the same work is timed again. `p` is corrected for
    being one of `num_tests`. `forfeits` is above 0 if failures favour a higher first, or below.
    """

    num_pairs: int
    num_lower: int
    p: float
    effect: float
    difference: float
    interval: tuple[float, float]
    noise: float | None = None
    num_tests: int = 1
    forfeits: int = 0

    @property
    def direction(self) -> int:
        """-1 if the first is lower, 1 if it is higher, 0 if the data cannot tell."""
        sign = int(np.sign(self.effect)) if self.p < SIGNIFICANCE else 0
        if self.noise is None or sign * self.forfeits > 0:
            return sign
        return sign if sign == side_of(self.interval, self.noise) else 0

    @property
    def test_summary(self) -> str:
        noise = "" if self.noise is None else f", timing noise {math.expm1(self.noise):.1%}"
        holm = f" after Holm's correction for {self.num_tests} tests" * (self.num_tests > 1)
        return f"Wilcoxon {p_text(self.p)}{holm}, rank-biserial {abs(self.effect):.2f}{noise}"

    @property
    def gap(self) -> Estimate:
        return Estimate(self.difference, self.interval[1] - self.difference)

    @property
    def p_column(self) -> dict[str, Any]:
        return {Heading("p", "Corrected p"): "< 0.001" if self.p < 0.001 else self.p}

    def as_ratio(self) -> str:
        """For differences of logarithms: the geometric mean of first over second."""
        return ratio_text(self.difference, self.interval)


def ratio_text(logarithm: float, interval: tuple[float, float]) -> str:
    low, high = np.exp(interval)
    ends = "" if np.isnan(low) else f" (95% interval {shown(low)} to {shown(high)})"
    return f"{shown(np.exp(logarithm))} times{ends}"


def side_of(interval: tuple[float, float], noise: float) -> int:
    """1 if all of the interval lies above the noise, -1 if below its negative, else 0."""
    return int(interval[0] > noise) - int(interval[1] < -noise)


def margin(deviation: Any, count: Any) -> Any:
    """Half the width of Student's 95% interval for a mean. Takes numbers or arrays."""
    return _critical_t(count - 1) * deviation / np.sqrt(count)


def estimate(values: ArrayLike, least: float = -math.inf, most: float = math.inf) -> Estimate:
    """Undefined values are left out."""
    sample = np.asarray(values, dtype=float)
    sample = sample[~np.isnan(sample)]
    if len(sample) < 2:
        return Estimate(float(sample[0]) if len(sample) else np.nan, np.nan, least, most)
    half = float(margin(sample.std(ddof=1), len(sample)))
    return Estimate(float(sample.mean()), half, least, most)


def share_interval(count: int, total: int) -> tuple[float, float]:
    """Clopper and Pearson's 95% interval."""
    low, high = stats.binomtest(count, total).proportion_ci(1 - SIGNIFICANCE, method="exact")
    return float(low), float(high)


def paired_test(
    differences: ArrayLike, noise: float | None = None, measured: ArrayLike | None = None
) -> Paired:
    """Wilcoxon's signed-rank test. Equal pairs are dropped.

    An infinite difference is a forfeit, which outranks all others. The mean is that of the
    `measured` differences, which are by default the finite ones.
    """
    # Rounding keeps noise in the last bit from counting as a win.
    sample = np.asarray(differences, dtype=float).round(12)
    unequal = sample[sample != 0]
    p, effect = 1.0, 0.0
    if len(unequal):
        ranks = stats.rankdata(np.abs(unequal))
        effect = float((ranks * np.sign(unequal)).sum() / ranks.sum())
        p = _signed_rank_p(ranks, min(ranks[unequal > 0].sum(), ranks[unequal < 0].sum()))
    mean = estimate(sample[np.isfinite(sample)] if measured is None else measured)
    forfeits = np.sign(sample[np.isinf(sample)]).sum()
    figures = len(sample), int((sample < 0).sum()), p, effect, mean.mean, mean.interval
    return Paired(*figures, noise, forfeits=int(forfeits))


def mean_test(differences: ArrayLike, noise: float | None = None) -> Paired:
    """The same with Student's p. With seven pairs, Wilcoxon's could not survive a correction."""
    test, sample = paired_test(differences, noise), np.asarray(differences, dtype=float)
    if len(sample) < 2 or not sample.round(12).any():
        return test._replace(p=1.0)
    error = max(float(sample.std(ddof=1)) / math.sqrt(len(sample)), 1e-300)
    p = 2 * stats.t.sf(abs(test.difference) / error, len(sample) - 1)
    return test._replace(p=float(p), effect=math.copysign(test.effect or 1, test.difference))


def _signed_rank_p(ranks: Floats, lesser_sum: float) -> float:
    """Two-sided, over every way to sign the ranks. SciPy's choice for ties varies by version."""
    if len(ranks) > _MOST_PAIRS_COUNTED:
        deviation = math.sqrt((ranks**2).sum()) / 2
        return float(2 * stats.norm.cdf(lesser_sum, ranks.sum() / 2, deviation))
    # Tied ranks end in a half, so sums are counted in halves.
    chance_of_sum = np.zeros(round(2 * lesser_sum) + 1)
    chance_of_sum[0] = 1
    for halves in np.rint(2 * ranks).astype(int).tolist():
        chance_of_sum[halves:] += chance_of_sum[:-halves].copy()
        chance_of_sum /= 2
    return min(2 * float(chance_of_sum.sum()), 1.0)


def holm(tests: Sequence[Paired]) -> list[Paired]:
    """The tests with their p-values adjusted for being several."""
    adjusted, highest = list(tests), 0.0
    for rank, index in enumerate(np.argsort([test.p for test in tests]).tolist()):
        highest = max(highest, min((len(tests) - rank) * tests[index].p, 1.0))
        adjusted[index] = tests[index]._replace(p=highest, num_tests=len(tests))
    return adjusted


def trend(x: ArrayLike, y: ArrayLike) -> tuple[int, str]:
    """Whether y rises (1) or falls (-1) with x, or the data cannot tell (0); and the figures."""
    if len(np.unique(x)) < 3 or len(np.unique(y)) < 2:
        return 0, "too few sizes to test"
    tau, p = stats.kendalltau(x, y)
    return int(np.sign(tau)) if p < SIGNIFICANCE else 0, f"Kendall's tau {tau:.2f}, {p_text(p)}"


def slope(x: ArrayLike, y: ArrayLike) -> Estimate:
    """That of the least-squares line."""
    if len(np.unique(x)) < 3:
        return Estimate(np.nan, np.nan)
    line = stats.linregress(x, y)
    return Estimate(float(line.slope), float(_critical_t(np.size(x) - 2) * line.stderr))


def line_at(x: ArrayLike, y: ArrayLike, place: float) -> Estimate:
    """The height of the least-squares line there."""
    rise, xs = slope(x, y), np.asarray(x, dtype=float)
    distance = place - xs.mean()
    height = np.asarray(y, dtype=float).mean() + rise.mean * distance
    return Estimate(float(height), rise.margin * math.hypot(xs.std(), distance))


def crossing(x: ArrayLike, y: ArrayLike) -> tuple[float, float, float] | None:
    """Where the least-squares line meets y = 0, and Fieller's 95% interval for that.

    None if the line may be level, since the interval is then unbounded.
    """
    rise, xs, ys = slope(x, y), np.asarray(x, dtype=float), np.asarray(y, dtype=float)
    if not abs(rise.mean) > rise.margin:
        return None
    # At a distance d from the mean x, the line is within its margin of 0 if
    # (level + rise d)^2 <= level_margin^2 + (rise_margin d)^2.
    level, level_margin = ys.mean(), rise.margin * xs.std()
    square = rise.mean**2 - rise.margin**2
    middle = xs.mean() - level * rise.mean / square
    half = math.sqrt((level * rise.margin) ** 2 + square * level_margin**2) / square
    return float(xs.mean() - level / rise.mean), float(middle - half), float(middle + half)


def _critical_t(freedom: Any) -> Any:
    return stats.t.ppf(1 - SIGNIFICANCE / 2, freedom)


def p_text(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.2g}"

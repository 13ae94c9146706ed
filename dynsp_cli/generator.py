"""Seeded acyclic instances, whose arcs are laid by one of two rules.

By `arcs`: the chain 1, 2, ..., n, plus distinct pairs i < j drawn uniformly from those with j - i
at most `reach` x n. By `draws`: each node draws later ones from the next `window` x n, and repeats
are dropped. Costs and delays are whole and uniform; reliabilities are uniform.
"""

import logging
import math

import numpy as np

from dynsp_cli.errors import InputError, check_number, check_whole, quote
from dynsp_cli.network import (
    MAX_ARCS,
    MAX_NODES,
    MAX_STARTS,
    Ints,
    Network,
    check_budget,
    check_size,
)
from dynsp_cli.support.keywords import suggesting_keywords
from dynsp_cli.support.spelling import option_name

DEFAULT_REACH = 0.22
DEFAULT_WINDOW = 0.05
DEFAULT_STARTS = 7
DEFAULT_COST = (100, 500)
DEFAULT_RELIABILITY = (0.9, 1.0)
DEFAULT_DELAY = (0, 2)
MAX_SEED = 2**64 - 1

DRAWING_KEYS = ("draws", "window", "draws_share")

_MAX_WHOLE = 2**53
_log = logging.getLogger(__name__)


@suggesting_keywords
def generate(
    nodes: int,
    arcs: int | None = None,
    *,
    reach: float = DEFAULT_REACH,
    starts: int = DEFAULT_STARTS,
    max_delay: float | None = None,
    seed: int = 0,
    cost: tuple[int, int] = DEFAULT_COST,
    reliability: tuple[float, float] = DEFAULT_RELIABILITY,
    delay: tuple[int, int] = DEFAULT_DELAY,
    draws: int | None = None,
    window: float = DEFAULT_WINDOW,
    draws_share: float = 0.0,
) -> Network:
    """Make a random acyclic network like the paper's, from node 1 to the last node.

    Args:
        nodes: The number of nodes.
        arcs: The exact number of arcs.
        reach: The share of the nodes that one of those may jump. Less gives larger fronts.
        starts: The number of start times.
        max_delay: The delay budget to store in the network.
        seed: The same seed gives the same network.
        cost: The least and the greatest cost, both whole.
        reliability: The least and the greatest reliability.
        delay: The least and the greatest delay, both whole.
        draws: Instead of `arcs`, how many later nodes each node draws.
        window: The share of the nodes that it draws from.
        draws_share: It draws a random number up to this share of the nodes, if that is more.
    """
    ranges = {"cost": cost, "reliability": reliability, "delay": delay}
    check_settings(nodes, arcs, reach, starts, draws, window, draws_share, **ranges)
    check_budget(max_delay, option_name("max_delay"))
    rng = np.random.default_rng(check_whole(option_name("seed"), seed, 0, MAX_SEED))
    if arcs is None:
        tails, heads = drawn_arcs(rng, nodes, draws or 0, window, draws_share)
    else:
        tails, heads = _chain_and_skips(rng, nodes, arcs, reach)
    return Network(
        [str(node) for node in range(1, nodes + 1)],
        tails,
        heads,
        rng.integers(*cost, size=len(tails), endpoint=True),
        reliability=rng.uniform(*reliability, size=len(tails)),
        # Drawn start time by start time, so that asking for more changes none of the earlier ones.
        delays=rng.integers(*delay, size=(starts, len(tails)), endpoint=True).T,
        source="1",
        sink=str(nodes),
        max_delay=max_delay,
    )


def drawn_arcs(
    rng: np.random.Generator, nodes: int, draws: int, window: float, draws_share: float
) -> tuple[Ints, Ints]:
    """Tails and heads. The window is cut at the last node, so every node leads there."""
    if _share_of(window, nodes) == 1 and nodes > 2:
        _log.warning(
            f"a window of {window:g} holds one of {nodes:,} nodes, so the network is a single path;"
            f" raise {option_name('window')}"
        )
    counts = rng.integers(1, _share_of(draws_share, nodes), size=nodes - 1, endpoint=True)
    tails = np.repeat(np.arange(nodes - 1), np.maximum(counts, draws))
    widths = np.minimum(_share_of(window, nodes), nodes - 1 - tails)
    pairs = np.unique(tails * nodes + tails + rng.integers(1, widths, endpoint=True))
    return (pairs // nodes).astype(np.int32), (pairs % nodes).astype(np.int32)


def _chain_and_skips(
    rng: np.random.Generator, nodes: int, arcs: int, reach: float
) -> tuple[Ints, Ints]:
    span = span_holding(arcs, reach, nodes)
    if span > span_of(reach, nodes):
        _log.warning(
            f"a reach of {reach:g} cannot hold {arcs:,} arcs on {nodes:,} nodes;"
            f" widened to {span / nodes:.3g}"
        )
    # Number the pairs that skip a node, tail by tail, and draw from those numbers.
    chain = np.arange(nodes - 1)
    skips_per_tail = np.minimum(span, nodes - 1 - chain) - 1
    first_skip = np.cumsum(skips_per_tail) - skips_per_tail
    drawn = np.sort(rng.choice(skips_per_tail.sum(), arcs - len(chain), replace=False))
    skip_tails = np.searchsorted(first_skip, drawn, side="right") - 1
    tails = np.concatenate([chain, skip_tails])
    heads = np.concatenate([chain + 1, skip_tails + 2 + drawn - first_skip[skip_tails]])
    by_tail = np.argsort(tails, kind="stable")
    return tails[by_tail].astype(np.int32), heads[by_tail].astype(np.int32)


def check_settings(
    nodes: int,
    arcs: int | None = None,
    reach: float = DEFAULT_REACH,
    starts: int = DEFAULT_STARTS,
    draws: int | None = None,
    window: float = DEFAULT_WINDOW,
    draws_share: float = 0.0,
    **ranges: tuple[float, float],
) -> None:
    """Refuse settings that `generate` cannot meet."""
    nodes = check_whole(option_name("nodes"), nodes, 2, MAX_NODES)
    starts = check_whole(option_name("starts"), starts, 1, MAX_STARTS)
    if (arcs is None) == (draws is None):
        raise InputError(f"give either {option_name('arcs')} or {option_name('draws')}")
    for name, share in ("reach", reach), ("window", window):
        if check_number(option_name(name), share, 0, 1) == 0:
            raise InputError(f"{option_name(name)} must be above 0")
    check_number(option_name("draws_share"), draws_share, 0, 1)
    for name, ends in ranges.items():
        _check_range(name, ends)
    if arcs is None:
        if reach != DEFAULT_REACH:
            raise InputError(_misplaced("reach", "draws", "window"))
        draws = check_whole(option_name("draws"), draws, 1, MAX_ARCS)
        check_size(arcs=(nodes - 1) * max(draws, _share_of(draws_share, nodes)), starts=starts)
        return
    if window != DEFAULT_WINDOW or draws_share:
        raise InputError(_misplaced("draws_share" if draws_share else "window", "arcs", "reach"))
    check_size(arcs=check_whole(option_name("arcs"), arcs, 1, MAX_ARCS), starts=starts)
    most = _pairs_within(nodes - 1, nodes)
    if not nodes - 1 <= arcs <= most:
        raise InputError(
            f"{option_name('arcs')}: an acyclic network of {nodes:,} nodes"
            f" takes {nodes - 1:,} to {most:,} arcs, not {arcs:,}"
        )


def _misplaced(name: str, rule: str, instead: str) -> str:
    return "{} does not go with {}, which has {}".format(*map(option_name, (name, rule, instead)))


def _check_range(name: str, ends: tuple[float, float]) -> None:
    title = option_name(name)
    if not isinstance(ends, tuple | list) or len(ends) != 2:
        raise InputError(f"{title} must be a pair [low, high], not {quote(ends)}")
    for end in ends:
        if name == "reliability":
            check_number(title, end, 0, 1)
        else:
            check_whole(title, end, 0, _MAX_WHOLE)
    if ends[0] > ends[1]:
        raise InputError(f"{title} must run from low to high, not {ends[0]} to {ends[1]}")


def span_of(reach: float, nodes: int) -> int:
    """The greatest j - i that a reach allows. The margin keeps 0.29 x 100 at 29."""
    return max(1, min(nodes - 1, math.floor(reach * nodes + 1e-9)))


def span_holding(arcs: int, reach: float, nodes: int) -> int:
    """The same, widened until there is room for the arcs."""
    span = span_of(reach, nodes)
    while _pairs_within(span, nodes) < arcs:
        span += 1
    return span


def _share_of(share: float, nodes: int) -> int:
    """Halves round up."""
    return max(1, math.floor(share * nodes + 0.5 + 1e-9))


def _pairs_within(span: int, nodes: int) -> int:
    return span * nodes - span * (span + 1) // 2

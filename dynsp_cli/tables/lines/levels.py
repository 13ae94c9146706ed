"""What a layer says about lines that pass over one another: Z, levels, bridges and tunnels."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from dynsp_cli.errors import quote
from dynsp_cli.network import Floats
from dynsp_cli.streets.junctions import Heights, Levels
from dynsp_cli.streets.segments import Segments
from dynsp_cli.support.quantities import BLANKS, NO
from dynsp_cli.support.spelling import option
from dynsp_cli.tables.cells import convert_each, text_of
from dynsp_cli.tables.headers import Headers
from dynsp_cli.tables.profiles.overture import connector_shares
from dynsp_cli.tables.table import Table

_SIDES = ("f", "t"), ("from", "to"), ("fr", "to"), ("start", "end"), ("ref", "nref")
_STEMS = ("z", "zlev", "zlevel", "elev", "elevation", "lev", "level", "lvl")
_LEVEL_KEYS = [
    (form.format(begin, stem), form.format(end, stem))
    for begin, end in _SIDES
    for stem in _STEMS
    for form in ("{0}{1}", "{1}{0}")
]
_NUMBER = re.compile(r"[+-]?[0-9]{1,9}([.,][0-9]+)?")
# Surveys of one spot differ by less than this, and no road passes under another in less.
_NOISE = 2.0
# Whole numbers up to this count levels, not metres.
_MOST_LEVEL = 9
# Where most heights are above this, a line that is 0 throughout was saved without any.
_HIGH_GROUND = 20.0
# Below this, a height is a code for "unknown", such as -9999.
_LEAST_HEIGHT = -999.0


def levels_of(table: Table, lines: Segments, z: Floats) -> tuple[Levels, set[int]]:
    """`z` is each point's, or NaN. Also return the columns that were used."""
    headers, heights = Headers(table), []

    def values(key: str, convert: Callable[[str], float]) -> Floats:
        column = headers.matching(key)[0]
        headers.used.add(column)
        with table.locate_errors(column):
            cells = table.column(column)
            return np.array(convert_each(cells, lambda cell: convert(text_of(cell).casefold())))

    if np.nan_to_num(z).any():
        is_flat = (np.bincount(lines.owner, np.nan_to_num(z) != 0) == 0)[lines.owner]
        if np.nanquantile(np.abs(z[~is_flat]), 0.25) > _HIGH_GROUND:
            z = np.where(is_flat, np.nan, z)
        heights.append(Heights(_in_levels(z), is_for_ends_only=False))
    for keys in (keys for keys in _LEVEL_KEYS if headers.has(*keys)):
        of_end = np.column_stack([values(key, _height) for key in keys])
        if _are_levels(of_end):  # Many layers leave the ground blank.
            of_end = np.nan_to_num(of_end)
        of_point = np.full(len(z), np.nan)
        of_point[lines.ends] = _in_levels(of_end)[lines.owner[lines.ends[::2]]].ravel()
        heights.append(Heights(of_point, is_for_ends_only=True))

    if shares := connector_shares(table):
        headers.used.update(headers.matching("connectors"))
        heights.append(Heights(_by_connectors(lines, shares), is_for_ends_only=False))

    layer = np.zeros(table.num_rows)
    if headers.has("layer"):  # In a drawing or a merged file it holds names, which say nothing.
        layer = values("layer", lambda text: _height(text) if _NUMBER.fullmatch(text) else 0.0)
    for key in filter(headers.has, ("bridge", "tunnel")):
        layer[values(key, lambda text: float(text not in BLANKS | NO)) > 0] = np.nan
    return Levels(heights, layer), headers.used


def _by_connectors(lines: Segments, shares: Sequence[Floats]) -> Floats:
    """Overture's lines join only there, so anywhere else each has a level of its own."""
    rows = np.repeat(np.arange(len(shares)), list(map(len, shares)))
    is_drawn = np.diff(lines.first)[rows] > 1
    first, last = lines.first[rows[is_drawn]], lines.first[rows[is_drawn] + 1] - 1
    metres = lines.metres_at(np.arange(len(lines.points)))
    wanted = metres[first] + np.concatenate(shares)[is_drawn] * (metres[last] - metres[first])
    after = np.searchsorted(metres, wanted).clip(first + 1, last)
    has_connectors = np.bincount(rows, minlength=len(shares)) > 0
    heights = 2.0 * (lines.owner + 1) * has_connectors[lines.owner]
    heights[after - (wanted - metres[after - 1] < metres[after] - wanted)] = 0.0
    heights[lines.ends] = 0.0
    return heights


def _height(text: str) -> float:
    try:
        return np.nan if text in BLANKS else float(text.replace(",", "."))
    except ValueError:
        raise ValueError(
            f"{quote(text)} is not a height or a level; write a number, or give"
            f" {option('junctions', 'ends')} to join ends at any height"
        ) from None


def _are_levels(heights: Floats) -> bool:
    return bool(np.isin(np.abs(heights[heights > _LEAST_HEIGHT]), range(_MOST_LEVEL + 1)).all())


def _in_levels(heights: Floats) -> Floats:
    known = np.where(np.isfinite(heights) & (heights > _LEAST_HEIGHT), heights, np.nan)
    return known / (0.5 if _are_levels(known) else _NOISE)

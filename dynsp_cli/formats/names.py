"""Cells as node names."""

import logging
import re
from collections.abc import Sequence
from itertools import chain
from numbers import Integral, Real
from typing import Any
from unicodedata import normalize

import numpy as np

from dynsp_cli.errors import quote
from dynsp_cli.formats.numbers import Cells, convert_each
from dynsp_cli.network import Ints, without_point_zero

_FRACTION = re.compile(r"-?[0-9]+[.,][0-9]*[1-9][0-9]*")
_log = logging.getLogger(__name__)


def name_of(cell: Any) -> str:
    """A cell as text. The numbers 7 and 7.0 are both `7`."""
    if isinstance(cell, str) and cell.strip():
        return cell
    if isinstance(cell, str) or cell is None or (isinstance(cell, Real) and cell != cell):
        raise ValueError("the node's name is missing; fill it in, or remove the link")
    if isinstance(cell, bool) or not isinstance(cell, Real):
        raise ValueError(f"{quote(cell)} is not a name; store the name as text")
    if isinstance(cell, Integral):
        return str(cell)
    if abs(float(cell)) >= 2**53:
        raise ValueError(f"{cell} may have lost digits; store the name as text")
    return without_point_zero(str(float(cell)))


def as_names(cells: Cells) -> Sequence[str]:
    """Every cell as text that is not blank."""
    if not isinstance(cells, np.ndarray):
        try:
            if all(map(str.strip, cells)):
                return cells
        except TypeError:
            pass
    return convert_each(cells, name_of)


def number_nodes(
    declared: Sequence[str], tails: Sequence[str], heads: Sequence[str], is_typed_by_hand: bool
) -> tuple[list[str], Ints, Ints]:
    """The distinct nodes, and each arc's ends as indices into them."""
    spellings = list(dict.fromkeys(chain(declared, tails, heads)))
    names = _tidied(spellings) if is_typed_by_hand else spellings
    index_of_name: dict[str, int] = {}
    index_of = {
        spelling: index_of_name.setdefault(name, len(index_of_name))
        for spelling, name in zip(spellings, names, strict=True)
    }
    tail_indices, head_indices = (
        np.fromiter(map(index_of.__getitem__, ends), np.int32, len(ends)) for ends in (tails, heads)
    )
    return list(index_of_name), tail_indices, head_indices


def _tidied(spellings: list[str]) -> list[str]:
    names = [normalize("NFC", spelling.strip()) for spelling in spellings]
    marked = [name for name in names if "." in name or "," in name]
    shortened = next((name for name in marked if without_point_zero(name) != name), None)
    # Beside 7.1 and 7.2, the name 7.0 is meant as written.
    if shortened is not None and not any(map(_FRACTION.fullmatch, marked)):
        _log.warning(f"node names such as {shortened} are read as {without_point_zero(shortened)}")
        names = [without_point_zero(name) for name in names]
    first_of: dict[str, str] = {}
    for name in names:
        first = first_of.setdefault(without_point_zero(name).casefold(), name)
        if first != name:
            _log.warning(f"{quote(first)} and {quote(name)} are read as two different nodes")
            break
    return names

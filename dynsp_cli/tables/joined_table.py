"""How a side table's rows go to the links. Their fates wait until it is known how those run."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from dynsp_cli import account
from dynsp_cli.network import Floats
from dynsp_cli.support.spelling import option
from dynsp_cli.support.text import counted
from dynsp_cli.tables.cells import Mask, Rows
from dynsp_cli.tables.table import BACKWARD, BOTH, FORWARD, Table, Ways

NO_ROW = -1


class Match(NamedTuple):
    """The rows that name one link in one way are a group, and `group` has each row's.

    For each link, `along` is the group with its ends in their order, and `against` that with them
    swapped. `name` says what a row calls its link.
    """

    group: Rows
    along: Rows
    against: Rows
    name: Callable[[int], str]

    @property
    def is_for_a_link(self) -> Mask:
        return np.isin(self.group, np.append(self.along, self.against))

    @property
    def forward(self) -> Rows:
        return np.where(self.along < 0, self.against, self.along)

    @property
    def backward(self) -> Rows:
        return np.where(self.against < 0, self.along, self.against)

    def is_wrong_way(self, ways: Ways) -> Mask:
        """The one-way links whose only row is for the other way."""
        return np.asarray((ways == FORWARD) & (self.along < 0) & (self.against >= 0))


class Timed(NamedTuple):
    """A column of the links that has a value for each of some `times`, which come from `stem`.

    `read(ways, is_way_back)` gives a row for each link, with NaN where it has no value, and the
    unit. Links that run in neither way do not count. Unless the links have their own column of that
    name, its cells say only that it varies.
    """

    times: Sequence[str]
    stem: str
    has_own: bool
    read: Callable[[Ways, bool], tuple[Floats, str]]


@dataclass(frozen=True)
class Join:
    """The columns that the links took from a `side` table.

    Attributes:
        is_for_a_link: For each row, whether it fits a link of the file, kept or not.
        columns: Those that the links gained, apart from periods.
        backward_of: The columns that hold the rows for the way back.
        closure: In a table by time, what closes a link.
        end: The column that says when its periods end, if one does.
    """

    side: Table
    stem: str
    match: Match
    is_for_a_link: Mask
    columns: Sequence[int]
    backward_of: Mapping[int, int] = field(default_factory=dict)
    closure: str | None = None
    end: str | None = None

    def only(self, links: Rows) -> "Join":
        along, against = self.match.along[links], self.match.against[links]
        return replace(self, match=self.match._replace(along=along, against=against))

    def record_fates(self, links: Table, ways: Ways, is_in_use: bool) -> None:
        (group, along, against, _), is_wrong_way = self.match, self.match.is_wrong_way(ways)
        links.refuse_first(
            is_wrong_way & is_in_use,
            None,
            lambda link: (
                f"the link runs one way, and its only row in {self.stem}"
                f" ({self.side.place(int((group == against[link]).argmax()))}) is for the other;"
                f" swap that row's ends, or give {option('undirected', True)} if all links run both"
                " ways"
            ),
        )

        def rows_of(*groups: Rows) -> Mask:
            return np.isin(group, np.concatenate(groups))

        is_used = rows_of(along[ways & FORWARD > 0], self.match.backward[ways & BACKWARD > 0])
        is_stray = ~is_used & (rows_of(along[ways > 0], against[ways > 0]) | ~self.is_for_a_link)
        self.side.record_rows("joined to links", is_used)
        self.side.record_rows("for links that are left out", ~is_used & ~is_stray)
        self.side.record_rows("for no link", is_stray, is_notable=True)
        if count := int((((self.match.forward < 0) & (ways > 0)) | is_wrong_way).sum()):
            account.assume(f"{self.stem} lacks {counted(count, 'link')}")
        if count := int(((ways == BOTH) & ((along < 0) != (against < 0))).sum()):
            (account.assume if (against >= 0).any() else account.state)(
                f"{self.stem}: one row serves both ways of {counted(count, 'link')}"
            )

"""The columns that a question may limit, or take groups of links from."""

from collections.abc import Sequence
from contextlib import nullcontext

from dynsp_cli import account
from dynsp_cli.errors import ArcError, InputError
from dynsp_cli.network import HOPS, Floats
from dynsp_cli.origin import WAY_BACK
from dynsp_cli.tables import vocabulary
from dynsp_cli.tables.arc_values import ArcValues
from dynsp_cli.tables.cells import Cells
from dynsp_cli.tables.headers import Headers, key_of
from dynsp_cli.tables.links import Links
from dynsp_cli.tables.read_options import NO_COLUMN, OTHERS, ReadOptions
from dynsp_cli.tables.schema import Roles


class FurtherColumns:
    """Those that the options name are taken at once, so that no other part is guessed for them.

    A column that cannot be added up has a fault in place of its amounts, to tell whoever limits it.
    """

    def __init__(self, links: Links, headers: Headers, options: ReadOptions) -> None:
        self._table, self._headers, self._options = links.table, headers, options
        names = [*options.columns, *links.query.get("limit", ())]
        names = [name for name in names if key_of(name) != HOPS or headers.matching(name)]
        self._named = {headers.find(name): name for name in names}
        self._unread = {column for column, each in links.timed.items() if not each.has_own}
        self.column_of: dict[str, int] = {}
        self.amounts: dict[str, Floats] = {}
        self.faults: dict[str, str] = {}
        self.labels: dict[str, Cells] = {}

    @property
    def named(self) -> list[int]:
        """With their columns for the way back."""
        backs = (self._headers.backward_of.get(column) for column in self._named)
        return [*self._named, *(back for back in backs if back is not None)]

    def read(self, arcs: ArcValues, roles: Roles) -> None:
        headers, options, backward_of = self._headers, self._options, dict(roles.backward_of)
        if options.reverse_cost != NO_COLUMN:
            backward_of |= headers.backward_of
        for column in dict.fromkeys([*self._named, *self._others(roles, backward_of)]):
            name, back = self._name(column, column in backward_of), backward_of.get(column, column)
            if name in self.column_of:
                continue
            self.column_of[name] = column
            try:
                with nullcontext() if column in self._named else account.unrecorded():
                    self.amounts[name] = arcs.further(name, column, back)
            except InputError as error:
                self.faults[name] = str(
                    arcs.placed(error) if isinstance(error, ArcError) else error
                )
            if column not in self._unread and (
                column in self._named or column not in roles.value_columns
            ):
                self.labels[name] = self._table.column(column)
                if back != column:
                    self.labels[name + WAY_BACK] = self._table.column(back)

    def _others(self, roles: Roles, backward_of: dict[int, int]) -> Sequence[int]:
        """All but the names of things, and delays by the dozen."""
        if OTHERS in self._options.unneeded:
            return ()
        table, headers = self._table, self._headers
        skipped = {roles.link_id, roles.reliability, *roles.periods.values(), *backward_of.values()}
        skipped.update(roles.delays.values() if len(roles.delays) > 1 else ())
        return [
            column
            for column, name in enumerate(headers.names)
            if name
            and column not in skipped
            and headers.keys[column] not in vocabulary.GEOMETRY
            and not (name in table.entries and table.entries[name].role in ("from", "to"))
        ]

    def _name(self, column: int, has_way_back: bool) -> str:
        """`toll_ab` and `toll_ba` are `toll`, unless the user has a name for them."""
        headers, given = self._headers, self._named.get(column)
        if given is not None and key_of(given) != headers.keys[column]:
            return given
        words = headers.words[column]
        if given is None and has_way_back and not vocabulary.FORWARD.isdisjoint(words):
            return "_".join(word for word in words if word not in vocabulary.FORWARD)
        return headers.names[column]

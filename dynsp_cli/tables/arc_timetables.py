"""The timetables of a table's arcs."""

from collections.abc import Callable

import numpy as np

from dynsp_cli.errors import quote
from dynsp_cli.model.timetable import Timetable
from dynsp_cli.network import Floats
from dynsp_cli.support.spelling import option
from dynsp_cli.tables.cells import Mask, Rows
from dynsp_cli.tables.headers import Headers, without_unit
from dynsp_cli.tables.links import Links
from dynsp_cli.tables.quantities import Reader
from dynsp_cli.tables.table import Ways, table_of


class ArcTimetables:
    """Arc i is of the link `rows[i]`, and `ways` says how all the links run."""

    def __init__(self, links: Links, rows: Rows, is_backward: Mask, ways: Ways) -> None:
        self._links, self._rows, self._is_backward, self._ways = links, rows, is_backward, ways

    def read(
        self,
        column: int,
        numbers: Callable[[Reader], Floats] | None = None,
        is_closed: Mask | None = None,
    ) -> tuple[Timetable, str]:
        """With its unit. `numbers` reads a reader's only column. Closed arcs need no values."""
        table, timed, rows = self._links.table, self._links.timed[column], self._rows
        values, unit = timed.read(self._ways, False)
        values, name = values[rows], table.headers[column]
        if self._is_backward.any():
            values[self._is_backward] = timed.read(self._ways, True)[0][rows[self._is_backward]]
        if is_closed is not None:
            values[is_closed] = 0.0

        def place(cell: int) -> str:
            arc, period = divmod(cell, len(timed.times))
            return f"{table.place(int(rows[arc]))}, at {timed.times[period]} in {timed.stem}"

        cells = table_of({name: values.ravel()}, values.size, place, units={0: unit})
        own = f"a column of that name, as with {option('set', f'{without_unit(name)}=0')}"
        remedy = "or fill in the link's own" if timed.has_own else f"or give the links {own}"
        cells.refuse_first(
            np.isnan(values.ravel()),
            None,
            f"the link has no {quote(name)} then; add a row, {remedy}",
        )
        cells.refuse_first(values.ravel() < 0, 0, "it is negative")
        if numbers is not None:
            values = numbers(Reader(Headers(cells), [0])).reshape(values.shape)
        return Timetable(tuple(timed.times), values), unit

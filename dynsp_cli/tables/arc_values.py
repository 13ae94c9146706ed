"""The numbers of a table's arcs."""

from collections.abc import Callable
from typing import Any

import numpy as np

from dynsp_cli import account
from dynsp_cli.errors import ArcError, InputError, quote
from dynsp_cli.model.clock import UNCOVERED, own_delay_remedy, with_gaps
from dynsp_cli.model.timetable import Timetable
from dynsp_cli.network import Floats, check_amounts, check_size
from dynsp_cli.origin import Measure
from dynsp_cli.support.spelling import option, option_name
from dynsp_cli.support.times import clock_span, period_text, with_colons
from dynsp_cli.support.units import converted, time_unit_of
from dynsp_cli.tables.arc_timetables import ArcTimetables
from dynsp_cli.tables.cells import Mask, Rows, text_of
from dynsp_cli.tables.directions.reverse_costs import WayBack, ways_by_sign
from dynsp_cli.tables.headers import Headers, without_unit
from dynsp_cli.tables.joined_table import Join
from dynsp_cli.tables.links import Links
from dynsp_cli.tables.quantities import MISSING, ONES, Reader
from dynsp_cli.tables.read_options import ReadOptions
from dynsp_cli.tables.schema import Roles
from dynsp_cli.tables.table import BACKWARD, FORWARD, Ways


class ArcValues:
    """The arcs of the `kept` rows: all that run forwards, then all that run backwards.

    `values` has their numbers, as keywords of `Network`, and `measures` their columns.
    """

    def __init__(
        self,
        links: Links,
        kept: Rows,
        headers: Headers,
        roles: Roles,
        back: WayBack,
        ways: Ways | None,
        options: ReadOptions,
    ) -> None:
        assert roles.cost is not None
        # A column that has no values but those by time is read from its timetable, further down.
        unread = {
            c: np.zeros(links.table.num_rows) for c, x in links.timed.items() if not x.has_own
        }
        self._table = table = links.table.with_cells(unread).only(kept)
        self._headers, self._back, self._kept = headers, back, kept
        self._joins = [join.only(kept) for join in links.joins]
        used = [*self._with_way_back(*roles.value_columns), *(back.deciding or ())]
        reader = Reader(headers, used, table)
        self.measures: dict[str, Measure] = {}
        costs, unit = reader.amounts(self._with_way_back(roles.cost))
        if roles.has_cost:
            self._record("cost", roles.cost, unit)
        if back.deciding is not None:
            signed = costs if back.deciding[0] == roles.cost else reader.amounts(back.deciding)[0]
            there, home = back.deciding
            names = "hops" if there == ONES else headers.names[there], headers.names[home]
            ways = ways_by_sign(names, signed[there], signed[home], ways)
        if ways is None:
            ways = np.full(table.num_rows, FORWARD, dtype=np.int8)
        self._ways = ways
        for join in self._joins:
            is_in_use = any(
                (column in headers.used or table.has_role(column))
                and column not in join.backward_of.values()
                for column in join.columns
            )
            join.record_fates(table, ways, is_in_use or (bool(join.closure) and not roles.periods))
        self._forward, self._backward = (np.flatnonzero(ways & way) for way in (FORWARD, BACKWARD))
        self.rows = np.concatenate([self._forward, self._backward])
        self.is_backward = np.arange(len(self.rows)) >= len(self._forward)

        self._column_of, self._way_back = {"cost": roles.cost}, dict[str, int]()
        self.values: dict[str, Any] = {"cost": self._per_arc(costs, roles.cost) * roles.has_cost}
        self._timed, all_ways = links.timed, np.zeros(links.table.num_rows, dtype=np.int8)
        all_ways[kept] = ways
        self._by_time = ArcTimetables(links, kept[self.rows], self.is_backward, all_ways)
        self.timetables: dict[str, Timetable] = {}
        if roles.cost in links.timed:
            self.values["cost"] = self._least("cost", "cost", roles.cost)
        self._add_reliabilities(reader, roles, options)
        self.time_unit: str | None = None
        self.clock_fault: str | None = None
        self._add_delays(reader, roles)
        if table.declared.period_delays is not None:
            self.values["period_delays"] = table.declared.period_delays[kept[self.rows]]
        try:
            self._add_periods(roles)
        except InputError as error:
            self.clock_fault = str(error)

    def further(self, name: str, column: int, back: int) -> Floats:
        """Another column that adds up along a path, with that for the way `back`."""
        if column in self._timed:
            return self._least(
                f"sum {name}", f"sum {name}", column, None, self.values["cost"] == np.inf
            )
        values, unit = Reader(self._headers, [column, back], self._table).amounts([column, back])
        own = np.concatenate([values[column][self._forward], values[back][self._backward]])
        for join in self._joins:
            if column in join.columns:
                own[join.match.is_wrong_way(self._ways)[self.rows]] = np.nan
        own[self.values["cost"] == np.inf] = 0.0
        self._column_of[f"sum {name}"], self._way_back[f"sum {name}"] = column, back
        check_amounts([f"sum {name}"], own[:, None])
        self.measures[f"sum {name}"] = self._headers.measure(column, unit)
        return own

    def placed(self, error: ArcError) -> InputError:
        """The error of an arc as that of a cell."""
        column = self._column_of.get(error.field, ONES)
        if self.is_backward[error.arc]:
            column = self._way_back.get(error.field, self._back.column_of.get(column, column))
        header = error.field if column == ONES else self._headers.names[column]
        cause = MISSING if error.cause.startswith("the value is missing") else error.cause
        if error.field == "cost" and cause == "-1 is negative":
            cause += f"; if that closes a link, give {option('where', f'{header}!=-1')}"
        row = int(self.rows[error.arc])
        for join in self._joins:
            if column in join.columns and join.match.forward[row] < 0:
                return InputError(
                    f"{self._table.place(row)}: the link has no row in {join.stem}, which gives"
                    f" {quote(header)}; add one there"
                )
        return InputError(f"{self._table.place(row)}, column {quote(header)}: {cause}")

    def close(self, is_closed: Mask) -> None:
        self.values["cost"] = np.where(is_closed, np.inf, self.values["cost"])
        if "cost" in self.timetables:
            self.timetables["cost"].values[is_closed] = np.inf

    def _least(
        self,
        total: str,
        role: str,
        column: int,
        numbers: Callable[[Reader], Floats] | None = None,
        is_closed: Mask | None = None,
    ) -> Floats:
        """Keep a column's timetable, and give each arc's least value."""
        self.timetables[total], unit = self._by_time.read(column, numbers, is_closed)
        self.measures[role] = self._headers.measure(column, unit.strip("%") or None)
        return self.timetables[total].values.min(axis=1)

    def _add_timed_risks(self, column: int, roles: Roles, options: ReadOptions) -> None:
        role = (
            "risk"
            if column == roles.risk
            else "failure"
            if column == roles.failure
            else "reliability"
        )

        def risks(reader: Reader) -> Floats:
            if role == "risk":
                return reader.amounts([0])[0][0] * (options.risk_rate or 1.0)
            shares = reader.shares(0, role == "failure", options.percent)
            with np.errstate(divide="ignore"):
                return np.abs(np.log1p(-shares) if role == "failure" else np.log(shares))

        self._record(role, column)
        least = self._least("risk", role, column, risks)
        self.values |= {"reliability": np.exp(-least)} if role == "reliability" else {"risk": least}

    def _add_reliabilities(self, reader: Reader, roles: Roles, options: ReadOptions) -> None:
        chance = roles.reliability if roles.failure is None else roles.failure
        column = roles.risk if chance is None else chance
        if column is not None and column in self._timed:
            self._add_timed_risks(column, roles, options)
        elif chance is not None:
            is_failure = roles.failure is not None
            self._record("failure" if is_failure else "reliability", chance)
            shares = {
                c: reader.shares(c, is_failure, options.percent)
                for c in self._with_way_back(chance)
            }
            values = self._per_arc(shares, chance)
            self._column_of["risk" if is_failure else "reliability"] = chance
            if is_failure:  # Through the risk, which keeps a tiny chance that 1 - chance would not.
                with np.errstate(divide="ignore"):
                    self.values["risk"] = np.where(values < 0, values, -np.log1p(-values) + 0.0)
            else:
                self.values["reliability"] = values
        elif options.percent and options.node_reliability is None:
            raise InputError(f"{option_name('percent')} needs a reliability or failure column")
        elif roles.risk is not None:
            risks, unit = reader.amounts(self._with_way_back(roles.risk))
            self._record("risk", roles.risk, unit)
            self._column_of["risk"] = roles.risk
            self.values["risk"] = self._per_arc(risks, roles.risk) * (options.risk_rate or 1.0)

    def _add_delays(self, reader: Reader, roles: Roles) -> None:
        if roles.delays:
            delays = self._delays(reader, roles.delays)
            names = with_colons([without_unit(name) for name in delays])
            if names != list(delays) and all(map(clock_span, names)):
                self.values["periods"] = [period_text((clock_span(n) or (0,))[0]) for n in names]
        else:
            declared = self._table.declared.delays or {}
            delays = {start: each[self._kept[self.rows]] for start, each in declared.items()}
        if delays:
            self.values.update(starts=list(delays), delays=np.stack(list(delays.values())).T)

    def _add_periods(self, roles: Roles) -> None:
        if not (columns := roles.periods):
            return
        own_unit = self.time_unit
        reader = Reader(self._headers, self._with_way_back(*columns.values()), self._table)
        delays = np.stack(list(self._delays(reader, columns).values())).T
        for join in self._joins:
            if join.closure:
                self._fill_gaps(delays, join, roles, own_unit)
        check_size(arcs=len(delays), starts=len(columns))
        try:
            check_amounts([f"delay {name}" for name in columns], delays)
        except ArcError as error:
            raise self.placed(error) from None
        self.values["period_delays"] = delays

    def _fill_gaps(self, delays: Floats, join: Join, roles: Roles, own_unit: str | None) -> None:
        """Where no row holds, a link has its own delay."""
        delays[join.match.is_wrong_way(self._ways)[self.rows]] = np.nan
        if not (is_gap := np.isnan(delays)).any():
            return
        if len(roles.delays) == 1 and {*roles.delays.values()}.isdisjoint(roles.periods.values()):
            self.time_unit = self.time_unit or own_unit
            own = converted(
                self.values["delays"], own_unit or "", (own_unit and self.time_unit) or ""
            )
            np.copyto(delays, own, where=is_gap)
            account.assume(f"a link has its own delay where {join.stem} gives none")
            return
        arc, period = np.argwhere(is_gap)[-1 if join.end else 0]
        names, row = list(roles.periods), int(self.rows[arc])
        if join.end is None:
            link = "" if roles.link_id is None else text_of(self._table.column(roles.link_id)[row])
            raise InputError(
                f"{self._table.place(row)}: the link {f'{quote(link)} ' * bool(link)}has no row for"
                f" {names[period].removeprefix('at ')} in {join.stem}, or a blank one; give it a"
                f" value, with {join.closure} where it is closed, or {own_delay_remedy()}"
            )
        delays[is_gap] = UNCOVERED
        names[period] = with_gaps(names[period], join.end)
        roles.periods = dict(zip(names, roles.periods.values(), strict=True))

    def _delays(self, reader: Reader, columns: dict[str, int]) -> dict[str, Floats]:
        amounts, unit = reader.amounts(self._with_way_back(*columns.values()))
        self._column_of |= {f"delay {start}": column for start, column in columns.items()}
        for column in columns.values():
            self._record("delay", column, unit)
        if len(columns) > 1:
            self.measures["delay"] = self.measures["delay"]._replace(name="delay")
        stated = {time_unit_of(unit or self._headers.unit(c)) for c in amounts if c != ONES}
        self.time_unit = next(iter(stated)) if len(stated) == 1 else None
        if len(stated - {None}) > 1:
            self.clock_fault = "the delay columns are in different units; convert them to one"
        return {start: self._per_arc(amounts, column) for start, column in columns.items()}

    def _record(self, role: str, column: int, unit: str | None = None) -> None:
        if column == ONES:
            self.measures[role] = Measure("links")
            return
        self.measures[role] = _, unit = self._headers.measure(column, unit)
        self._table.record_role(role, column, unit=unit)
        self._table.record_role(
            f"{role} of the way back", self._back.column_of.get(column), unit=unit
        )

    def _with_way_back(self, *columns: int) -> list[int]:
        return [*columns, *(self._back.column_of[c] for c in columns if c in self._back.column_of)]

    def _per_arc(self, values: dict[int, Floats], column: int) -> Floats:
        if len(self._forward) == self._table.num_rows and not len(self._backward):
            return values[column]
        backward = values[self._back.column_of.get(column, column)]
        return np.concatenate([values[column][self._forward], backward[self._backward]])

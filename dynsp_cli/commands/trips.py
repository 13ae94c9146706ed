"""`solve` and `protect` for many trips, whose answers are written as they come."""

import logging
import sys
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from typing import Any

import click

from dynsp_cli.commands import EXIT_LIMIT
from dynsp_cli.commands.flags import Flags
from dynsp_cli.commands.links import STYLES, deliver, links_output
from dynsp_cli.commands.output import exit_if_cut_short
from dynsp_cli.commands.status_line import StatusLine
from dynsp_cli.commands.trip_flags import ManyTrips
from dynsp_cli.display import answer
from dynsp_cli.display.pairs import PairWords, as_result
from dynsp_cli.display.rows import Lister
from dynsp_cli.errors import DynspError, InputError
from dynsp_cli.network import Network
from dynsp_cli.planning.backups import Demands
from dynsp_cli.planning.traffic import Traffic
from dynsp_cli.planning.trip_list import TripList
from dynsp_cli.planning.trips import Trips
from dynsp_cli.questions.thinning import in_time
from dynsp_cli.result import Result
from dynsp_cli.solvers.limits import Limits
from dynsp_cli.support.files import is_stream, placed_file, unfinished_name
from dynsp_cli.support.interrupts import interrupts_postponed
from dynsp_cli.support.rows import WRITERS
from dynsp_cli.support.rows.model import Sheet, Writer, in_utf8
from dynsp_cli.support.text import counted
from dynsp_cli.tables.read_options import ReadOptions

_STYLES = ("jsonl", *WRITERS)
_log = logging.getLogger(__name__)


def table_of(flags: Flags, many: ManyTrips, network: Network) -> TripList:
    manner = ReadOptions(
        encoding=flags.reading.get("encoding"), decimal=flags.reading.get("decimal")
    )
    return TripList(network, many.pairs, many.origins, many.destinations, manner, many.volume)


def solve_trips(
    flags: Flags,
    many: ManyTrips,
    style: str | None,
    picture: Path | None,
    plugins: Sequence[Path] = (),
    scheduler: str | None = None,
    backups: tuple[str, str | None] | None = None,
) -> None:
    """With `backups`, which are the terms of `protect`, each trip gets pairs of paths."""
    needs_answers = many.loads is None or bool(style or flags.output)
    style = flags.style(style, ("table", "markdown", "json", *_STYLES), "csv")
    if style not in _STYLES:
        raise InputError(f"many trips are written as {', '.join(_STYLES)}, not {style}")
    loads_style = many.loads and flags.style_of(many.loads, STYLES, "csv")
    network = flags.read(
        [picture, many.loads], [*many[:3], *plugins], keeps_all=many.pairs is not None
    )
    table, question = table_of(flags, many, network), flags.question
    if loads_style:
        question["worth"] = question.get("worth", 0.0)
        out = links_output(network, many.loads, loads_style)
        with StatusLine() as line:
            traffic = Traffic(network, table, question, backups, partial(line.bar, noun="searches"))
            ranking = traffic.loads()
        deliver(out, ranking, picture)
        if not needs_answers:
            links_output(network, None, "table").write(ranking)
            exit_if_cut_short(ranking)
            return
    source = (
        Trips(network, table, question)
        if backups is None
        else Demands(network, table, question, *backups)
    )
    _write_answers(
        flags,
        network,
        source,
        style,
        None if loads_style else picture,
        1 if many.jobs is None else many.jobs,
        scheduler,
    )


def _write_answers(
    flags: Flags,
    network: Network,
    source: Trips | Demands,
    style: str,
    picture: Path | None,
    jobs: int,
    scheduler: str | None,
) -> None:
    trips, kind = source if isinstance(source, Trips) else source.trips, WRITERS.get(style, Writer)
    sheet, packed = _form(network, kind, trips, has_pairs=trips is not source)
    page, outcomes = None, Counter[str]()
    if picture is not None:
        from dynsp_cli.display.page import Page

        page = Page(
            network, PairWords(network, source.sample()) if isinstance(source, Demands) else None
        )

    def shown(result: Any) -> tuple[bytes, str, Any]:
        spent = sum(front.seconds for front in result)
        limits = Limits(flags.question.get("time_limit"), setup=spent)
        result = in_time(result, lambda part: [packed(part) for _ in range(kind.effort)], limits)
        trip = page and page.trip_of(result if trips is source else as_result(result))
        return packed(result), _outcome(result), trip

    with ExitStack() as stack:
        remote = None
        if scheduler is not None:
            from dynsp_cli.experiments import cluster

            remote = cluster.Rows(stack.enter_context(cluster.connected(scheduler)))
        answers, stop = source.answers(shown, jobs, may_fork=True, remote=remote), None
        file, place = sys.stdout.buffer, None
        if flags.output is not None:
            file, place = stack.enter_context(placed_file(flags.output))
        line = stack.enter_context(StatusLine())
        stack.enter_context(closing(answers))
        writer = stack.enter_context(closing(kind(file, sheet)))
        try:
            for batch, outcome, trip in answers:
                if flags.is_on_terminal:
                    line.wipe()
                writer.add(batch)
                outcomes[outcome] += 1
                if flags.output is None:
                    file.flush()
                if page is not None:
                    page.add(trip)
                line.bar(outcomes.total(), len(trips), "trips")
        except (KeyboardInterrupt, DynspError) as error:  # The rows so far are kept.
            stop = error
        line.wipe()
        is_complete = outcomes.total() == len(trips)
        with ExitStack() as saving:
            if flags.output is not None and not is_stream(
                flags.output
            ):  # A pipe may wait for ever.
                saving.enter_context(interrupts_postponed())
            writer.finish()
            file.flush()
            saving.enter_context(interrupts_postponed())
            if place is not None and flags.output is not None:
                place(_name_for(flags.output, is_complete))
            if page is not None and picture is not None and outcomes:
                page.write(_name_for(picture, is_complete), len(trips))
    unplaced = f"{outcomes['unplaced']:,} unplaced, " * (outcomes["unplaced"] > 0)
    _log.warning(
        f"{outcomes.total():,} of {counted(len(trips), 'trip')} done: {outcomes['empty']:,} without"
        f" a {'path' if trips is source else 'pair'}, {unplaced}"
        f"{outcomes['limit']:,} stopped at a limit"
    )
    if stop is not None:
        raise stop
    if outcomes["limit"]:
        raise click.exceptions.Exit(EXIT_LIMIT)


def _name_for(path: Path, is_complete: bool) -> Path:
    name = path if is_complete else unfinished_name(path)
    if name != path:
        _log.warning(f"{path} is left as it was; the trips done are in {name}")
    return name


def _form(
    network: Network, kind: type[Writer], trips: Trips, has_pairs: bool
) -> tuple[Sheet, Callable[[Any], bytes]]:
    """The columns, and what makes a batch of a trip. A plain `Writer` gets lines of JSON."""
    sheet, rows_of = Lister(network, kind).trips(
        trips.has_clock, trips.summed, has_pairs, trips.table.column_names
    )
    if kind is Writer:
        as_json: Any = answer.as_document if has_pairs else answer.as_json
        return sheet, lambda result: in_utf8("".join(as_json(result)))
    return sheet, lambda result: kind.pack(sheet, rows_of(result))


def _outcome(result: Result) -> str:
    for status in "limit", "unplaced":
        if any(front.status == status for front in result):
            return status
    return "answered" if any(map(len, result)) else "empty"

"""Writing an answer: in words or as rows, to the screen or to a file."""

import io
import logging
import sys
from collections.abc import Callable, Iterable, Mapping
from contextlib import closing, nullcontext
from itertools import islice
from pathlib import Path
from typing import Any, BinaryIO

import click

from dynsp_cli.commands import EXIT_LIMIT, echo_answer
from dynsp_cli.display.rows import Lister, Listing
from dynsp_cli.front import outcome_text
from dynsp_cli.network import Network
from dynsp_cli.protection import Protection
from dynsp_cli.questions.thinning import Answer, in_time
from dynsp_cli.solvers.limits import Limits
from dynsp_cli.support.files import atomic_file, write_text
from dynsp_cli.support.rows import WRITERS
from dynsp_cli.support.text import counted

Texts = Mapping[str, Callable[[Any], Iterable[str]]]
"""For each format that is not rows, from an answer to the pieces of its text."""

_MOST_NOTES = 24
_BATCH = 16
_log = logging.getLogger(__name__)


class Output:
    """Make it before the solve, since it raises if the network cannot be written in that style."""

    def __init__(
        self,
        network: Network,
        path: Path | None,
        style: str,
        texts: Texts,
        listing_of: Callable[[Lister, Any], Listing],
    ) -> None:
        self.network, self._path, self._style = network, path, style
        self._texts, self._listing_of = texts, listing_of
        self._lister = None if style in texts else Lister(network, WRITERS[style])

    def write(self, answer: object) -> None:
        if self._lister is None and self._path is None:
            echo_answer(self._texts[self._style](answer), is_for_people=self._style == "table")
        elif self._lister is None and self._path is not None:
            write_text(self._path, self._texts[self._style](answer))
        elif self._path is None and sys.stdout.isatty():  # In the terminal's own encoding.
            self._write_rows(text := io.BytesIO(), answer)
            echo_answer([text.getvalue().decode()], is_for_people=True)
        else:
            with atomic_file(self._path) if self._path else nullcontext(sys.stdout.buffer) as file:
                self._write_rows(file, answer)
                file.flush()

    def deliver(self, answer: Answer, limits: Limits, picture: Path | None) -> Answer:
        """Write and draw as much of the fronts as there is time for, and return that."""
        answer = in_time(answer, self._rehearse, limits)
        try:
            self.write(answer)
        finally:
            if picture is not None:
                from dynsp_cli import plot

                plot(self.network, answer, picture)
        if self._path is not None or self._style not in ("table", "markdown"):
            noun = "pair" if isinstance(answer, Protection) else "path"
            fronts = [front for front in answer.fronts if front.reason is not None]
            for front in fronts[:_MOST_NOTES]:
                _log.warning(f"{front.start}: {outcome_text(front, noun)}")
            if (num_left := len(fronts) - _MOST_NOTES) > 0:
                _log.warning(
                    f"the answer has the reason for {counted(num_left, 'more start time')}"
                )
        return answer

    def _write_rows(self, file: BinaryIO, answer: object) -> None:
        sheet, rows_of = self._listing(answer)
        rows = iter(rows_of(answer))
        with closing(WRITERS[self._style](file, sheet)) as writer:
            while batch := list(islice(rows, _BATCH)):
                writer.add(writer.pack(sheet, batch))
            writer.finish()

    def _rehearse(self, answer: object) -> object:
        """Take as long as writing would, but for what that takes even without any rows."""
        if self._lister is None:
            return list(self._texts[self._style](answer))
        (sheet, rows_of), writer = self._listing(answer), WRITERS[self._style]
        return [writer.pack(sheet, rows_of(answer)) for _ in range(writer.effort)]

    def _listing(self, answer: object) -> Listing:
        assert self._lister is not None
        return self._listing_of(self._lister, answer)


def exit_if_cut_short(answer: Any) -> None:
    if any(part.status == "limit" for part in getattr(answer, "fronts", [answer])):
        raise click.exceptions.Exit(EXIT_LIMIT)

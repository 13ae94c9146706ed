"""The `dynsp` command. Each subcommand is one module, imported only when it is asked for."""

import atexit
import errno
import gc
import importlib
import io
import logging
import os
import shutil
import sys
from collections.abc import Iterable
from contextlib import suppress
from itertools import islice
from typing import Any, TextIO

import click

from dynsp_cli.errors import DynspError, unknown
from dynsp_cli.support.collector import collector_paused
from dynsp_cli.support.interrupts import endings_as_interrupts
from dynsp_cli.support.spelling import spelt_as
from dynsp_cli.support.text import for_terminal, wrapped
from dynsp_cli.version import __version__

EXIT_RUNS_FAILED = 1
EXIT_BAD_INPUT = 2
EXIT_LIMIT = 3
EXIT_INTERRUPTED = 130

_SUBCOMMANDS = ("generate", "prepare", "solve", "reach", "protect", "critical", "compare", "report")
_PIECES_PER_WRITE = 64
_WRITE_FAILURES = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO, errno.EBADF)


def screen_width() -> int:
    return max(shutil.get_terminal_size().columns, 40)


def example(*lines: str) -> str:
    """The closing lines of a `--help`, kept from Click's rewrapping."""
    return "\b\nExample:\n" + "\n".join(f"  {line}" for line in lines)


def echo_answer(pieces: Iterable[str], is_for_people: bool) -> None:
    """Piped data is UTF-8, like a file from -o. All else is in the terminal's own encoding."""
    is_data = not (is_for_people or sys.stdout.isatty())
    rest = iter(pieces)
    while several := list(islice(rest, _PIECES_PER_WRITE)):
        text = "".join(several)
        click.echo(text.encode("utf-8", "backslashreplace") if is_data else text, nl=False)


def tell(text: str, end: str = "\n") -> None:
    """Write to standard error. If that is closed or full, the work goes on without it."""
    try:
        # Through sys.stderr as it is now, which a progress bar may have taken over.
        print(text, end=end, file=sys.stderr, flush=True)
    except OSError:
        _discard(sys.stderr)


def _discard(stream: TextIO) -> None:
    """Send what is left of a stream nowhere, since Python would flush it again at exit."""
    with suppress(OSError), open(os.devnull, "wb") as nowhere:  # noqa: PTH123
        os.dup2(nowhere.fileno(), stream.fileno())


def _message(line: str) -> str:
    """For standard error: wrapped on a terminal, and otherwise one line that can be searched."""
    width = 80
    with suppress(OSError, ValueError):
        width = os.get_terminal_size(sys.stderr.fileno()).columns or width
    return wrapped(line, width) if sys.stderr.isatty() else for_terminal(line)


class _NoteHandler(logging.Handler):
    """Shows the library's notes, such as what a reader assumed, on standard error."""

    def emit(self, record: logging.LogRecord) -> None:
        tell(_message(f"Note: {record.getMessage()}"))


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_SUBCOMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name in _SUBCOMMANDS:
            # Nothing here gains from BLAS threads, and starting them slows NumPy's import.
            os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
            with collector_paused():
                return importlib.import_module(f"{__name__}.{cmd_name}").command
        if ctx.resilient_parsing or cmd_name.startswith("-"):
            return None
        raise click.UsageError(unknown("command", cmd_name, _SUBCOMMANDS), ctx)

    def main(self, *arguments: Any, **keywords: Any) -> Any:
        # A stream that the shell has closed is None. Notes then go nowhere, and an answer fails.
        sys.stdout = sys.stdout or os.fdopen(os.open(os.devnull, os.O_RDONLY), "w")
        sys.stderr = sys.stderr or os.fdopen(os.open(os.devnull, os.O_WRONLY), "w")
        try:
            return super().main(*arguments, **keywords)
        except OSError as error:
            # Files and standard error deal with their own failures.
            if error.errno not in _WRITE_FAILURES or error.filename is not None:
                raise
            _discard(sys.stdout)
            tell(f"Error: cannot write standard output: {error.strerror}")
            sys.exit(EXIT_BAD_INPUT)

    def invoke(self, ctx: click.Context) -> Any:
        log = logging.getLogger("dynsp_cli")
        handler = _NoteHandler()
        log.addHandler(handler)
        try:
            with spelt_as("flags"), endings_as_interrupts():
                return super().invoke(ctx)
        except DynspError as error:
            tell("\n".join(map(_message, f"Error: {error}".split("\n"))))
            ctx.exit(EXIT_BAD_INPUT)
        except click.UsageError as error:
            lines = map(_message, f"Error: {error.format_message()}".split("\n"))
            raise click.UsageError("\n".join(lines).removeprefix("Error: "), error.ctx) from None
        except MemoryError:
            tell("Error: the input does not fit in this machine's memory")
            ctx.exit(EXIT_BAD_INPUT)
        except BrokenPipeError:  # The reader, such as `head`, has all it wants.
            _discard(sys.stdout)
            ctx.exit()
        except KeyboardInterrupt:
            tell("\nInterrupted.")
            ctx.exit(EXIT_INTERRUPTED)
        finally:
            log.removeHandler(handler)


@click.group(
    "dynsp",
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog=example("dynsp solve example --start L3"),
)
@click.version_option(__version__, prog_name="dynsp")
def main() -> None:
    """Find every cost/reliability trade-off between two nodes, within a delay budget."""
    # Collecting the libraries' objects at exit would take longer than a small solve.
    atexit.register(gc.freeze)
    # A name that the terminal's encoding lacks must not lose the whole answer.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")

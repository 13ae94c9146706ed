"""`dynsp report`."""

from pathlib import Path

import click

from dynsp_cli.commands import EXIT_RUNS_FAILED, example, screen_width
from dynsp_cli.commands.flag_types import Command
from dynsp_cli.support.files import atomic_file, file_identity
from dynsp_cli.support.text import for_terminal, wrapped

_MOST_DIFFERENCES_SHOWN = 50


@click.command("report", cls=Command, epilog=example("dynsp report results"))
@click.argument("folder", type=click.Path(path_type=Path), default="results", metavar="[DIR]")
@click.option(
    "--against",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="An earlier report's digests.csv. Say which fronts differ, and exit with 1 if any does.",
)
def command(folder: Path, against: Path | None) -> None:
    """Turn saved runs into verdicts, tables and figures.

    Reads the experiments under DIR (default: results), or the one whose folder it is. Writes the
    report and its appendix as Markdown and HTML, each table as CSV, Markdown and LaTeX, and each
    figure as PNG and PDF. It solves nothing.
    """
    # pandas and SciPy would slow `--help`.
    from dynsp_cli.experiments.folder import read_experiments
    from dynsp_cli.reports import digests
    from dynsp_cli.reports.build import write_report

    experiments = read_experiments(folder)
    expected = {} if against is None else digests.read_digests(against)
    own = folder / digests.DIGESTS_FILE
    if against is not None and file_identity(against) == file_identity(
        own
    ):  # It is replaced below.
        with atomic_file(against := against.with_suffix(".old.csv")) as copy:
            copy.write(own.read_bytes())
    for verdict in write_report(folder, experiments):
        click.echo(for_terminal(f"{verdict.claim} {verdict.outcome.capitalize()}."))
        click.echo(wrapped(f"  {verdict.summary}", screen_width()))
    click.echo(for_terminal(f"Wrote {folder / 'report.md'} and {folder / 'report.html'}"))
    if against is None:
        return
    differences = digests.differences(digests.digests_of(experiments), expected)
    num_equal = len(expected) - len(differences)
    click.echo(
        for_terminal(f"Fronts equal to those in {against}: {num_equal:,} of {len(expected):,}")
    )
    for line in differences[:_MOST_DIFFERENCES_SHOWN]:
        click.echo(f"  {for_terminal(line)}")
    if len(differences) > _MOST_DIFFERENCES_SHOWN:
        click.echo(for_terminal(f"  For the rest, compare it with {own}"))
    if differences:
        raise click.exceptions.Exit(EXIT_RUNS_FAILED)

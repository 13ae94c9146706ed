"""Writing and drawing an answer about links or nodes."""

from functools import partial
from pathlib import Path

from dynsp_cli.commands import screen_width
from dynsp_cli.commands.output import Output, Texts
from dynsp_cli.display import answer, overlays
from dynsp_cli.display.rows import Lister, Listing
from dynsp_cli.network import Network
from dynsp_cli.ranking import Ranking
from dynsp_cli.reachability import Reach
from dynsp_cli.support.rows import WRITERS

STYLES = ("table", "markdown", "json", *WRITERS)

_MOST_ROWS = 20


def links_output(
    network: Network, path: Path | None, style: str, shows_all: bool = False
) -> Output:
    most = network.num_arcs + network.num_nodes + 1 if shows_all or path else _MOST_ROWS
    as_text = partial(overlays.as_text, network, width=screen_width(), most_rows=most)
    texts: Texts = {
        "table": partial(as_text, is_markdown=False),
        "markdown": partial(as_text, is_markdown=True),
        "json": answer.as_document,
    }
    return Output(network, path, style, texts, _listing)


def deliver(output: Output, found: Ranking | Reach, picture: Path | None) -> None:
    output.write(found)
    if picture is not None:
        from dynsp_cli import plot

        plot(output.network, found, picture)


def _listing(lister: Lister, found: Ranking | Reach) -> Listing:
    return lister.reach(found) if isinstance(found, Reach) else lister.ranking(found)

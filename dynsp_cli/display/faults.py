"""A network's own overlay: what is cut off, trapped or left out."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from dynsp_cli.display.drawing import COLOURS
from dynsp_cli.display.overlays import Layer, Overlay, place_name, whole_legs
from dynsp_cli.display.panels import Panel, Row
from dynsp_cli.display.understanding import pieces_text, ranked_pieces
from dynsp_cli.display.words import OwnWords
from dynsp_cli.network import Ints, Network, open_arcs
from dynsp_cli.origin import road_name
from dynsp_cli.streets import geometry
from dynsp_cli.streets.geography import link_positions
from dynsp_cli.streets.link_names import LinkNames
from dynsp_cli.support.ranges import Lookup
from dynsp_cli.support.text import counted

_MOST_OF_A_KIND = 300
_MOST_ARCS = 2000


def faults_of(network: Network) -> Overlay:
    (weak, strong), words = ranked_pieces(network), OwnWords(network)
    tails, heads, links = network.tails, network.heads, link_positions(network)
    sizes, strong_size = np.bincount(weak[weak >= 0], minlength=1), int((strong == 0).sum())
    # Without cycles, nearly every node would be listed.
    trapped = np.flatnonzero((weak == 0) & (strong != 0) & (2 * strong_size > sizes[0]))
    piece_of, is_open = weak[tails], open_arcs(network)
    arcs_in, arcs_at = Lookup(piece_of), Lookup(np.append(tails, heads))

    def row(kind: str, arcs: Ints, node: int, size: int) -> Row:
        name = place_name(network, words, node, arcs[0])
        return Row(
            [(name, None), (kind, None), (str(size), size)], parts=[whole_legs(arcs[:_MOST_ARCS])]
        )

    def pieces() -> Iterator[Row]:
        for piece in range(1, len(sizes)):
            arcs = arcs_in(np.array([piece]))[1].astype(np.int32)
            yield row("a separate piece", arcs, tails[arcs[0]], int(sizes[piece]))

    def traps() -> Iterator[Row]:
        for node in trapped.tolist():
            arcs = (arcs_at(np.array([node]))[1] % network.num_arcs).astype(np.int32)
            yield row("reached or left one way only", arcs, node, 1)

    partial = network.origin.account.partial_links if network.origin.account else []
    shapes, roads = network.origin.shapes, network.origin.road_names
    shapes = [] if shapes is None else shapes
    dropped = np.setdiff1d(np.arange(len(shapes)), links[is_open])

    def ways() -> Iterator[Row]:
        names = LinkNames(network) if partial else None
        for way in partial:
            arcs = np.array(names.arcs(way) if names else [], np.int32)
            road = road_name(roads[links[arcs[0]]]) if roads and len(arcs) else ""
            cells = [(f"{road} (way {way})".strip(), None), ("some of its nodes are missing", None)]
            yield Row([*cells, ("", None)], parts=[whole_legs(arcs)])

    def left_out() -> Iterator[Row]:
        for link in dropped.tolist():
            points = geometry.points_of(geometry.parse_lines([shapes[link]]))[0]
            name = f"{road_name(roads[link]) if roads else ''} (link {link})".strip()
            yield Row([(name, None), ("left out or closed", None), ("", None)], lines=[points])

    rows = [x for kind in (pieces, traps, ways, left_out) for x in islice(kind(), _MOST_OF_A_KIND)]
    counts = {"node{} of the largest piece reached or left one way only": len(trapped)}
    counts |= {"way{} with missing nodes": len(partial), "link{} left out or closed": len(dropped)}
    says = [f"Pieces: {pieces_text(len(sizes), int(sizes[0]), strong_size)}."]
    says += [
        f"{count:,} {text.format('s' * (count > 1))}." for text, count in counts.items() if count
    ]
    size = len(sizes) - 1 + sum(counts.values())
    layers = [
        Layer(
            "reached or left one way only",
            COLOURS[1],
            3.0,
            np.flatnonzero(np.isin(tails, trapped) | np.isin(heads, trapped)).astype(np.int32),
        ),
        Layer(
            counted(len(sizes) - 1, "separate piece"),
            COLOURS[0],
            3.5,
            np.flatnonzero(piece_of > 0).astype(np.int32),
        ),
    ]
    return Overlay(
        f"{counted(network.num_nodes, 'node')} and {counted(len(np.unique(links)), 'link')}",
        Panel("Place", says, ["place", "what", "nodes"], rows, first=None, size=size),
        [layer for layer in layers if len(layer.arcs)],
    )

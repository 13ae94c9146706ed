"""How a network's files were understood, for people, as JSON and as rows."""

import json
import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from dynsp_cli.account import Account, Column, Input
from dynsp_cli.display.rows import Listing
from dynsp_cli.model.objectives import name_of
from dynsp_cli.network import NODE_VALUES, Ints, Network
from dynsp_cli.streets.geography import link_positions
from dynsp_cli.streets.pieces import pieces_of
from dynsp_cli.support.rows.model import Kind, Row, Sheet
from dynsp_cli.support.text import counted, for_terminal, number

FORMAT = "dynsp-prepare/1"

_MOST_LISTED = 6
_MOST_PLACES = 3
_WIDEST_NAME = 24
_COLUMNS: dict[str, Kind] = {
    "input": "text",
    "subject": "text",
    "name": "text",
    "text": "text",
    "rows": "whole",
}


def as_json(network: Network, refusal: str | None) -> Iterator[str]:
    account = asdict(network.origin.account or Account())
    document = {"format": FORMAT, "network": _summary(network), **account, "refusal": refusal}
    yield json.dumps(document, indent=2) + "\n"


def as_table(network: Network, refusal: str | None, width: int) -> Iterator[str]:
    """`refusal` is what `solve` would say of the same files."""
    account = network.origin.account or Account()
    blocks = [_input_block(each, width) for each in account.inputs]
    blocks.append(["Network", *_rows(_network_rows(_summary(network), account), width)])
    remarks = {
        "Facts": account.facts,
        "Assumptions": account.assumptions,
        "Doubts": account.doubts,
        "Before it can be solved": [refusal] if refusal else [],
    }
    blocks += [
        [title, *(_filled("  - ", text, width) for text in texts)]
        for title, texts in remarks.items()
        if texts
    ]
    yield "\n\n".join(map("\n".join, blocks)) + "\n"


def listing(refusal: str | None) -> Listing:
    """A row for each line of the table, and for each column that is not used."""

    def rows(network: Network) -> Iterator[Row]:
        account = network.origin.account or Account()
        for table in account.inputs:
            yield Row([table.title, "table", None, table.kind, table.num_rows])
            for column in table.columns:
                yield Row([table.title, "column", column.name, _role_text(column) or None, None])
            for text, fate in table.fates.items():
                yield Row([table.title, "rows", None, text, fate.count])
        for name, text in _network_rows(_summary(network), account):
            yield Row([None, "network", name, text, None])
        remarks = {"fact": account.facts, "assumption": account.assumptions}
        remarks |= {"doubt": account.doubts, "refusal": [refusal] if refusal else []}
        for subject, texts in remarks.items():
            yield from (Row([None, subject, None, text, None]) for text in texts)

    return Listing(Sheet("report", _COLUMNS), rows)


def ranked_pieces(network: Network) -> list[Ints]:
    """Each node's piece, and its part in which all reach one another, with 0 for the largest.

    A node without an open link is in none, which is -1.
    """
    is_open = np.isfinite(network.cost) & np.isfinite(network.risk)
    tails, heads, ranks = network.tails[is_open], network.heads[is_open], []
    has_link = np.bincount(np.append(tails, heads), minlength=network.num_nodes) > 0
    for connection in "weak", "strong":
        piece = pieces_of(tails, heads, network.num_nodes, connection)
        rank = np.argsort(np.argsort(-np.bincount(piece, has_link), kind="stable"))
        ranks.append(np.where(has_link, rank[piece], -1).astype(np.int32))
    return ranks


def pieces_text(count: int, largest: int, largest_strong: int) -> str:
    text = f"{count:,}" + f"; the largest has {counted(largest, 'node')}" * (count > 1)
    reach = f"; at most {largest_strong:,} nodes can all reach one another"
    return text + reach * (1 < largest_strong < largest)


def _summary(network: Network) -> dict[str, Any]:
    origin, timed, turns = network.origin, network.by_period, network.turns
    links, tails, heads = link_positions(network), network.tails, network.heads
    is_open = np.isfinite(network.cost) & np.isfinite(network.risk)
    weak, strong = (np.bincount(own[own >= 0]) for own in ranked_pieces(network))
    ahead, back = (a.astype(np.int64) << 32 | b for a, b in ((tails, heads), (heads, tails)))
    penalties = np.empty(0) if turns is None else turns.penalty
    periods = network.periods or (timed.starts if network.period_delays is not None else ())
    return {
        "nodes": network.num_nodes,
        "links": int(np.count_nonzero(np.bincount(links))),
        "arcs": network.num_arcs,
        "one_way_arcs": int((~np.isin(back, ahead)).sum()),
        "closed_arcs": int((~is_open).sum()),
        "measures": {role: each._asdict() for role, each in (origin.measures or {}).items()},
        "risk_rate": origin.risk_rate,
        "node_values": [name for name in NODE_VALUES if getattr(network, name) is not None],
        "starts": network.starts if origin.has_delays else (),
        "periods": periods,
        "by_time": {
            name_of(total): own.periods for total, own in (network.timetables or {}).items()
        },
        "cycle": network.cycle,
        "time_unit": network.time_unit or origin.time_unit,
        "clock_fault": origin.clock_fault,
        "zones": 0 if network.terminals is None else int(network.terminals.sum()),
        "banned_turns": int(np.isinf(penalties).sum()),
        "slowed_turns": int(np.isfinite(penalties).sum()),
        "pieces": len(weak),
        "largest_piece": int(weak.max(initial=0)),
        "largest_strong_piece": int(strong.max(initial=0)),
        "crs": origin.crs,
        "source": network.source,
        "sink": network.sink,
        "max_delay": network.max_delay,
        "fingerprint": network.fingerprint,
    }


def _input_block(table: Input, width: int) -> list[str]:
    kind = f" ({table.kind})" * bool(table.name)
    rows = [(each.name, _role_text(each)) for each in table.columns if each.role or each.is_derived]
    if unused := [each.name for each in table.columns if not (each.role or each.is_derived)]:
        rows.append(("(not used)", ", ".join(unused)))
    lines = [_filled("", f"{table.title}{kind}: {counted(table.num_rows, 'row')}", width)]
    lines += _rows(rows, width)
    for text, fate in table.fates.items():
        places = fate.places[:_MOST_PLACES] if fate.count < table.num_rows else []
        shown = f" ({', '.join(places)}{', ...' * (fate.count > len(places))})" * bool(places)
        lines.append(_filled("  - ", f"{counted(fate.count, 'row')} {text}{shown}", width))
    return lines


def _role_text(column: Column) -> str:
    parts = column.role, column.unit and f"in {column.unit}", "worked out" * column.is_derived
    return ", ".join(filter(None, parts))


def _network_rows(summary: dict[str, Any], account: Account) -> list[tuple[str, str]]:
    def counts(**nouns: str) -> str:
        return ", ".join(counted(summary[key], noun) for key, noun in nouns.items() if summary[key])

    one_way, arcs = summary["one_way_arcs"], summary["arcs"]
    gaps = [gap for _, _, gap in account.near_misses]
    crs, budget = summary["crs"] or "", summary["max_delay"]
    rows = {
        "size": counts(nodes="node", links="link", arcs="arc", closed_arcs="closed arc"),
        "directions": f"{one_way:,} of {counted(arcs, 'arc')} without an arc back",
        "pieces": pieces_text(
            *(summary[name] for name in ("pieces", "largest_piece", "largest_strong_piece"))
        ),
        "near misses": gaps and f"{len(gaps):,}, of up to {number(max(gaps), 2)} m",
        **{
            role: each["name"] + f", in {each['unit']}" * bool(each["unit"])
            for role, each in summary["measures"].items()
        },
        "risk rate": summary["risk_rate"] and number(summary["risk_rate"]),
        "at nodes": ", ".join(name.removeprefix("node_") for name in summary["node_values"]),
        "start times": len(summary["starts"]) > 1 and _listed(summary["starts"]),
        "periods": _listed(summary["periods"]),
        **{f"{name} by time": _listed(own) for name, own in summary["by_time"].items()},
        "cycle": summary["cycle"],
        "time unit": summary["time_unit"],
        "clock": summary["clock_fault"],
        "zones": summary["zones"] and f"{summary['zones']:,}",
        "turns": counts(banned_turns="banned turn", slowed_turns="slowed turn"),
        "projection": crs.split('"')[1] if '["' in crs else crs,  # WKT begins with its name.
        "source": summary["source"],
        "sink": summary["sink"],
        "delay budget": budget is not None and number(budget),
    }
    return [(name, str(text)) for name, text in rows.items() if text]


def _listed(names: Sequence[str]) -> str:
    if len(names) <= _MOST_LISTED:
        return ", ".join(names)
    return f"{names[0]}, {names[1]}, ..., {names[-1]} ({len(names):,} in all)"


def _rows(rows: Sequence[tuple[str, str]], width: int) -> list[str]:
    """Names beside their texts. A name that is too wide stands above its text."""
    named = [(for_terminal(name), text) for name, text in rows]
    room = max((len(name) for name, _ in named if len(name) <= _WIDEST_NAME), default=0)
    lines = []
    for name, text in named:
        if len(name) > room:
            lines.append(_filled("  ", name, width))
        lines.append(_filled(f"  {name * (len(name) <= room):{room}}  ", text, width))
    return lines


def _filled(opening: str, text: str, width: int) -> str:
    return textwrap.fill(
        for_terminal(text),
        width,
        initial_indent=opening,
        subsequent_indent=" " * len(opening),
        break_long_words=False,
        break_on_hyphens=False,
    )

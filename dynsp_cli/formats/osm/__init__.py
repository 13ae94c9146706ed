"""OpenStreetMap extracts, as PBF or XML. A link is a piece of a way between two junctions."""

import numpy as np

from dynsp_cli import account
from dynsp_cli.errors import InputError
from dynsp_cli.formats.osm.extract import Extract
from dynsp_cli.formats.osm.pieces import Pieces, cut
from dynsp_cli.formats.osm.restrictions import Restrictions
from dynsp_cli.formats.osm.roads import Roads
from dynsp_cli.streets.access.passages import Passages
from dynsp_cli.streets.geometry import WGS84
from dynsp_cli.support.spelling import option, option_name
from dynsp_cli.support.text import counted
from dynsp_cli.tables.cells import Cells, take
from dynsp_cli.tables.headers import key_of, named_columns
from dynsp_cli.tables.profiles.travellers import (
    by_direction,
    time_columns,
    traveller_of,
    value_keys,
    ways_of,
)
from dynsp_cli.tables.read_options import NO_COLUMN, ReadOptions
from dynsp_cli.tables.table import Declared, InputFile, Table, table_of

CREDIT = "Map data © OpenStreetMap contributors, ODbL"

_DEFAULTS = {"cost": "length", "delay": "travel_time"}
_UNITS = {
    **dict.fromkeys(("length", "cost", "width", "maxwidth", "maxheight", "maxlength"), "m"),
    **{"travel_time": "s", "delay": "s", "maxspeed": "km/h", "maxweight": "t"},
}
_BACKWARD = "_backward"


def read(file: InputFile, options: ReadOptions) -> Table:
    traveller, extract, named = (
        traveller_of(options),
        Extract(file.data),
        set(named_columns(options)),
    )
    needs_closed = options.incidents is not None and options.spread is None
    roads = Roads(extract, traveller, {"name", "highway", *named}, needs_closed)
    pieces = cut(extract, *roads.open.arrays(), roads.barriers, roads.gates)
    if pieces is None:
        raise InputError(
            "the nodes of its roads are missing; export the ways together with their nodes"
            if roads.ids
            else f"it has no road that is open to {option('mode', traveller.mode)}"
        )
    traveller.skipped["way{} in part (missing nodes, or ones off the Earth)"] = len(pieces.cut_off)
    with account.keeping() as kept:
        kept.partial_links = [str(roads.ids[way]) for way in pieces.cut_off.tolist()]
    kinds, of_way, _ = Passages.of(roads.passages)
    passages = Passages(kinds, of_way[pieces.way]).with_gates(pieces.gates)
    ways = ways_of(passages)

    first = np.searchsorted(pieces.way, np.arange(len(roads.ids) + 1)).tolist()
    rows_of = dict(zip(roads.ids, map(range, first, first[1:]), strict=True))
    restrictions = Restrictions(pieces, ways, dict.fromkeys(roads.closed) | rows_of)
    for kind, members in roads.restrictions if options.turns is None else ():
        restrictions.add(kind, members)
    if roads.restrictions and options.turns is not None and str(options.turns) != NO_COLUMN:
        own = counted(len(roads.restrictions), "turn restriction")
        account.doubt(f"{option_name('turns')} takes the place of the map's own {own}")
    traveller.skipped["broken or cut-off turn restriction{}"] = restrictions.num_broken
    traveller.note_skipped()

    columns = _columns(roads, pieces, passages, named, options)
    others = cut(extract, *roads.carriageways.arrays()) if needs_closed else None
    ids, aliases = columns["osmid"], {"oneway": "oneway tag", **_DEFAULTS}
    index_of = {name: at for at, name in enumerate(columns)}
    stems = (name.removesuffix(_BACKWARD) for name in columns)
    return table_of(
        columns,
        len(ids),
        lambda row: f"way {ids[row]}",
        aliases={alias: index_of[name] for alias, name in aliases.items() if name in columns},
        units={at: _UNITS[stem] for at, stem in enumerate(stems) if stem in _UNITS},
        shapes=pieces.lines,
        crs=WGS84,
        declared=Declared(
            ends=(pieces.tails, pieces.heads),
            ways=ways,
            coordinates=pieces.coordinates,
            restrictions=restrictions.found,
            snap="link",
            credit=CREDIT,
            passages=passages,
            closed_roads=() if others is None else list(others.lines),
        ),
    )


def _columns(
    roads: Roads, pieces: Pieces, passages: Passages, named: set[str], options: ReadOptions
) -> dict[str, Cells]:
    """A column that nothing asks for is left out, since it would be noted as unused."""
    whole = np.bincount(pieces.way, pieces.metres, len(roads.ids))
    whole[pieces.cut_off], whole[whole == 0] = np.nan, np.nan
    columns: dict[str, Cells] = {
        "osmid": take(list(map(str, roads.ids)), pieces.way),
        "length": pieces.metres.round(3),
        **time_columns(passages.seconds(pieces.metres, pieces.metres / whole[pieces.way]), options),
    }
    is_made = any(key_of(formula.name) == "cost" for formula in options.formulas)
    if options.cost is None and "length" in value_keys(options) and not is_made:
        columns["cost"] = columns["length"]
    if "maxspeed" in map(key_of, named):
        limits, is_closed = passages.values("limit"), passages.values("level") == 0
        columns |= by_direction("maxspeed", np.where(is_closed, limits[:, ::-1], limits))
    keys = {"name", *("highway" if key_of(name) == "highway" else name for name in named)}
    for key in sorted(keys - columns.keys()):
        cells = [tags.get(key) for tags in roads.tags]
        if key == "name" or any(cells):
            # Under its own name, it would overrule the directions that the mode has.
            columns["oneway tag" if key == "oneway" else key] = take(cells, pieces.way)
    return columns

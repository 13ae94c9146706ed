"""Network files. A new format is one module and one line in `FORMATS`.

Its module has `read(file, options) -> Table`.
"""

import importlib
import logging
import os
import re
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, Unpack

from dynsp_cli import account
from dynsp_cli.errors import InputError, OutputError, naming, unknown
from dynsp_cli.formats.foreign import refuse_foreign
from dynsp_cli.network import Network, changed
from dynsp_cli.support.collector import collector_paused
from dynsp_cli.support.decoding import STANDARD_INPUT, marked_encoding, read_bytes
from dynsp_cli.support.files import atomic_file
from dynsp_cli.support.keywords import suggesting_keywords
from dynsp_cli.support.shipped import locate, shipped
from dynsp_cli.support.spelling import option_name
from dynsp_cli.tables.pipeline import assembled
from dynsp_cli.tables.profiles import GMNS_CONFIG
from dynsp_cli.tables.read_options import Keywords, ReadOptions
from dynsp_cli.tables.table import InputFile, Table


class Format(NamedTuple):
    """`opening` is a pattern for how such a file begins, for when its name does not tell."""

    module: str
    suffixes: tuple[str, ...]
    opening: str


_GIS_OPENING = (
    r"SQLite format 3\x00|\x00\x00\x27\x0a|(?s:PK\x03\x04.{26}[\w ./-]+\.(shp|dbf|shx|prj|cpg))"
    r'|\s*\{\s*"type"\s*:\s*"FeatureCollection"'
)
# Three numbers on every line are an edge list.
_RCSP_OPENING = r"(?!(\s*\S+ +\S+ +\S+ *\r?\n)*+.*\s*\Z)\s*\d+ +\d+ +\d+ *\r?\n[\d\s.]*\Z"
_OSM_OPENING = r"(?s).{6}OSMHeader|\s*((<!--.*?-->|<[?!].*?>)\s*)*+<osm[\s>]"
FORMATS = {
    "osm": Format("osm", (".osm", ".pbf"), _OSM_OPENING),
    "gis": Format("gis", (".geojson", ".gpkg", ".shp", ".dbf"), _GIS_OPENING),
    "json": Format("json_file", (".json",), r"\s*[{\[]\s*[\"{\[}\]]"),
    "npz": Format("npz", (".npz",), r"(?s)PK\x03\x04.{26}\w+\.npy"),
    "xlsx": Format("xlsx", (".xlsx", ".xlsm"), r"PK\x03\x04"),
    "parquet": Format("parquet", (".parquet", ".geoparquet"), r"PAR1[\x00-\x1f]"),
    "graphml": Format("graphml", (".graphml",), r"\s*<(\?xml|!|graphml)"),
    "gml": Format("gml", (".gml",), r"(\s*(#|Creator|Version).*\n)*+\s*graph\s*\["),
    "tntp": Format("tntp", (".tntp",), r"(\s*~.*\n)*+\s*<[A-Za-z ]+>"),
    "dimacs": Format("dimacs", (".gr",), r"(\s*c.*\n)*+\s*p\s+sp\s"),
    "rcsp": Format("rcsp", (".rcsp",), _RCSP_OPENING),
    "csv": Format("csv_file", (".csv", ".tsv", ".tab", ".edgelist", ".edges"), ""),
}
_QUERIES = Format("dimacs_queries", (".p2p",), r"(\s*c.*\n)*+\s*p\s+aux\s+sp\s+p2p\s")
_OWN_WRITERS = {".json": "json_file", ".npz": "npz"}
_WRITABLE = (*_OWN_WRITERS, ".csv", ".xlsx", ".parquet", ".geojson", ".gpkg")

SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")

_OPENING_BYTES = 2**14
_BINARY = (b"PK\x03\x04", b"PAR1", b"SQLite format 3\0", b"\0\0\x27\x0a")
_log = logging.getLogger(__name__)


def read_network(
    path: str | Path, *, input_format: str | None = None, **keywords: Unpack[Keywords]
) -> Network:
    """Read a network from a file.

    Args:
        path: A file, `"-"` for standard input, or a shipped network such as `"example"`.
        input_format: The format's name. Default: by the file's name and content.
        **keywords: How to read it: the fields of `ReadOptions`.
    """
    if input_format is not None and input_format not in FORMATS:
        raise InputError(unknown("input format", input_format, FORMATS))
    place = "standard input" if str(path) == STANDARD_INPUT else path
    with naming(place), collector_paused(), account.keeping():
        file = _open(path)
        name = input_format or _recognise(file)
        if name == "p2p":
            raise InputError(f"it is a list of queries; give it as {option_name('pairs')}")
        options = ReadOptions.of(keywords, name)
        content = _module_of(name).read(file, options)
        folder = None if str(path) == STANDARD_INPUT else file.path.parent
        del file
        if isinstance(content, Network):
            return content
        return network_of(content, options, Path(place).name, folder)


def network_of(
    table: Table, options: ReadOptions, name: str = "", folder: Path | None = None
) -> Network:
    """The network of a table and of the other files that the options name."""
    with account.keeping() as kept:
        table = replace(table, decimal=options.decimal).entered("links", name)
        network = assembled(table, options, read_table, folder)
    return changed(network, origin=replace(network.origin, account=kept))


def read_table(
    source: Any, options: ReadOptions, kind: str | None = None, shape: str = "Line"
) -> Table:
    """A file or data frame that goes with a network, and is written in the same manner.

    It enters the account as that `kind` of input. Among several layers, it is the one of that
    `shape`: `Point`, `Line` or `Polygon`.
    """
    manner = ReadOptions(encoding=options.encoding, decimal=options.decimal)
    if isinstance(source, str | os.PathLike):
        file = _open(os.fspath(source))
        name, title = _recognise(file), file.path.name
        table = _module_of(name).read(file, manner, *[shape] * (name == "gis"))
        if not isinstance(table, Table):
            raise InputError("it is a whole network, and not a table")
    else:
        from dynsp_cli.formats.frames import frame_table

        table, title = frame_table(source, manner), ""
    table = replace(table, decimal=options.decimal)
    return table if kind is None else table.entered(kind, title)


@suggesting_keywords
def write_network(network: Network, path: str | Path) -> None:
    """Save a network. A note says what the file leaves out, and how to read it back.

    Args:
        network: The network.
        path: An `.npz` file for all of it, or a `.csv`, `.xlsx`, `.parquet`, `.geojson`, `.gpkg`
            or `.json` file for its arcs.
    """
    save(network, path := Path(path))
    if (suffix := path.suffix.lower()) == ".npz":
        return
    from dynsp_cli.formats.link_tables import losses, reading_options

    if lost := losses(network, suffix):
        _log.warning(
            f"{path.name} leaves out the {', '.join(lost)}, so its answers may differ;"
            " an .npz file keeps everything"
        )
    if suffix != ".json" and (options := reading_options(network, suffix)):
        _log.warning(f"to solve {path.name}, give {' '.join(options)}")


def save(network: Network, path: Path) -> None:
    """`write_network` without the notes."""
    if (suffix := writable_suffix(path)) == ".gpkg" and write_ahead_log(path).exists():
        # SQLite would apply the old file's edits to the new one.
        raise OutputError(
            f"cannot write {path}: its -wal file shows that a program has it open;"
            " close it there, or choose another name"
        )
    with atomic_file(path) as file:
        if suffix in _OWN_WRITERS:
            _module_named(_OWN_WRITERS[suffix]).write(network, file)
        else:
            _module_named("link_tables").write(network, file, suffix)


def files_read(path: Path) -> list[Path]:
    """A file, and those beside it that are read with it."""
    parts = SHAPEFILE_PARTS if path.suffix.lower() in (".shp", ".dbf") else ()
    beside = [path.with_suffix(each) for part in parts for each in (part, part.upper())]
    is_database = path.suffix.lower() in (".gpkg", ".sqlite", ".db")
    if path.name.lower().startswith("link"):
        beside.append(path.with_name(GMNS_CONFIG))
    return [path, *beside, write_ahead_log(path)] if is_database else [path, *beside]


def write_ahead_log(database: Path) -> Path:
    """Where SQLite keeps saved edits while a program, such as QGIS, has the database open."""
    return Path(f"{os.path.realpath(database)}-wal")


def writable_suffix(path: Path, known: Collection[str] = _WRITABLE) -> str:
    if path.suffix.lower() not in known:
        raise InputError(f"{path}: the name must end in one of {', '.join(known)}")
    return path.suffix.lower()


def _open(path: str | Path) -> InputFile:
    is_piped = str(path) == STANDARD_INPUT
    location = Path(path) if is_piped else locate(path, "instances")
    try:
        return InputFile(read_bytes(location), location)
    except InputError as error:
        if is_piped or location.suffix or len(location.parts) > 1:
            raise
        names = ", ".join(shipped("instances"))
        raise InputError(f"{error}; the shipped networks are {names}") from None


def _recognise(file: InputFile) -> str:
    is_binary = file.data.startswith(_BINARY)
    encoding = None if is_binary else marked_encoding(file.data)
    opening = file.data[:_OPENING_BYTES].decode(encoding or "latin-1", "ignore")
    suffix = Path(file.path.name.lower().removesuffix(".gz").removesuffix(".bz2")).suffix
    refuse_foreign(file.data, opening, suffix)
    if suffix in _QUERIES.suffixes or re.match(_QUERIES.opening, opening):
        return "p2p"
    by_content = next(name for name, kind in FORMATS.items() if re.match(kind.opening, opening))
    by_name = next((name for name, kind in FORMATS.items() if suffix in kind.suffixes), by_content)
    is_misnamed = (by_name == "csv" and is_binary) or (by_name, by_content) == ("json", "gis")
    return by_content if is_misnamed else by_name


def _module_of(name: str) -> Any:
    return _module_named(FORMATS.get(name, _QUERIES).module)


def _module_named(name: str) -> Any:
    return importlib.import_module(f"{__name__}.{name}")

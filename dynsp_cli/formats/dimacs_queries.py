"""The 9th DIMACS Challenge's `.p2p`: comments `c`, `p aux sp p2p QUERIES`, then `q FROM TO`."""

import io

from dynsp_cli.errors import InputError, quote
from dynsp_cli.formats.numbered import whole_number
from dynsp_cli.support.decoding import decode
from dynsp_cli.tables.read_options import ReadOptions
from dynsp_cli.tables.table import InputFile, Table, table_of


def read(file: InputFile, options: ReadOptions) -> Table:
    sources, sinks, lines, claimed = [], [], [], None
    for number, line in enumerate(io.StringIO(decode(file.data, options.encoding)), start=1):
        words = line.split()
        if not words or words[0].startswith("c"):
            continue
        if claimed is None and words[:-1] == ["p", "aux", "sp", "p2p"]:
            claimed = whole_number(number, words[-1], "the number of queries")
        elif words[0] == "q" and len(words) == 3:
            sources.append(words[1])
            sinks.append(words[2])
            lines.append(number)
        else:
            raise InputError(f"line {number}: expected 'q FROM TO', not {quote(line.strip())}")
    if claimed not in (None, len(lines)):
        raise InputError(f"its line 'p' promises {claimed:,} queries, but it has {len(lines):,}")
    columns = {"source": sources, "sink": sinks}
    return table_of(columns, len(lines), lambda row: f"line {lines[row]}")

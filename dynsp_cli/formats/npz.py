"""NumPy's zipped arrays, for large or prepared networks. Nothing is ever pickled or unpickled.

Version 1 has the arrays below. A network with more than those is written as version 2.
"""

import math
import zipfile
import zlib
from tokenize import TokenError
from typing import Any, BinaryIO

import numpy as np
from numpy.lib import format as npy

from dynsp_cli.errors import InputError, quote, unknown
from dynsp_cli.formats import whole_network
from dynsp_cli.network import Network, check_size
from dynsp_cli.support.decoding import open_zip
from dynsp_cli.tables.read_options import ReadOptions
from dynsp_cli.tables.table import InputFile

FORMAT = "dynsp-network-npz/1"
WHOLE_FORMAT = "dynsp-network-npz/2"

# An array of text gives every name the room of the longest.
_LONGEST_NAME = 100

# Each array's kinds of element, as NumPy's letters, and its number of dimensions.
_REQUIRED = {"nodes": ("U", 1), "tails": ("iu", 1), "heads": ("iu", 1), "cost": ("iuf", 1)}
_ARRAYS = _REQUIRED | {
    "format": ("U", 0),
    "reliability": ("iuf", 1),
    "delays": ("iuf", 2),
    "starts": ("U", 1),
    "source": ("U", 0),
    "sink": ("U", 0),
    "max_delay": ("iuf", 0),
    "periods": ("Uiuf", 1),
    "cycle": ("Uiuf", 0),
    "time_unit": ("U", 0),
}
_WORDS = {"U": "text", "f": "floats", "i": "signed integers", "iu": "integers", "b": "booleans"}


def read(file: InputFile, options: ReadOptions) -> Network:
    archive = open_zip(file.data)
    members = {member.filename.removesuffix(".npy"): member for member in archive.infolist()}
    if len(members) < len(archive.infolist()):
        raise InputError("it holds two arrays of one name")
    stated = FORMAT
    if "format" in members:
        stated = _read_array(archive, members.pop("format"), "format", *_ARRAYS["format"])
    if stated not in (FORMAT, WHOLE_FORMAT):
        raise InputError(
            f"format: {quote(stated)} is not {FORMAT} or {WHOLE_FORMAT}, which this version reads"
        )
    is_whole = stated == WHOLE_FORMAT
    known = whole_network.ARRAYS if is_whole else _ARRAYS
    if is_whole:  # Some files have shortcuts, which change no answer.
        members.pop("contraction", None)
    for name in members:
        if name not in known:
            raise InputError(unknown("array", name, known))
    for name in whole_network.REQUIRED if is_whole else _REQUIRED:
        if name not in members:
            raise InputError(f"the array {quote(name)} is missing")
    arrays = {name: _read_array(archive, own, name, *known[name]) for name, own in members.items()}
    if is_whole:
        return whole_network.from_arrays(arrays, options.clock)
    return Network(**arrays | options.clock)


def write(network: Network, file: BinaryIO) -> None:
    values: dict[str, Any] = {name: getattr(network, name, FORMAT) for name in _ARRAYS}
    if not _fits_version_1(network):
        values = {"format": WHOLE_FORMAT} | whole_network.to_arrays(network)
    np.savez(file, **{name: value for name, value in values.items() if value is not None})


def _fits_version_1(network: Network) -> bool:
    names = network.nodes + network.starts
    return (
        whole_network.is_bare(network, _ARRAYS)
        and isinstance(network.cycle, str | int | float | None)
        and max(map(len, names)) <= _LONGEST_NAME
        and "\0" not in "".join(names)  # NumPy drops those at the end.
    )


def _read_array(
    archive: zipfile.ZipFile, member: zipfile.ZipInfo, name: str, kinds: str, num_dimensions: int
) -> Any:
    try:
        with archive.open(member) as file:
            is_first_version = npy.read_magic(file) == (1, 0)
            read_header = (
                npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
            )
            shape, is_fortran, dtype = read_header(file)
            if dtype.kind not in kinds or len(shape) != num_dimensions:
                wanted = _WORDS.get(kinds, "numbers")
                raise ValueError(
                    f"it must hold {wanted} in {num_dimensions} dimensions, not {dtype}"
                )
            if kinds != "u":  # Bytes have only the limit of the whole file.
                check_size(**{"nodes" if name == "nodes" else "arcs": shape[0] if shape else 0})
            size, begin = math.prod(shape), file.tell()
            if min(shape, default=0) < 0 or begin + size * dtype.itemsize > member.file_size:
                raise ValueError("it is shorter than its header claims")
        # A network makes no copy of an array over bytes, since nothing can change it.
        array = np.frombuffer(archive.read(member), dtype, size, begin)
        array = array.reshape(shape, order="F" if is_fortran else "C")
    except (
        ValueError,
        EOFError,
        RuntimeError,
        TokenError,
        zipfile.BadZipFile,
        zlib.error,
    ) as error:
        raise InputError(f"the array {quote(name)}: {error!s:.100}") from None
    return array.tolist() if "U" in kinds or not shape else array

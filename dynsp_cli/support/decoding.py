"""From a path to bytes and text: standard input, gzip, bzip2, encodings and the limits on size."""

import bz2
import codecs
import gzip
import io
import json
import logging
import os
import re
import sys
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from copy import copy
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

from dynsp_cli.errors import InputError, quote
from dynsp_cli.support.spelling import option

if TYPE_CHECKING:
    from zipfile import ZipFile, ZipInfo

MAX_BYTES = 2**31
MAX_NESTING = 64
STANDARD_INPUT = "-"

_CHUNK_BYTES = 2**18
# Of a stream whose size is not yet known to be within the limit, no more is kept in memory.
_HELD_BYTES = 2**26
# zipfile unpacks all the LZMA data that it is asked for, which can grow 7,000 times.
_ZIP_CHUNK_BYTES = 2**13
# A bzip2 stream begins with a block, or if it is empty with its end.
_PACKINGS: dict[str, tuple[bytes, Any]] = {
    "gzip": (rb"\x1f\x8b", gzip.open),
    "bzip2": (rb"BZh[1-9](1AY&SY|\x17rE8P)", bz2.open),
}
# UTF-32's little-endian mark begins with UTF-16's, so it must be tried first.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_UTF8_LETTER = re.compile(rb"[\xc2-\xd1][\x80-\xbf]|[\xe2-\xef][\x80-\xbf]{2}")
_JSON_STRING = re.compile(r'"(?:[^"\\]++|\\.)*+"?')
_ZIP_ENTRY = b"PK\x01\x02"
_BINARY = "it is binary, in no format that dynsp reads; export its links as CSV"
_log = logging.getLogger(__name__)


def read_bytes(path: str | Path, most: int | None = None) -> bytes:
    """The content of a file, or of standard input for `-`, unpacked if it is gzip or bzip2."""
    most = MAX_BYTES if most is None else most
    try:
        with ExitStack() as files:
            is_piped, size = str(path) == STANDARD_INPUT, 0
            file: IO[bytes] = (
                sys.stdin.buffer if is_piped else files.enter_context(Path(path).open("rb"))
            )
            with suppress(OSError):  # A pipe has no size.
                size = os.fstat(file.fileno()).st_size - file.tell()
            check_bytes(size, most)
            if size <= 0 or file.tell():
                file = _spooled(file, most, files)
            for packing in _PACKINGS:
                file = _unpacked(file, packing, most, files)
            size = file.seek(0, io.SEEK_END)
            file.seek(0)
            data = file.read(size)  # Without a size, it would be read and then copied.
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror or error}") from None
    if not data:
        raise InputError("it is empty")
    return data


def check_bytes(size: int, most: int | None = None) -> None:
    most = MAX_BYTES if most is None else most
    if size > most:
        raise InputError(f"its size, uncompressed, is past the limit of {most:,} bytes")


def open_zip(data: bytes) -> "ZipFile":
    """A zip archive within the limit. Its members cannot outgrow their stated sizes."""
    import zipfile

    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        raise InputError("it is cut off, or is not the zip archive that this format is") from None
    # No checksum covers the directory, where a wrong length makes one entry swallow those after it.
    if any(_ZIP_ENTRY in member.extra + member.comment for member in archive.infolist()):
        raise InputError("the list of its parts is damaged")
    check_bytes(sum(member.file_size for member in archive.infolist()))
    for member in archive.infolist():
        if member.compress_type != zipfile.ZIP_STORED and _outgrows(archive, member):
            raise InputError(f"its part {quote(member.filename)} is larger than the archive states")
    return archive


def varint(message: memoryview, at: int) -> tuple[int, int]:
    """The whole number there, of seven bits to a byte, and where it ends."""
    value = 0
    for size, byte in enumerate(message[at : at + 10]):
        value |= (byte & 0x7F) << 7 * size
        if byte < 0x80:
            return value, at + size + 1
    raise LookupError


def marked_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark gives away, or the zero bytes of UTF-16 without one."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    even_zeros, odd_zeros = data[:400:2].count(0), data[1:400:2].count(0)
    if abs(even_zeros - odd_zeros) > len(data[:400]) // 8:
        return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"
    return None


def decode(data: bytes, encoding: str | None = None, remedy: str | None = None) -> str:
    """Text with `\\n` line ends. What is not UTF-8 is taken as Windows-1252, with a note."""
    stated = marked_encoding(data) or encoding
    remedy = remedy or f"save it as UTF-8, or give {option('encoding')}, such as cp1250 or gbk"
    try:
        text = data.decode(stated or "utf-8")
    except LookupError:
        raise InputError(f"unknown encoding {quote(encoding)}") from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        if not stated and b"\0" in data:
            raise InputError(_BINARY) from None
        # A file that is partly UTF-8 would give one node two spellings.
        if stated or _UTF8_LETTER.search(data) or re.search(rb"[\x00\x81\x8d\x8f\x90\x9d]", data):
            raise InputError(f"line {line} is not {stated or 'UTF-8'} text; {remedy}") from None
        text = data.decode("cp1252")
        sample = text[max(text.rfind("\n", 0, error.start) + 1, error.start - 12) : error.start + 8]
        _log.warning(
            f"the file is not UTF-8, so it is read as Windows-1252; if line {line} does not say"
            f" {quote(sample.splitlines()[0])}, {remedy}"
        )
    if "\0" in text:
        raise InputError(
            f"line {text.count(chr(10), 0, text.index(chr(0))) + 1} is binary, not text"
        )
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    # Ctrl-Z is how DOS programs end a file.
    return text.lstrip("\ufeff").removesuffix("\x1a")


def parse_json(text: str, **settings: Any) -> Any:
    """`json.loads`, within the limit on nesting."""
    import numpy as np

    skeleton = np.frombuffer(_JSON_STRING.sub("", text).encode("ascii", "ignore"), np.uint8)
    steps = np.isin(skeleton, list(b"[{")).astype(np.int8) - np.isin(skeleton, list(b"]}"))
    if steps[steps != 0].cumsum().max(initial=0) > MAX_NESTING:
        raise InputError(f"it is nested deeper than the limit of {MAX_NESTING} levels")
    try:
        return json.loads(text, **settings)
    except json.JSONDecodeError as error:
        is_cut_off = error.pos >= len(text.rstrip()) or error.msg.startswith("Unterminated")
        cause = "the file is cut off" if is_cut_off else f"this is not JSON ({error.msg.lower()})"
        raise InputError(f"line {error.lineno}, column {error.colno}: {cause}") from None
    except ValueError as error:
        raise InputError(f"a number is too large: {str(error)[:40]}") from None


def _unpacked(file: IO[bytes], packing: str, most: int, files: ExitStack) -> IO[bytes]:
    """The content of `file` if it is packed that way, and else `file` itself."""
    magic, opened = _PACKINGS[packing]
    end = file.seek(0, io.SEEK_END)
    trailer, opening = _bytes_at(file, max(end - 4, 0), 4), _bytes_at(file, 0, 10)
    if not re.match(magic, opening):
        return file
    try:
        stream = files.enter_context(opened(file))
        check_bytes(len(head := stream.read(min(_HELD_BYTES, most + 1))), most)
        if len(head) < _HELD_BYTES:
            return io.BytesIO(head)
        # If it would pass the limit at this rate, find out before storing any more.
        if len(head) * end > most * file.tell():
            # gzip ends with its last member's size modulo 2**32, which never overstates.
            if packing == "gzip":
                check_bytes(int.from_bytes(trailer, "little"), most)
            for _ in _chunks(stream, most, len(head)):
                pass
        del head
        stream.seek(0)
        return _spooled(stream, most, files)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"the {packing} data is cut off or damaged: {error}") from None


def _bytes_at(file: IO[bytes], at: int, size: int) -> bytes:
    """Read some bytes, and go back to the beginning."""
    file.seek(at)
    found = file.read(size)
    file.seek(0)
    return found


def _chunks(stream: IO[bytes], most: int, size: int = 0) -> Iterator[bytes]:
    """The rest of a stream, of which `size` bytes have been read, within the limit."""
    while chunk := stream.read(_CHUNK_BYTES):
        check_bytes(size := size + len(chunk), most)
        yield chunk


def _spooled(stream: IO[bytes], most: int, files: ExitStack) -> IO[bytes]:
    """A copy of a stream of unknown size, which goes to the disk if it is long."""
    from tempfile import SpooledTemporaryFile

    spool = files.enter_context(SpooledTemporaryFile(_HELD_BYTES))  # noqa: SIM115
    for chunk in _chunks(stream, most):
        try:
            spool.write(chunk)
        except OSError as error:
            raise InputError(
                f"cannot hold it in the temporary folder: {error.strerror}; set TMPDIR to another"
            ) from None
    spool.seek(0)
    return spool


def _outgrows(archive: "ZipFile", member: "ZipInfo") -> bool:
    """Whether a member is larger than stated. zipfile would unpack it first, and then cut it."""
    import zipfile

    uncut: Any = copy(member)
    uncut.file_size, uncut.CRC, size = sys.maxsize, None, 0
    if is_bzip2 := member.compress_type == zipfile.ZIP_BZIP2:
        uncut.compress_type = zipfile.ZIP_STORED  # zipfile cannot unpack it a little at a time.
    # Damage, whatever error it raises, is left to the reader, which may not need the member.
    with (
        suppress(Exception),
        archive.open(uncut) as file,
        bz2.open(file) if is_bzip2 else file as stream,
    ):
        while size <= member.file_size and (chunk := stream.read(_ZIP_CHUNK_BYTES)):
            size += len(chunk)
    return size > member.file_size

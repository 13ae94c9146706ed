"""An experiment's folder: `plan.json` says which runs count; `records.jsonl` only grows."""

import logging
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple, TypeVar

import msgspec

from dynsp_cli.errors import InputError, OutputError, naming, quote
from dynsp_cli.experiments.plan import PLAN_FORMAT, Plan
from dynsp_cli.experiments.records import RECORD_FORMAT, Record
from dynsp_cli.support.collector import collector_paused
from dynsp_cli.support.files import atomic_file, reporting_failure, system_name
from dynsp_cli.support.text import counted

T = TypeVar("T", Plan, Record)

PLAN_FILE = "plan.json"
RECORDS_FILE = "records.jsonl"
LINKS_FILE = "links.json"

_SECONDS_BETWEEN_SYNCS = 1.0
_log = logging.getLogger(__name__)


class Experiment(NamedTuple):
    """A plan, and the latest record of each of its runs that has one."""

    folder: Path
    plan: Plan
    records: dict[str, Record]


class _Versioned(msgspec.Struct):
    format: str


def folder_of(out: Path, name: str) -> Path:
    folder = out / system_name(name)
    if folder.is_symlink() and folder.resolve().parent != out.resolve():
        raise OutputError(f"cannot write {folder}: it is a link that leads outside {out}")
    return folder


def read_experiments(out: Path) -> list[Experiment]:
    """Those in its folders, or else the one whose folder it is."""
    experiments = []
    for path in sorted(out.glob(f"*/{PLAN_FILE}")) or out.glob(PLAN_FILE):
        with naming(path), collector_paused():
            try:
                plan = _decode(path.read_bytes(), Plan, PLAN_FORMAT)
            except (OSError, msgspec.DecodeError) as error:
                raise InputError(f"{error}; run `dynsp compare` again to renew it") from None
        experiments.append(Experiment(path.parent, plan, read_records(path.parent, plan)))
    if not experiments:
        raise InputError(
            f"{out}: no experiments there; run one first, such as `dynsp compare smoke`"
        )
    return experiments


def read_records(folder: Path, plan: Plan) -> dict[str, Record]:
    """Records of other settings are left out, and so are lines that a crash cut short."""
    wanted, assumed = _links_by_key(plan), _assumed_links(folder)
    records, num_damaged = {}, 0
    path = folder / RECORDS_FILE
    with naming(path), collector_paused():
        try:
            with path.open("rb") as file:
                for line in filter(bytes.strip, file):
                    try:
                        record = _decode(line, Record, RECORD_FORMAT)
                    except (msgspec.DecodeError, UnicodeError):
                        num_damaged += 1
                        continue
                    if (links := wanted.get(record.key)) is None:
                        continue
                    own = assumed.get(record.key, links) if record.links is None else record.links
                    if own == links:
                        records[record.key] = record
        except FileNotFoundError:
            pass
        except OSError as error:
            raise InputError(f"cannot read it: {error.strerror}") from None
    if num_damaged and len(records) < len(wanted):
        _log.warning(f"{path}: passed over {counted(num_damaged, 'incomplete line')}")
    return records


def assume_links(experiment: Experiment) -> None:
    """Note today's `links` for the records that lack theirs, so that they too can lapse."""
    folder, plan, records = experiment
    links, assumed = _links_by_key(plan), _assumed_links(folder)
    unknown = (key for key, record in records.items() if record.links is None and links[key])
    if not (new := {key: links[key] for key in unknown if key not in assumed}):
        return
    with atomic_file(folder / LINKS_FILE) as file:
        file.write(msgspec.json.encode(assumed | new) + b"\n")
    if any("avoid_link" in (each.question or ()) for each in plan.instances):
        _log.warning(
            f"{folder}: an earlier release did not record which links avoid_link closed; if their"
            " ids have changed since, give --fresh"
        )


def _links_by_key(plan: Plan) -> dict[str, str]:
    return {run.key: plan.instances[plan.cases[run.case].instance].links for run in plan.runs}


def _assumed_links(folder: Path) -> dict[str, str]:
    with naming(path := folder / LINKS_FILE):
        try:
            return msgspec.json.decode(path.read_bytes(), type=dict[str, str])
        except (FileNotFoundError, NotADirectoryError):
            return {}
        except (OSError, msgspec.DecodeError) as error:
            raise InputError(f"{error}; delete it, and give --fresh") from None


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """The system releases the lock when its process ends, however that happens."""
    import filelock

    lock = filelock.FileLock(folder / ".lock", timeout=0)
    with reporting_failure(folder):
        folder.mkdir(parents=True, exist_ok=True)
        try:
            if _supports_locks(folder):
                lock.acquire()
            else:
                _log.warning(f"{folder} cannot be locked; run one `dynsp compare` there at a time")
        except filelock.Timeout:
            raise OutputError(
                f"another `dynsp compare` is running in {folder}; wait for it, or use another --out"
            ) from None
    try:
        yield
    finally:
        lock.release()


def _supports_locks(folder: Path) -> bool:
    """Some network file systems have no flock. A file that nobody else can hold shows that."""
    if sys.platform == "win32":
        return True
    import fcntl
    import tempfile

    with tempfile.TemporaryFile(dir=folder) as probe:
        try:
            fcntl.flock(probe, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            return False
    return True


def set_aside_records(folder: Path) -> None:
    with reporting_failure(folder / RECORDS_FILE):
        if (folder / RECORDS_FILE).exists():
            (folder / RECORDS_FILE).replace(folder / f"{RECORDS_FILE}.old")


def write_plan(folder: Path, plan: Plan) -> None:
    with atomic_file(folder / PLAN_FILE) as file:
        file.write(msgspec.json.encode(plan) + b"\n")


@contextmanager
def appending(folder: Path) -> Iterator[Callable[[Record], None]]:
    """A function that hands a record to the system at once, so it outlives this process."""
    path = folder / RECORDS_FILE
    last_sync = time.monotonic()

    def write(data: bytes) -> None:
        nonlocal last_sync
        with reporting_failure(path):
            while data:
                data = data[file.write(data) :]
            if time.monotonic() - last_sync > _SECONDS_BETWEEN_SYNCS:
                os.fsync(file.fileno())
                last_sync = time.monotonic()

    with reporting_failure(path):
        file = path.open("a+b", buffering=0)
    with file:
        if path.stat().st_size > 0:
            file.seek(-1, os.SEEK_END)
            write(b"" if file.read(1) == b"\n" else b"\n")
        yield lambda record: write(msgspec.json.encode(record) + b"\n")


def _decode(data: bytes, kind: type[T], known_format: str) -> T:
    with suppress(msgspec.ValidationError):
        if (decoded := msgspec.json.decode(data, type=kind)).format == known_format:
            return decoded
    stated = msgspec.json.decode(data, type=_Versioned).format
    if stated != known_format:
        raise InputError(
            f"its format {quote(stated)} is not {known_format}; upgrade dynsp to read it"
        )
    return msgspec.json.decode(data, type=kind)

"""The flags that give a command many trips."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from dynsp_cli.commands.flag_types import Function, section
from dynsp_cli.commands.flags import FILE, flags
from dynsp_cli.errors import InputError

_trips = section("Many trips")


class ManyTrips(NamedTuple):
    pairs: Path | None
    origins: Path | None
    destinations: Path | None
    volume: str | None
    loads: Path | None
    jobs: int | None

    @classmethod
    def taken_from(cls, given: dict[str, Any]) -> "ManyTrips":
        """A command's values lose these."""
        has_loads, many = "loads" in given, cls(*(given.pop(name, None) for name in cls._fields))
        for name in () if many.are_given else ("volume", "loads", "jobs"):
            if getattr(many, name) is not None:
                raise InputError(
                    f"--{name} needs many trips: --pairs, or --origins and --destinations"
                )
        if has_loads and many.volume is not None and many.loads is None:
            raise InputError("--volume needs --loads FILE")
        return many

    @property
    def are_given(self) -> bool:
        return any(self[:3])


def trip_flags(has_loads: bool) -> Callable[[Function], Function]:
    """Without loads there is no answer for each trip, and so there are no jobs either."""

    def file(flag: str, text: str) -> Callable[[Function], Function]:
        return _trips(flag, type=FILE, metavar="FILE", help=text)

    own = [
        file("--pairs", "A table of source and sink, or of from_lat, from_lon, to_lat and to_lon."),
        file("--origins", "Instead: a trip from each of these points"),
        file("--destinations", "to each of these."),
        _trips("--volume", metavar="COLUMN", help="How many make each trip. Default: 1."),
    ]
    jobs = "Trips solved at once; 0 is one per core. Default: 1."
    more = [
        file("--loads", "Write each arc's load there, and the trips' answers only if -o asks."),
        _trips("--jobs", type=int, metavar="N", help=jobs),
    ]
    return flags(own + more * has_loads)

"""The sources that have rules of their own. A rule that is not here holds for every table.

The modules beside this one turn a source's own kinds of column into plain ones.
"""

from collections.abc import Mapping
from typing import NamedTuple


class Profile(NamedTuple):
    """A table is from this source if it has all the headers of one of the `marks`.

    Attributes:
        is_exact: The marks are headers as they are spelt, and not keys.
        units: By key, the unit of a bare number.
        unknown: By key, the number that stands for a blank.
    """

    name: str
    marks: tuple[tuple[str, ...], ...]
    is_exact: bool = False
    units: Mapping[str, str] = {}
    unknown: Mapping[str, float] = {}


_SIGNS = {"maxheight": "m", "maxwidth": "m", "maxlength": "m", "maxweight": "t", "maxaxleload": "t"}
OPENSTREETMAP = Profile(
    "OpenStreetMap",
    (("highway",), *((tag,) for tag in _SIGNS)),
    is_exact=True,
    units={"maxspeed": "km/h", **_SIGNS},
)
IMPLYING_ONE_WAY = {"junction": ("roundabout", "circular"), "highway": ("motorway",)}
"""Without a one-way tag of their own, OpenStreetMap takes these to be one-way."""

FOOTWAYS = ("footway", "path", "steps", "pedestrian", "cycleway")
UNBUILT = ("construction", "proposed", "planned", "abandoned", "razed")
NOT_FOR_CARS = {
    **dict.fromkeys(("access", "vehicle", "motorvehicle", "motorcar"), ("no", "private")),
    "class": FOOTWAYS,
    "subtype": ("rail", "water"),
}
"""In OpenStreetMap's access tags, and in Overture's class and subtype."""

OVERTURE_ACCESS = "accessrestrictions"

OSMNX = Profile("OSMnx", (("osmid",),), is_exact=True, units={"length": "m"})
OSMNX_EDGES = Profile("OSMnx's edges", (("osmid", "key"), ("osmid", "reversed")))
"""These list a two-way street once for each way, unless the graph was undirected."""

GEOFABRIK = Profile("Geofabrik", (("osmid", "fclass"),), unknown={"maxspeed": 0})
OSM2PGROUTING = Profile("osm2pgrouting", (("one_way", "source", "target"),), is_exact=True)
OSM2PO_NO_ARC = 1_000_000
"""The reverse cost that osm2po gives a one-way street."""

AEQUILIBRAE = Profile("AequilibraE", (("anode", "bnode"),))
UBER = Profile("Uber Movement", (("osmstartnodeid", "osmendnodeid"),))
SUMO = Profile(
    "SUMO",
    (("intervalbegin",),),
    units={"edgespeed": "m/s"}
    | dict.fromkeys(("intervalbegin", "edgetraveltime", "edgeoverlaptraveltime"), "s"),
)

GMNS_LINKS = Profile("GMNS", (("linkid", "fromnodeid", "tonodeid"),))
GMNS_TIMES = Profile("GMNS's link_tod", (("linkid", "timeday"), ("linkid", "timedayid")))
GMNS_MOVEMENTS = Profile("GMNS's movements", (("iblinkid", "oblinkid"),), units={"penalty": "s"})
GMNS_CONFIG = "config.csv"

USES_KEY = "alloweduses"
EVERY_USE = ("", "nan", "all")
OFF_ROAD_USES = frozenset({"walk", "bike"})
USE_GROUPS = {
    **dict.fromkeys(("car", "truck", "bus"), ("auto",)),
    **dict.fromkeys(("sov", "hov2", "hov3+"), ("car", "auto")),
}
"""The groups that a use belongs to, in GMNS's example of use_group.csv."""

CUT_LENGTH = 10
"""A shapefile keeps this much of a column's name."""

UNCUT = {
    name[:CUT_LENGTH]: name
    for name in (
        *("reverse_cost", "reliability", "bidirectional", "unidirectional", "allowed_uses"),
        *("motor_vehicle", "access_restrictions", "prohibited_transitions"),
    )
}

PROFILES = (OPENSTREETMAP, OSMNX, GEOFABRIK, SUMO, GMNS_MOVEMENTS)
"""Those that say how to read numbers."""

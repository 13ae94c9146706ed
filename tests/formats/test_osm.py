"""OpenStreetMap extracts: the rules, untidy and broken files, and OSRM's distances."""

import bz2
import gzip
import zlib
from pathlib import Path

import numpy as np
import osmium
import pandas as pd
import pyproj
import pytest

from dynsp_cli import InputError, read_network, solve, solve_many
from tests.networks import ROOT
from tests.streets.extracts import extract, node, relation, tags_of, way

TOWN = ROOT / "instances" / "town.osm"
MODES = "car", "bike", "foot"


def arcs_of(network):
    ends = zip(network.tails, network.heads, strict=True)
    return {f"{network.nodes[tail]}>{network.nodes[head]}" for tail, head in ends}


@pytest.mark.parametrize(
    ("tags", "car", "bike", "foot"),
    [
        ("", "<>", "<>", "<>"),
        ("oneway=yes", ">", ">", "<>"),
        ("oneway=-1 oneway:bicycle=no", "<", "<>", "<>"),
        ("oneway=yes cycleway:left=opposite_lane", ">", "<>", "<>"),
        ("oneway=yes bicycle:backward=yes oneway:foot=yes", ">", "<>", ">"),
        ("oneway=yes cycleway:left=lane cycleway:left:oneway=-1", ">", "<>", "<>"),
        ("oneway=yes cycleway:left=separate cycleway:left:oneway=no", ">", ">", "<>"),
        ("highway=service service=emergency_access", "", "<>", "<>"),
        ("oneway=reversible", "", "", "<>"),
        ("oneway=alternating", "<>", "<>", "<>"),
        ("junction=roundabout", ">", ">", "<>"),
        ("highway=motorway", ">", "", ""),
        ("highway=motorway oneway=no access=yes", "<>", "", ""),
        ("highway=trunk motorroad=yes", "<>", "", ""),
        ("highway=footway access=yes", "", "", "<>"),
        ("highway=footway bicycle=yes", "", "<>", "<>"),
        ("highway=track", "", "<>", "<>"),
        ("highway=track motor_vehicle=yes", "<>", "<>", "<>"),
        ("highway=construction foot=yes", "", "", ""),
        ("access=no foot=yes", "", "", "<>"),
        ("access=destination", "<>", "<>", "<>"),
        ("vehicle=no motorcar=delivery;destination", "<>", "", "<>"),
        ("motor_vehicle:forward=no", "<", "<>", "<>"),
        ("area=yes", "", "<>", "<>"),
    ],
)
def test_who_may_travel_which_way(read, tags, car, bike, foot):
    text = extract(way(1, [1, 2], tags), way(2, [8, 9]))
    for mode, ways in zip(MODES, (car, bike, foot), strict=True):
        expected = {{">": "1>2", "<": "2>1"}[each] for each in ways}
        assert arcs_of(read(text, "x.osm", mode=mode)) == expected | {"8>9", "9>8"}, mode


@pytest.mark.parametrize(
    ("tags", "stopped"),
    [
        ("barrier=gate", ""),
        ("barrier=bollard", "car"),
        ("barrier=bollard motor_vehicle=yes", ""),
        ("barrier=stile", "car bike"),
        ("barrier=gate access=no foot=yes", "car bike"),
        ("barrier=gate locked=yes", "car bike foot"),
        ("barrier=wall", "car bike foot"),
    ],
)
def test_a_barrier_cuts_the_street(read, tags, stopped):
    text = extract(way(1, [1, 2, 3]), node(2, tags))
    for mode in MODES:
        cut = {"1>2", "2>1", "2#2>3", "3>2#2"}
        network = read(text, "x.osm", mode=mode, turns="none")
        assert arcs_of(network) == (cut if mode in stopped else {"1>3", "3>1"})


@pytest.mark.parametrize(
    ("tags", "mode", "speeds"),
    [
        ("", "car", (30, 30)),
        ("maxspeed=20mph", "car", (32.187, 32.187)),
        ("maxspeed=50 maxspeed:backward=70", "car", (50, 70)),
        ("maxspeed=RU:urban", "car", (60, 60)),
        ("maxspeed=GB:nsl_single", "car", (96.561, 96.561)),
        ("maxspeed:forward=DE:zone:20 maxspeed:backward=60;40", "car", (20, 40)),
        ("maxspeed:forward=0 maxspeed:backward=none", "car", (30, 30)),
        ("maxspeed:forward=10 maxspeed:backward=50", "bike", (10, 15)),
        ("bicycle=dismount", "bike", (5, 5)),
    ],
)
def test_lengths_and_times(read, tags, mode, speeds):
    network = read(extract(way(1, [1, 11, 19], tags)), "x.osm", mode=mode)
    metres = pyproj.Geod(ellps="WGS84").line_length([8.001, 8.001, 8.009], [47, 47.001, 47.001])
    assert network.cost == pytest.approx([metres] * 2, abs=5e-4)
    assert network.delays[:, 0] == pytest.approx(3.6 * metres / np.array(speeds), abs=0.01)


def test_flags_name_tags(read):
    text = extract(
        way(1, [1, 2], "oneway=yes oneway:bicycle=no lanes=2 maxspeed=10knots"),
        way(2, [2, 3], "lanes=3 highway=service maxspeed=20"),
    )
    assert arcs_of(read(text, "x.osm", mode="bike", where="oneway=yes")) == {"1>2", "2>1"}
    assert read(text, "x.osm", where="highway=service", cost="lanes").cost.tolist() == [3, 3]
    assert read(text, "x.osm", cost="maxspeed").cost.tolist() == [18.52, 20, 20]
    plain = read(text, "x.osm")
    assert read(text, "x.osm", risk="length").cost.tolist() == plain.cost.tolist()
    assert read(text, "x.osm", cost="travel_time").delays.tolist() == plain.delays.tolist()
    with pytest.raises(InputError, match="unknown column 'surface'"):
        read(text, "x.osm", where="surface=asphalt")


# A street 11-12-13-14-15, with a dead end off 12 and another off 14. Way 3 is drawn backwards.
STREETS = [
    *(way(1, [11, 12]), way(2, [12, 13]), way(3, [14, 13]), way(4, [14, 15])),
    *(way(5, [2, 12]), way(6, [4, 14, 24])),
]
DIRECT = {
    "11 2": "11 12 2",
    "11 13": "11 12 13",
    "11 15": "11 12 13 14 15",
    "2 13": "2 12 13",
    "2 15": "2 12 13 14 15",
    "4 15": "4 14 15",
}
LEFT = "from:w1 via:n12 to:w5"


@pytest.mark.parametrize(
    ("members", "tags", "mode", "changed"),
    [
        (LEFT, "restriction=no_left_turn", "car", ["11 2"]),
        (LEFT, "restriction=no_left_turn", "foot", []),
        (LEFT, "restriction:foot=no_left_turn", "foot", ["11 2"]),
        (LEFT, "restriction:hgv=no_left_turn", "car", []),
        (LEFT, "type=restriction:hgv restriction=no_left_turn", "car", []),
        (LEFT, "restriction:motorcar=no_left_turn", "bike", []),
        (LEFT, "restriction=no_left_turn except=psv;bicycle", "bike", []),
        (LEFT, "restriction=no_right_turn_on_red", "car", []),
        (LEFT, "restriction=only_left_turn", "car", ["11 13", "11 15"]),
        (f"{LEFT} to:w2", "restriction=no_exit", "car", ["11 2", "11 13", "11 15"]),
        ("from:w1 from:w5 via:n12 to:w2", "restriction=no_entry", "car", list(DIRECT)[1:5]),
        ("from:w1 via:w3 via:w2 to:w4", "restriction=no_straight_on", "car", ["11 15"]),
        ("from:w6 via:n14 to:w4", "restriction=no_left_turn", "car", []),
        ("from:w1 via:n12 to:w99", "restriction=only_left_turn", "car", []),
        ("from:w1 via:w3 to:w4", "restriction=no_straight_on", "car", []),
    ],
)
def test_restrictions(read, members, tags, mode, changed):
    network = read(extract(relation(members, tags), *STREETS), "x.osm", mode=mode)
    results = solve_many(network, [tuple(trip.split()) for trip in DIRECT])
    paths = [[" ".join(path.nodes) for path in result[0]] for result in results]
    assert [
        trip for trip, own in zip(DIRECT, paths, strict=True) if own != [DIRECT[trip]]
    ] == changed


def test_turning_back_at_a_dead_end_can_be_banned(read):
    streets = [*STREETS[:2], STREETS[4], relation(LEFT, "restriction=no_left_turn")]
    ban = relation("from:w2 via:n13 to:w2", "restriction=no_u_turn").replace('id="1"', 'id="2"')
    free, banned = (
        solve(read(extract(*streets, more), "x.osm"), source="11", sink="2")[0]
        for more in ("", ban)
    )
    assert (list(free[0].nodes), len(banned)) == (["11", "12", "13", "12", "2"], 0)


def test_leaving_out_the_only_way_on_opens_no_other(read):
    ways = way(1, [11, 12]), way(2, [12, 13], "toll=yes"), way(3, [12, 22])
    only = relation("from:w1 via:n12 to:w2", "restriction=only_straight_on")
    network = read(extract(*ways, only), "a.osm", where="toll!=yes")
    assert [len(solve(network, source=end, sink=33 - end)[0]) for end in (11, 22)] == [0, 1]


def test_an_access_tag_on_a_node_needs_no_barrier(read):
    text = extract(node(12, "motor_vehicle=no"), way(1, [11, 12, 13]))
    assert [read(text, "a.osm", mode=mode).num_nodes for mode in ("car", "bike")] == [4, 2]


def test_an_untidy_extract_gets_one_note(read, caplog):
    text = extract(
        way(1, [1, 1, 2, 99, 3, -4], "maxspeed=fast access:conditional=no@wet"),
        *[way(2, [11, 12, 13])] * 2,
        way(3, [12, 22], extra="action='delete'"),
        way(4, [12, 32], extra='visible="false"'),
        way(5, [13, 14, 15]),
        way(6, [21, 22], "highway=no route=ferry"),
        way(7, []),
        node(-4),
        node(15, extra='action="delete"'),
        relation("from:w2", "restriction=no_left_turn"),
    )
    pairs = {"1>2", "3>-4", "11>13", "13>14"}
    assert arcs_of(read(text, "x.osm", reliability="none")) == pairs | {
        ">".join(pair.split(">")[::-1]) for pair in pairs
    }
    assert caplog.messages == [
        "skipped 1 conditional tag, 1 unclear speed limit,"
        " 2 ways in part (missing nodes, or ones off the Earth),"
        " 1 broken or cut-off turn restriction"
    ]


def test_ways_may_carry_their_nodes_places(read):
    nodes = '<nd ref="1" lat="0" lon="0"/><nd ref="2" lat="0" lon="1"/>'
    text = f'<osm version="0.6"><way id="1">{nodes}{tags_of("highway=road")}</way></osm>'
    assert read(text, "x.osm").cost.tolist() == [111319.491] * 2


@pytest.fixture
def pbf(tmp_path):
    with osmium.SimpleWriter(tmp_path / "town.pbf") as writer:
        for each in osmium.FileProcessor(TOWN):
            writer.add(each)
    return (tmp_path / "town.pbf").read_bytes()


def test_every_packing_can_be_piped(dynsp, pbf):
    trip, xml = ("--source", 32, "--sink", 8), TOWN.read_bytes()
    expected = dynsp("solve", "town", *trip).stdout
    assert "optimal" in expected
    for data in xml, gzip.compress(xml), bz2.compress(xml), pbf:
        assert dynsp("solve", "-", *trip, stdin=data).stdout == expected


def varint(number):
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + varint(number >> 7)


def block(content, size):
    packed = zlib.compress(content)
    blob = b"\x10" + varint(size) + b"\x1a" + varint(len(packed)) + packed
    header = b"\x0a\x07OSMData\x18" + varint(len(blob))
    return len(header).to_bytes(4) + header + blob


def test_broken_extracts_get_a_short_error(read, pbf):
    road = way(1, [1, 2])
    for content, cause in [
        (pbf[:-9], r"the block at byte [\d,]+ is cut off"),
        (pbf + b"\0\0", "is cut off"),
        (pbf[:-9] + bytes(9), "damaged"),
        (pbf + block(bytes(2**16), 2**25), "100 times its size"),
        (pbf + block(b"", 2**31), "past the limit of 2,147,483,648 bytes"),
        (pbf + block(b"\x0a\x05\x0a\x03a\0b", 7), "the block at byte"),
        (pbf + block(bytes(2**16), 10), "damaged"),
        (bz2.compress(TOWN.read_bytes())[:-9], "bzip2 data is cut off"),
        (extract(road)[:-20], "line 1, column"),
        ('<!DOCTYPE osm [<!ENTITY a "b">]>' + extract(road), "entities"),
        (extract(road, '<node id="1" lat="north" lon="1"/>'), "north"),
        (extract(road, way(1, [1, 3])), "way 1 is there in two versions"),
        (f'<osmChange version="0.6"><create>{road}</create></osmChange>', "changes"),
        (extract(road).replace("</osm>", "<remark> runtime error: </remark></osm>"), "Overpass"),
        (extract(way(1, [98, 99])), "the nodes of its roads are missing"),
        (extract(), "no road that is open"),
    ]:
        with pytest.raises(InputError, match=cause) as refusal:
            read(content, "x.osm")
        assert len(str(refusal.value).partition("x.osm")[2]) < 200


def test_a_history_is_refused(tmp_path):
    with osmium.SimpleWriter(tmp_path / "x.osh.pbf") as writer:
        writer.add(osmium.osm.mutable.Node(id=1, location=(1, 1)))
    with pytest.raises(InputError, match="a history"):
        read_network(tmp_path / "x.osh.pbf")


@pytest.mark.parametrize("name", ["helsinki.osm.pbf", "monaco.osm.pbf", "moscow.osm.gz"])
@pytest.mark.parametrize(("turns", "column"), [(None, "metres"), ("none", "metres_without_turns")])
def test_distances_are_those_of_osrm(public_networks, name, turns, column):
    trips = pd.read_csv(public_networks / "osm" / "shortest_by_car.csv").query("extract == @name")
    # For shortest distances, OSRM drives through streets for local traffic.
    Path("rules.csv").write_text("on,tags,car\nvalue,destination,yes\n")
    network = read_network(public_networks / "osm" / name, turns=turns, access="rules.csv")
    results = solve_many(network, trips[["from_lat", "from_lon", "to_lat", "to_lon"]])
    assert len(trips) > 40
    assert [each[0][0].cost for each in results] == pytest.approx(trips[column].tolist(), rel=0.01)


def test_only_the_latest_version_in_a_history_counts(read, caplog):
    history = extract(
        way(1, [1, 2], extra='version="1"'),
        '<way id="1" version="2"><nd ref="1"/><nd ref="2"/></way>',
        '<way id="2" version="9" visible="false"/>',
        way(2, [11, 12, 13], extra='version="10"'),
        node(12, extra='version="2"'),
        node(12, "barrier=bollard", 'version="1"'),
    )
    assert arcs_of(read(history, "a.osm")) == {"11>13", "13>11"}
    assert "skipped 3 older versions" in caplog.text


def test_what_overpass_adds_is_passed_over(read):
    point = '<nd lat="47" lon="8"/>'
    ban = relation("from:w1 via:n2 to:w2", "restriction=no_straight_on")
    shaped = ban.replace('ref="1"/>', f'ref="1">\n{point}<nd/>\n{point}\n</member>')
    roads = way(1, [1, 2]) + way(2, [2, 3])
    centred = (roads + shaped).replace("<tag", '<center lat="47" lon="8"/><tag')
    plain = read(extract(roads, ban), "a.osm")
    assert plain.turns is not None
    assert read(extract(centred), "b.osm").fingerprint == plain.fingerprint

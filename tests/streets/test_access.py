"""Who may pass: the table, a user's rows, vehicles and conditional tags."""

import csv
import json
import pickle
import re
from collections import defaultdict
from pathlib import Path

import numpy as np
import pytest

from dynsp_cli import InputError, read_network, solve, write_network
from dynsp_cli.streets.access.table import LEVELS, MODES
from dynsp_cli.streets.access.traveller import Traveller
from tests.streets.extracts import extract, node, relation, way

NAMES = {level: name for name, level in LEVELS.items()}
ROUND = way(2, [11, 31, 33, 13])


def levels(text, mode="car", **terms):
    tags = {"highway": "residential"} | dict(re.findall(r"(\S+?)=(.*?)(?= [a-z_:]+=|$)", text))
    there, back = (NAMES[each.level] for each in Traveller(mode, **terms).passage(tags).headings)
    return there if there == back else f"{there}/{back}"


@pytest.mark.parametrize(
    ("tags", "car", "truck"),
    [
        ("hgv=no", "yes", "no"),
        ("access:hgv=no", "yes", "no"),
        ("motor_vehicle=no motorcar=yes", "yes", "no"),
        ("hgv=destination", "yes", "local"),
        ("access=customers", "private", "private"),
        ("oneway:hgv=yes", "yes", "yes/no"),
        ("maxheight=4", "yes", "yes"),
        ("maxheight=13'1\"", "yes", "no"),
        ("maxheight=3,8", "yes", "no"),
        ("maxheight=default", "yes", "yes"),
        ("maxheight=below_default", "yes", "no"),
        ("maxheight:backward=1.8", "yes/no", "yes/no"),
        ("maxweight=45 st", "yes", "yes"),
        ("maxweight=44 st", "yes", "no"),
        ("maxweight=7.5 maxweight:hgv=44", "yes", "yes"),
        ("maxweightrating:hgv=7.5", "yes", "no"),
        ("maxweight=7.5 maxweight:conditional=none @ destination", "yes", "local"),
        ("hgv:conditional=no @ (weight>12 AND length>=16.5)", "yes", "no"),
        ("hgv:conditional=no @ (weight>40); yes @ (height>9)", "yes", "yes"),
        ("maxweight=40 lt", "yes", "yes"),
        ("maxgcweight=12", "yes", "no"),
        ("hgv_articulated=no", "yes", "no"),
        ("hazmat=no", "yes", "yes"),
        ("hgv=local", "yes", "yes"),
        ("motorcar=no", "no", "no"),
        ("maxaxleload=8", "yes", "no"),
        ("width=narrow", "yes", "yes"),
    ],
)
def test_cars_and_trucks(tags, car, truck):
    assert (levels(tags), levels(tags, "truck")) == (car, truck)


def test_a_load_only_closes_roads():
    tanker = {"mode": "truck", "vehicle": {"hazmat": True, "weight": "7500 kg"}}
    assert levels("maxweight=7.5", **tanker) == "yes"
    assert levels("hazmat:forward=no", **tanker) == "no/yes"
    assert levels("hazmat=designated hgv=no", **tanker) == "no"
    assert levels("hazmat=no", "truck", vehicle="hazmat=no") == "yes"


@pytest.mark.parametrize(
    ("terms", "cause"),
    [
        ({"vehicle": "height=4t"}, "cannot be converted"),
        ({"vehicle": "height=3,5"}, "decimals with a point"),
        ({"vehicle": "hieght=3"}, "did you mean 'height'"),
        ({"vehicle": "height="}, "is no height"),
        ({"vehicle": "height=3,height=4"}, "twice"),
        ({"vehicle": "height=3", "mode": "foot"}, "does not go with"),
    ],
)
def test_a_vehicle_is_read_or_refused(terms, cause):
    with pytest.raises(InputError, match=cause):
        read_network("town", **terms)


def test_own_rows_overrule_the_table():
    rows = "on,tags,car\nway,highway=track,20\nway,surface=gravel,no\nvalue,destination,yes\n"
    Path("own.csv").write_text(rows + "way,highway=motorway,90\nway,operator=City*,yes\n")
    for tags, expected in [
        ("highway=track", "yes"),
        ("surface=gravel", "no"),
        ("access=destination", "yes"),
        ("highway=motorway", "yes/no"),
        ("access=no operator=City of Oslo", "yes"),
    ]:
        assert levels(tags, own_rules="own.csv") == expected, tags


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("on,tags,bike\n", "needs the columns on, tags and car"),
        ("on,tags,cars\n", "did you mean 'car'"),
        ("on,tags,car\nway,surface,no\n", "line 2: 'surface' is not KEY=VALUE"),
        ("on,tags,car\nway,a=b,closed\n", "line 2: 'closed' is no rule for a way"),
        ("on,tags,car\nway,a=b,0\n", "no rule for a way"),
        ("on,tags,car\nways,a=b,no\n", "unknown kind of row"),
        ("on,tags,car\nway,a=b,c,no\n", "line 2 does not have 3 cells"),
    ],
)
def test_a_wrong_row_is_refused(rows, cause):
    Path("own.csv").write_text(rows)
    with pytest.raises(InputError, match=f"access file own.csv: .*{cause}"):
        read_network("town", access="own.csv")


@pytest.mark.parametrize("mode", MODES)
def test_it_agrees_with_two_routers(public_networks, mode):
    """Each combination is a short cut between two public streets, beside a long way round."""
    with (public_networks.parent / "cases/access/who_may_pass.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row[mode]]
    traveller, misses = Traveller(mode), []
    for row in rows:
        passage = traveller.passage(json.loads(row["tags"]), row["on"] == "node")
        there, back = (NAMES[each.level] == "yes" for each in passage.headings)
        if ["no", "forward", "backward", "both"][there + 2 * back] != row[mode]:
            misses.append(row["tags"])
    assert len(rows) > 200
    assert len(misses) <= len(rows) // 100, misses


def timed(read, tags, **options):
    text = extract(way(1, [11, 12, 13]), ROUND).replace(
        '<nd ref="12"/><nd ref="13"/>',
        '<nd ref="12"/><nd ref="13"/>'
        + "".join(f'<tag k="{k}" v="{v}"/>' for k, v in tags.items()),
    )
    return read(text, "x.osm", **options)


def is_direct(network, **when):
    ends = {"source": "11", "sink": "13"} | when
    return solve(network, **ends, max_delay=100)[0][0].cost < 200


@pytest.mark.parametrize(
    ("hours", "day", "closed", "open"),
    [
        ("07:00-09:00", None, "07:00", "09:00"),
        ("(22:00-06:00)", None, "02:00", "21:00"),
        ("(Mo-Fr 07:00-09:00; PH off)", "friday", "08:00", "32:00"),
        ("(Su 22:00-06:00)", "mon", "05:00", "23:00"),
        ("(Nov-Mar 07:00-09:00)", "2025-03-31", "08:00", "32:00"),
        ("(07:00-09:00) AND (weight>1)", None, "08:00", "10:00"),
    ],
)
def test_a_street_closes_by_the_clock(read, hours, day, closed, open):
    network = timed(read, {"access:conditional": f"no @ {hours}".replace(">", "&gt;")}, day=day)
    write_network(network, "saved.npz")
    for each in network, read_network("saved.npz"), pickle.loads(pickle.dumps(network)):
        assert each.fingerprint == network.fingerprint
        assert [is_direct(each, depart=time) for time in (closed, open)] == [False, True]


def test_a_path_may_wait_until_a_street_opens(read):
    network = timed(read, {"vehicle:conditional": "no @ (07:00-09:00)"})
    ends = {"source_at": (47.001, 8.0015), "sink": "13", "objectives": "delay"}
    assert solve(network, **ends, depart="08:50")[0][0].arrival > 9 * 3600
    assert solve(network, **ends, arrive_by="08:00")[0][0].depart < 7 * 3600


def test_a_closure_of_days_lasts_until_it_ends(read):
    network = timed(read, {"vehicle:conditional": "no @ (Sa,Su)"}, day="saturday")
    slow = solve(network, source="11", sink="13", depart="16:00", objectives="cost")[0][0]
    assert slow.waits == (32 * 3600,)
    network = timed(read, {"vehicle:conditional": "no @ (Sa,Su)"}, day="monday")
    early = solve(network, source="11", sink="13", arrive_by="00:00", objectives="cost")[0][0]
    assert -48 * 3600 - 60 < early.depart < -48 * 3600


@pytest.mark.parametrize("value", ["destination", "delivery"])
@pytest.mark.parametrize("when", ["depart", "arrive_by"])
def test_hours_for_local_traffic_stop_only_through_trips(read, value, when):
    hours = f"motor_vehicle:conditional={value}@(10:00-14:00)"
    middle = [way(at, [at, at + 1], hours) for at in (12, 13, 14)]
    ways = way(1, [11, 12]), *middle, way(2, [15, 16]), way(3, [11, 31, 36, 16])
    network = read(extract(*ways), "x.osm")
    write_network(network, "saved.npz")
    for own in network, read_network("saved.npz"):

        def links(time, network=own, **ends):
            return solve(network, objectives="delay", **{when: time} | ends)[0][0].links

        assert links("09:00", source="11", sink="16") == ("1", "12", "13", "14", "2")
        assert links("12:00", source="11", sink="16") == ("3",)
        assert links("12:00", source="11", sink="14") == ("1", "12", "13")
        assert links("12:00", source="13", sink="16") == ("13", "14", "2")
        assert links("12:00", source="11", sink_at=(47.001, 8.0045)) == ("1", "12", "13", "14")
    through = solve(network, source="11", sink="16", depart="13:00", objectives="cost")[0][0]
    assert through.waits[1] == sum(through.waits) > 3500


@pytest.mark.parametrize("kind", ["", "highway=pedestrian"])
def test_local_traffic_reaches_the_streets_behind_one_with_hours(read, kind):
    hours = way(2, [12, 13], f"{kind} motor_vehicle:conditional=destination@(06:00-11:00)")
    block = way(4, [11, 21, 22]), way(5, [22, 12]), way(6, [22, 32, 31, 21])
    ways = way(1, [11, 12]), hours, way(3, [13, 14]), *block
    write_network(read(extract(*ways), "x.osm"), "saved.npz")
    for source, sink in ("11", "14"), ("14", "11"):
        path = solve(read_network("saved.npz"), source=source, sink=sink, depart="08:00")[0][0]
        assert (sorted(path.links), sum(path.waits)) == (["1", "2", "3"], 0)


@pytest.mark.parametrize(
    ("when", "entries"), [({"depart": "06:30"}, [6.5, 19]), ({"arrive_by": "12:00"}, [7, -2])]
)
def test_no_wait_for_a_toll_lets_a_through_trip_in(read, when, entries):
    hours = way(2, [12, 13], "motor_vehicle:conditional=destination@(07:00-19:00)")
    Path("tolls.csv").write_text("osmid,time,toll\n2,08:00,1\n2,22:00,5\n")
    text = extract(way(1, [11, 12]), hours, way(3, [13, 14]), way(4, [11, 31, 34, 14]))
    network = read(text, "x.osm", join="tolls.csv", set="toll=0")
    trip = {"source": "11", "sink": "14", "avoid_link": "4", "objectives": "delay,toll"}
    front = solve(network, **trip | when)[0]
    found = [(x.depart + x.cumulative_delay[1] + x.waits[1]) / 3600 for x in front]
    assert found == pytest.approx(entries, abs=0.01)


def test_a_path_turns_back_at_a_stop_whatever_is_banned_elsewhere(read):
    streets = way(1, [11, 12]), way(2, [12, 13]), way(3, [13, 33]), way(4, [33, 31, 11])
    ban = relation("from:w3 via:n33 to:w4", "restriction=no_right_turn")
    network = read(extract(*streets, ban), "x.osm")
    for sink in {"sink": "12"}, {"sink_at": (47.001, 8.0025)}:
        assert solve(network, source="11", via="13", **sink)[0][0].links == ("1", "2", "2")


def test_a_file_of_turns_says_that_it_replaces_the_maps(read, caplog):
    Path("turns.csv").write_text("from_link,to_link,penalty\n2,1,5\n")
    ban = relation("from:w1 via:n12 to:w2", "restriction=no_straight_on")
    read(extract(way(1, [11, 12]), way(2, [12, 13]), ban), "x.osm", turns="turns.csv")
    assert "takes the place of the map's own 1 turn restriction" in caplog.text


def test_a_saved_network_says_that_it_lacks_a_day(read, caplog):
    write_network(timed(read, {"access:conditional": "no @ (Mo-Fr 07:00-09:00)"}), "saved.npz")
    caplog.clear()
    assert is_direct(read_network("saved.npz"), depart="08:00")
    assert "some hours of closure are left out" in caplog.text


def test_a_private_gate_opens_no_short_cut_to_the_street_beyond(read):
    gate = node(13, "barrier=gate access=private")
    ways = way(1, [11, 12]), way(2, [12, 13], "access=private"), way(3, [13, 15])
    network = read(extract(gate, *ways, way(4, [12, 32, 35, 15])), "x.osm")
    path = solve(network, source="11", sink_at=(47.001, 8.0045), objectives="cost")[0][0]
    assert path.links == ("1", "4", "3")


def test_a_node_may_bar_a_load(read):
    text = extract(node(12, "hazmat=no"), way(1, [11, 12, 13]), ROUND)
    networks = (read(text, "x.osm", mode="truck", vehicle=x) for x in ("hazmat=no", "hazmat"))
    assert [is_direct(each) for each in networks] == [True, False]


def test_a_point_passes_over_a_trunk_roads_viaduct(read):
    above = way(1, [12, 22, 32], "highway=trunk bridge=viaduct")
    network = read(extract(above, way(2, [12, 11, 21, 23]), way(3, [32, 31, 21])), "x.osm")
    path = solve(network, source_at=(47.00205, 8.00202), sink="21", objectives="cost")[0][0]
    assert path.links[0] == "2"


def test_without_the_clock_the_plain_tag_holds(read, caplog):
    network = timed(read, {"oneway": "yes", "oneway:conditional": "-1 @ (15:00-19:00)"})
    back = {"source": "13", "sink": "11"}
    assert (is_direct(network), is_direct(network, **back)) == (True, False)
    assert "the conditional tags of 1 link are left out" in caplog.text
    for time, expected in ("14:00", (True, False)), ("16:00", (False, True)):
        assert tuple(is_direct(network, depart=time, **x) for x in ({}, back)) == expected


@pytest.mark.parametrize(
    ("hours", "day", "note"),
    [
        ("Mo-Fr 07:00-09:00", None, "1 conditional tag for some days of the week"),
        ("Nov-Mar", "monday", "1 conditional tag for some dates"),
        ("sunset-sunrise", None, "1 conditional tag"),
        ("wet", None, "1 conditional tag"),
        ("07:00-09:00", "none", "1 conditional tag"),
    ],
)
def test_what_is_left_out_is_counted(read, caplog, hours, day, note):
    assert is_direct(timed(read, {"access:conditional": f"no @ ({hours})"}, day=day), depart="8:00")
    assert f"skipped {note}" in caplog.text


def test_hours_go_with_tolls_and_delays_by_period(read):
    Path("tolls.csv").write_text("osmid,time,toll\n1,00:00,1\n1,12:00,2\n2,00:00,0\n2,12:00,0\n")
    Path("slow.csv").write_text(
        "osmid,time,speed (km/h)\n1,00:00,36\n1,11:00,18\n2,00:00,36\n2,11:00,36\n"
    )
    tags = {"access:conditional": "no @ (Mo 07:00-09:00)"}
    network = timed(read, tags, day="monday", join=["tolls.csv", "slow.csv"], columns="toll")
    times = ["08:00", "10:00", "13:00", "32:00"]
    result = solve(network, source="11", sink="13", depart=times, objectives="delay,toll")
    assert [(round(60 * each[0].delay), each[0].totals["toll"]) for each in result] == [
        (60, 0),
        (15, 1),
        (30, 2),
        (15, 1),
    ]


@pytest.mark.parametrize("hour", ["01:00", "60", "1h", "PT1H", "1:00:00"])
def test_a_ferry_shares_its_duration_among_its_pieces(read, hour):
    ferry = way(1, [11, 12, 15], f"highway=no route=ferry motorcar=yes duration={hour}")
    network = read(extract(ferry, way(2, [12, 22])), "x.osm")
    assert [solve(network, source="11", sink=x)[0][0].delay for x in ("12", "15")] == [900, 3600]


def test_a_turn_may_be_banned_for_trucks_alone(read):
    streets = way(1, [11, 12]), way(2, [12, 13]), way(3, [12, 22, 23, 13])
    ban = relation("from:w1 via:n12 to:w2", "restriction:conditional=no_straight_on@weight&gt;7")
    networks = (read(extract(*streets, ban), "x.osm", mode=mode) for mode in ("car", "truck"))
    assert [solve(x, source="11", sink="13")[0][0].links[-1] for x in networks] == ["2", "3"]


@pytest.mark.parametrize("mode", MODES)
def test_a_layer_of_lines_is_read_as_its_extract_is(public_networks, mode):
    def speeds(name, **options):
        network = read_network(public_networks / name, mode=mode, **options)
        found = defaultdict(dict)
        own = 3.6 * network.cost / network.delays[:, 0]
        for arc in np.flatnonzero(network.cost > 20):
            found[network.link_ids[arc]][network.origin.is_against_row[arc]] = round(own[arc])
        return found

    extract, layer = (
        speeds("osm/helsinki.osm.pbf"),
        speeds("gis/helsinki_gdal.gpkg", link_id="osm_id"),
    )
    assert len(both := extract.keys() & layer.keys()) > 0.8 * len(layer) > 100
    assert {way: layer[way] for way in both} == {way: extract[way] for way in both}


def test_overture_for_a_truck(read, caplog):
    def segment(points, **rules):
        geometry = {"type": "LineString", "coordinates": points}
        own = {"subtype": "road", "class": "primary", **rules}
        return {"type": "Feature", "properties": own, "geometry": geometry}

    high = {"dimension": "height", "comparison": "greater_than", "value": 12, "unit": "ft"}
    rules = [
        {"access_type": "denied", "when": {"heading": "backward"}},
        {"access_type": "denied", "when": {"vehicle": [high]}},
        {"access_type": "designated", "when": {"mode": ["hgv"]}},
    ]
    features = [
        segment([[8, 47], [8.004, 47]], access_restrictions=rules),
        segment([[8, 47], [8.002, 47.003], [8.004, 47]]),
    ]
    text = json.dumps({"type": "FeatureCollection", "features": features})
    sizes = [
        read(text, "x.geojson", **terms).num_arcs
        for terms in ({"mode": "truck"}, {"mode": "truck", "vehicle": "height=3"}, {"mode": "foot"})
    ]
    assert sizes == [2, 3, 4]
    features.append(segment([[8, 47], [8, 47.1]], **{"class": "footway"}))
    read(json.dumps({"type": "FeatureCollection", "features": features}), "x.geojson", mode="car")
    assert "not for cars" not in caplog.text


def test_a_mode_is_refused_where_it_would_do_nothing(read):
    with pytest.raises(InputError, match="needs OpenStreetMap's tag highway"):
        read("from,to,cost\na,b,1\n", mode="bike")
    with pytest.raises(InputError, match="these links have node columns"):
        read("from,to,cost,highway\na,b,1,primary\n", mode="bike")


def test_a_private_gate_lets_only_its_own_traffic_pass(read):
    streets = way(1, [11, 12, 13]), ROUND, way(3, [1, 11]), way(4, [13, 3])
    network = read(extract(*streets, node(12, "barrier=gate access=private")), "x.osm")
    assert "2" in solve(network, source="1", sink="3")[0][0].links
    assert solve(network, source="1", sink="12")[0][0].links == ("3", "1")

"""Trips between points, and areas to avoid."""

import csv
import io
import pickle
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

from dynsp_cli import InputError, from_pandas, solve, solve_many, to_geojson

HOME = np.array([500_000, 5_500_000])
# A square with a one-way top, and beside its bottom a stray lane.
LINES = [
    [(0, 0), (400, -30), (1000, 0)],
    [(1000, 0), (1000, 1000)],
    [(1000, 1000), (0, 1000)],
    [(0, 1000), (0, 0)],
    [(300, 20), (500, 20)],
]
TRUE_METRE = 1 / 0.9996


def layer(crs=32633):
    lines = [shapely.LineString(line + HOME) for line in LINES]
    columns = {"name": ["South", "East", "North", "West", "Lane"], "oneway": [0, 0, 1, 0, 0]}
    return gpd.GeoDataFrame(columns, geometry=lines, crs=32633).to_crs(crs)


def points(*places):
    return gpd.GeoSeries(shapely.points(places + HOME), crs=32633)


def at(*place):
    point = points(place).to_crs(4326)[0]
    return point.y, point.x


@pytest.mark.parametrize("crs", [32633, 4326, 3857])
def test_a_trip_begins_and_ends_in_mid_link(crs):
    network = from_pandas(layer(crs))
    result = solve(network, source_at=at(1010, 250), sink_at=at(800, 990), snap="link")
    assert result[0][0].cost == pytest.approx(950 * TRUE_METRE, abs=0.2)
    assert (result[0][0].arcs, result[0][0].roads) == ((1, 2), ["East", "North"])
    expected = [at(*place)[::-1] for place in [(1000, 250), (1000, 1000), (800, 1000)]]
    for each in result, pickle.loads(pickle.dumps(result)):
        line = to_geojson(network, each)["features"][0]["geometry"]["coordinates"]
        np.testing.assert_allclose(line, expected, 0, 2e-6)


def test_points_in_the_wrong_order_on_a_one_way_street_go_round():
    network, ends = from_pandas(layer()), [at(800, 1000), at(300, 1000)]
    there, back = solve_many(network, [ends, ends[::-1]], snap="link")
    assert there[0][0].cost == pytest.approx(500 * TRUE_METRE, abs=0.2)
    assert back[0][0].roads == ["North", "West", "South", "East", "North"]


def test_an_island_is_passed_over_unless_the_trip_stays_on_it(caplog):
    network = from_pandas(layer())
    away = solve(network, source_at=at(400, 15), sink_at=at(1000, 500), snap="link")
    assert away[0][0].roads == ["South", "East"]
    assert "on South, 45 m away; what is nearer is cut off" in caplog.text
    within = solve(network, source_at=at(400, 15), sink_at=at(450, 15), snap="link")
    assert within[0][0].roads == ["Lane"]


def test_a_stop_lands_where_it_can_be_entered_and_left():
    links, dead_end = layer(), shapely.LineString(np.add([(1000, 0), (1050, 500)], HOME))
    links.loc[len(links)] = "Dead end", 1, dead_end
    network = from_pandas(links.set_crs(32633, allow_override=True))
    ends = {"source_at": at(0, 500), "sink_at": at(0, 600), "snap": "link"}
    assert "Dead end" not in solve(network, **ends, via_at=[at(1045, 450)])[0][0].roads
    # The stop and the sink share an island, but the source does not.
    ends["sink_at"] = at(450, 15)
    assert solve(network, **ends, via_at=[at(400, 15)])[0][0].roads == ["West", "South"]


def test_separate_pieces_say_where_they_come_nearest():
    reason = solve(from_pandas(layer()), source=1, sink=6)[0].reason
    assert "within 42 m of each other at the node '5' (500300,5500020)" in reason


@pytest.mark.parametrize("form", ["file", "frame", "shape"])
def test_an_area_closes_only_the_part_of_a_link_that_touches_it(form, caplog):
    area = points((1000, 300)).buffer(20)
    area.to_crs(4326).to_file("flood.geojson")
    given = {"file": "flood.geojson", "frame": area.to_frame("geometry"), "shape": area[0]}[form]
    question = {"source_at": at(1000, 500), "snap": "link", "avoid_area": given}
    result = solve(from_pandas(layer()), sink=2, **question)
    assert result[0][0].roads == ["East", "North", "West", "South"]
    assert (result.avoid_area, "link_id=): 1 (East)" in caplog.text) == (("1",), True)
    with pytest.raises(InputError, match="area 0: it is no polygon"):
        solve(from_pandas(layer()), sink=2, **question | {"avoid_area": points((0, 0))[0]})


@pytest.mark.parametrize(
    "headers",
    [
        "from_lat,from_lon,to_lat,to_lon",
        "Origin Latitude,Origin Longitude,dest_lat,dest_lng",
        "lat1,lon1,lat2,lon2",
        "start_y,start_x,end_y,end_x",
    ],
)
def test_a_trip_that_cannot_be_placed_is_a_row(headers, dynsp):
    layer().to_file("town.gpkg")
    good = [*at(1000, 100), *at(1000, 600)]
    rows = [good, [*good[1::-1], *good[2:]], [*good[:2], None, None], good]
    pd.DataFrame(rows, columns=headers.split(",")).to_csv("trips.csv", index=False)
    run = dynsp("solve", "town.gpkg", "--pairs", "trips.csv", "--snap", "link")
    found = list(csv.DictReader(io.StringIO(run.stdout)))
    assert [row["status"] for row in found] == ["optimal", "unplaced", "unplaced", "optimal"]
    assert float(found[3]["cost"]) == pytest.approx(500 * TRUE_METRE, abs=0.2)
    assert "seem swapped" in found[1]["reason"]
    assert found[2]["reason"] == "the sink: a coordinate is missing"


def test_every_origin_goes_to_every_destination(dynsp):
    layer().to_file("town.gpkg")
    homes = gpd.GeoDataFrame({"name": ["A", "B"]}, geometry=points((1000, 100), (1000, 700)))
    homes.to_crs(3857).to_file("homes.gpkg")
    Path("shops.csv").write_text("node\n2\n3\n")
    flags = "--origins", "homes.gpkg", "--destinations", "shops.csv", "--snap", "link"
    rows = pd.read_csv(io.StringIO(dynsp("solve", "town.gpkg", *flags).stdout))
    costs = dict(zip(rows["id"], rows["cost"].round(), strict=True))
    assert costs == {"A to 2": 100, "A to 3": 900, "B to 2": 700, "B to 3": 300}
    results = solve_many(from_pandas(layer()), origins=homes, destinations=[2, 3], snap="link")
    assert {result.id: round(result[0][0].cost) for result in results} == costs


def test_a_share_is_measured_on_the_ellipsoid():
    corner = shapely.LineString([(0, 0), (0.01, 0), (0.01, 0.01)])
    network = from_pandas(gpd.GeoDataFrame(geometry=[corner], crs=4326))
    path = solve(network, source=1, sink_at=(0, 0.01), snap="link")[0][0]
    assert path.cost == pytest.approx(6_378_137 * np.radians(0.01), abs=0.01)

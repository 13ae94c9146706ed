"""Many trips, ends in mid-link, the credit and the antimeridian, on maps."""

import base64
import gzip
import json
import re
from dataclasses import replace
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

from dynsp_cli import (
    InputError,
    Network,
    from_pandas,
    plot,
    solve,
    solve_many,
    to_geojson,
    write_network,
)
from dynsp_cli.display import page as page_module
from dynsp_cli.display import page_file
from dynsp_cli.display.answer import Terminal, as_table
from dynsp_cli.display.layout import map_of
from dynsp_cli.display.plot import figure_of
from dynsp_cli.origin import Origin
from dynsp_cli.planning import workers
from dynsp_cli.support.rows.text import GeoJsonWriter
from tests.streets.test_landing import HOME, at, layer

CREDIT = "© <b>Mappers</b> & $friends$"
TRIPS = [
    {"id": "up", "source_at": at(1000, 100), "sink_at": at(1000, 600)},
    {"id": "lost", "source_at": (10.5, 10.5), "sink_at": at(1000, 600)},
    {"id": "dear", "source_at": at(0, 100), "sink_at": at(1000, 600), "max_cost": 1},
    {"id": "bend", "source_at": at(0, 100), "sink_at": at(1000, 100)},
]
FLAGS = "solve", "town.gpkg", "--pairs", "trips.csv", "--snap", "link"


def chain(places, **origin):
    names, tails = [str(at) for at in range(len(places))], np.arange(len(places) - 1)
    ends = {"source": names[0], "sink": names[-1]}
    return Network(
        names, tails, tails + 1, tails + 1, coordinates=places, origin=Origin(**origin), **ends
    )


def page_data(name="page.html"):
    packed = re.search(r'id="paths">(.*?)<', Path(name).read_text("utf-8"))[1]
    return json.loads(gzip.decompress(base64.b64decode(packed)))


@pytest.fixture
def files():
    layer().to_file("town.gpkg")
    rows = [
        [trip["id"], *trip["source_at"], *trip["sink_at"], trip.get("max_cost")] for trip in TRIPS
    ]
    headers = ["id", "from_lat", "from_lon", "to_lat", "to_lon", "max_cost"]
    pd.DataFrame(rows * 5, columns=headers).to_csv("trips.csv", index=False)


@pytest.mark.parametrize("jobs", [1, 2])
def test_many_trips_go_to_one_file_and_one_page(dynsp, files, monkeypatch, jobs):
    monkeypatch.setattr(workers, "_FIRST_SECONDS", 1e-9)
    run = dynsp(*FLAGS, "--jobs", jobs, "-o", "all.geojson", "--plot", "page.html")
    assert "20 of 20 trips done: 5 without a path, 5 unplaced, 0 stopped" in run.stderr
    found = gpd.read_file("all.geojson").to_crs(32633)
    assert list(found["id"]) == [trip["id"] for trip in TRIPS] * 5
    assert list(found.geometry.isna()) == list(found["reason"].notna()) == [0, 1, 1, 0] * 5
    assert list(found.length.dropna()) == pytest.approx(list(found["cost"].dropna()), rel=1e-3)

    network = from_pandas(layer())
    results = list(solve_many(network, TRIPS * 5, snap="link"))
    written = json.loads(Path("all.geojson").read_text())
    assert to_geojson(network, iter(results)) == written
    plot(network, iter(results), "own.html")
    assert page_data("own.html") == page_data() and len(page_data()["trips"]) == 20


@pytest.mark.parametrize("count", [0, 3])
def test_an_interrupted_run_leaves_valid_files(dynsp, files, monkeypatch, count):
    calls, real = iter(range(99)), GeoJsonWriter.pack

    def interrupting(*arguments):
        if next(calls) == count:
            raise KeyboardInterrupt
        return real(*arguments)

    monkeypatch.setattr(GeoJsonWriter, "pack", staticmethod(interrupting))
    run = dynsp(*FLAGS, "--format", "geojson", "--plot", "page.html")
    assert (run.exit_code, len(json.loads(run.stdout)["features"])) == (130, count)
    assert not count or "stopped after 3 of them" in Path("page.html").read_text("utf-8")


def test_refusals(dynsp):
    matrix = "solve", "example", "--origins", "a.csv", "--destinations", "b.csv"
    for flags, words in [(("--plot", "p.png"), ".png picture"), (("-o", "p.md"), "not markdown")]:
        message = dynsp(*matrix, *flags).stderr
        assert words in message and "--pairs" not in message
    result = solve(network := chain([(0, 0), (1, 1)]))
    for given, words in ([result] * 2, "one trip"), ([], "no trips"), (result[0], "not a Path"):
        with pytest.raises(InputError, match=words):
            plot(network, given, "p.svg")


@pytest.mark.parametrize(
    ("limit", "value"), [("_MOST_TRIPS", 7), ("_MOST_STEPS", 900), ("MOST_BYTES", 900)]
)
def test_a_page_says_what_it_leaves_out(monkeypatch, limit, value):
    monkeypatch.setattr(page_file if limit == "MOST_BYTES" else page_module, limit, value)
    network = chain(np.random.default_rng(0).uniform(0, 1e4, (40, 2)))
    results = (replace(solve(network, sink=str(at)), id=str(at)) for at in range(1, 40))
    plot(network, results, "page.html")
    ids = [int(row["cells"][0][0]) for row in page_data()["panel"]["rows"]]
    assert ids == list(range(1, len(ids) + 1)) and 1 < len(ids) < 39
    assert f"room for the first {len(ids)};" in Path("page.html").read_text("utf-8")


def test_a_picture_follows_the_streets_from_mid_link():
    network = from_pandas(layer())
    result = solve(network, source_at=at(0, 100), sink_at=at(1000, 100), snap="link")
    path, *dots = (line.get_xydata() - HOME for line in figure_of(network, result).axes[1].lines)
    true = shapely.LineString([(0, 100), (0, 0), (400, -30), (1000, 0), (1000, 100)])
    assert true.hausdorff_distance(shapely.LineString(path[~np.isnan(path[:, 0])])) < 0.1
    np.testing.assert_allclose(np.concatenate(dots), [(0, 100), (1000, 100)], atol=0.1)


def test_the_credit_is_on_every_map(dynsp):
    result = solve(network := chain([(8.5, 47.1), (8.6, 47.2)], credit=CREDIT))
    assert to_geojson(network, result)["attribution"] == CREDIT
    write_network(network, "credited.npz")
    run = dynsp("solve", "credited.npz", "--format", "geojson")
    assert json.loads(run.stdout)["attribution"] == CREDIT
    for name in "p.svg", "p.html":
        plot(network, result, name)
        text = Path(name).read_text("utf-8")
        assert "Mappers" in text and "<b>" not in text


@pytest.mark.parametrize(
    ("places", "parts"),
    [
        ([(170, 45), (-170, 47)], [[(170, 45), (180, 46)], [(-180, 46), (-170, 47)]]),
        (
            [(-179, 0), (179, 2), (-179, 4)],
            [[(-179, 0), (-180, 1)], [(180, 1), (179, 2), (180, 3)], [(-180, 3), (-179, 4)]],
        ),
        (
            [(179, 0), (180, 0), (-180, 0), (-180, 1), (-179, 1)],
            [[(179, 0), (180, 0), (180, 1)], [(-180, 1), (-179, 1)]],
        ),
        ([(180, 0), (-179, 0)], [[(-180, 0), (-179, 0)]]),
        ([(181, 0), (182, 0)], [[(-179, 0), (-178, 0)]]),
    ],
)
def test_a_path_is_cut_at_the_antimeridian(places, parts):
    network = chain(places, crs="EPSG:4326")
    (feature,) = to_geojson(network, solve(network))["features"]
    expected = shapely.MultiLineString(parts) if parts[1:] else shapely.LineString(parts[0])
    assert shapely.geometry.shape(feature["geometry"]) == expected


@pytest.mark.parametrize("crs", [4326, 3857])
def test_a_map_is_whole_across_the_antimeridian(crs):
    places = gpd.GeoSeries.from_xy([179.5, 179.9, -179.5], [0, 0, 0], crs=4326).to_crs(crs)
    network = chain(places.get_coordinates().to_numpy(), crs=f"EPSG:{crs}")
    chart = map_of(network, "0")
    for drawn in chart.segments.reshape(-1, 2), chart.ends(solve(network)):
        assert drawn[-1, 0] - drawn[0, 0] == pytest.approx(1)


def test_a_terminal_names_a_link_once_and_a_long_path_by_its_roads():
    ways = [f"w{at // 3}" for at in range(20)]
    columns = {"from": range(20), "to": range(1, 21), "cost": 1, "id": ways, "name": "High Street"}
    network = from_pandas(pd.DataFrame(columns))
    short, long = (solve(network, source=0, sink=sink) for sink in (4, 20))
    assert "links: w0, w1\n" in "".join(as_table(short, terminal=Terminal()))
    assert "links: w0, w0, w0, w1\n" in "".join(as_table(short))
    text = "".join(as_table(long, terminal=Terminal()))
    assert "via High Street" in text and "w0" not in text

"""A prepared network gives the answers of its files."""

import json
import re
import shlex
import sys
from dataclasses import fields
from pathlib import Path

import geopandas
import numpy as np
import pyogrio
import pytest
import shapely

from dynsp_cli import InputError, Network, from_arrays, generate, read_network, write_network
from dynsp_cli.account import Account, Column, Fate, Input
from dynsp_cli.formats.whole_network import NOT_STORED, TEXT
from dynsp_cli.model.closed_hours import ClosedHours
from dynsp_cli.model.turn_rules import TurnRules
from dynsp_cli.network import changed, frozen_digest
from dynsp_cli.options import READING
from dynsp_cli.origin import Bar, Measure, Origin
from tests.formats.test_cases import CASES

READING_FLAGS = {option.flag for option in READING.values()}
LINES = [shapely.LineString(points).wkb for points in ([(0, 0), (1, 1), (9, 0)], [(9, 0), (9, 7)])]


def full_network():
    """With no field at its default."""
    table = Input("links", "a.csv", 2, [Column("km", "cost", "km", True)], {"read": Fate(2, ["2"])})
    origin = Origin(
        node_objects=[1, 2, 3],
        edge_keys=[0, 0],
        is_against_row=np.array([False, True]),
        node_labels={"label": ["x"]},
        unused_times=["minutes"],
        has_delays=False,
        time_unit="min",
        period_headers=["06:00", "07:00"],
        clock_fault="fault",
        clock_note="of a file named \udcff",
        shapes=LINES,
        crs="EPSG:3857",
        is_joined_by_place=True,
        road_names=["=Main", "Sørli"],
        spans=np.array([[0.0, 2], [0, 1]]),
        snap="link",
        credit="someone",
        measures={"cost": Measure("km", "km")},
        risk_rate=0.5,
        derived={"inside": np.array([1.5, 0])},
        incidents=np.array([[1.0, 2]]),
        spread=5.0,
        incident_weights=np.array([2.0]),
        bars=[Bar("tunnel=yes", 0.1, [1])],
        areas=[shapely.box(0, 0, 1, 1).wkb],
        labels={"duct": ["a;b", ""]},
        amount_faults={"duct": "not a number"},
        account=Account([table], ["f"], ["a"], ["d"], [(1, 2, 3)], [(4, 5)]),
    )
    network = Network(
        ["a", "b", "c"],
        [0, 1],
        [1, 2],
        [1, np.inf],
        risk=[1e-20, 900],
        delays=[[1], [2]],
        starts=["free"],
        source="a",
        sink="c",
        max_delay=5,
        link_ids=["x", "y"],
        positions=[0, 1],
        terminals=[True, False, False],
        coordinates=[(0, 0), (9, 0), (9, 7)],
        periods=["06:00", "07:00"],
        cycle="2h",
        time_unit="min",
        period_delays=[[1, 2], [3, 4]],
        origin=origin,
        amounts={"toll": [1, 2]},
        limit={"toll": 3},
        timetables={"toll": (["07:00", "09:00"], [[1, 4], [3, 2]])},
        node_cost=[1, 2, 3],
        node_reliability=[1, 0.5, 1],
        node_delays=[1, 0, 0],
    )
    before, after, via = np.array([[0], [1], [0]], np.int32)
    hours = ClosedHours(before, before, (np.arange(1440)[None] % 3).astype(np.int8))
    local = {"local": np.array([True, False]), "local_nodes": np.array([True, False, False])}
    network = changed(network, closed_hours=hours, **local)
    return changed(network, turns=TurnRules(before, after, np.array([2.0]), via, ((), (1, 0))))


def arrays_of(network):
    write_network(network, "net.npz")
    with np.load("net.npz", allow_pickle=False) as saved:
        return dict(saved)


def test_every_field_is_stored():
    network = full_network()
    write_network(network, "net.npz")
    copy = read_network("net.npz")
    for name in {*vars(network), *Network.__annotations__} - {"origin", "stops", "gates"}:
        if not name.startswith("_"):
            assert getattr(network, name) is not None, f"give {name} a value in full_network"
            np.testing.assert_equal(getattr(copy, name), getattr(network, name), name)
    for name in {field.name for field in fields(Origin)} - {*NOT_STORED}:
        value = getattr(network.origin, name)
        assert repr(value) != repr(getattr(Origin(), name)), f"give {name} a value in full_network"
        np.testing.assert_equal(getattr(copy.origin, name), value, name)
    assert copy.fingerprint == network.fingerprint


def test_loading_needs_no_extra(monkeypatch):
    write_network(full_network(), "net.npz")
    for module in "shapely", "pyproj", "pyogrio":
        monkeypatch.setitem(sys.modules, module, None)
    assert read_network("net.npz").origin.shapes == LINES


def test_no_reading_flag_is_missing(dynsp):
    assert set(dynsp("prepare", "--help").stdout.split()) >= READING_FLAGS


def test_only_what_version_1_cannot_hold_is_version_2():
    assert arrays_of(generate(9, 12))["format"] == "dynsp-network-npz/1"
    names = ["n" * 100_000, *map(str, range(2000))]
    assert arrays_of(Network(names, [0], [1], [1]))["format"] == "dynsp-network-npz/2"
    assert Path("net.npz").stat().st_size < 200_000
    assert read_network("net.npz").nodes == tuple(names)


def text_with(arrays, part, **changes):
    document = json.loads(arrays[TEXT].tobytes())
    (document[part] if part else document).update(changes)
    return {TEXT: np.frombuffer(json.dumps(document).encode(), np.uint8)}


def test_a_damaged_file_is_refused():
    arrays = arrays_of(full_network())
    of_any_length = ("incidents",)
    damages = [
        {name: each[:-1]}
        for name, each in arrays.items()
        if each.ndim and name not in of_any_length
    ]
    damages += [
        {"format": "dynsp-network-npz/3"},
        {"heads": [1, 3]},
        {"positions": [0, 2]},
        {"risk": [0.5, 900]},
        {"risk": [np.nan, 900]},
        {"spans": [[0, 3.0], [0, 1]]},
        {"incidents": [[1.0]]},
        {"shapes_sizes": [-1, arrays["shapes"].size + 1]},
        {"turn_arcs": [[0], [2], [0]]},
        {"turn_arcs": [[-1], [1], [0]]},
        {"turn_arcs": [[0], [1], [2]]},
        {"turn_penalties": [-1.0]},
        text_with(arrays, None, vias=[[], [2]]),
        text_with(arrays, None, vias=[[], []]),
        text_with(arrays, "network", nodes=[1, 2, 3]),
        text_with(arrays, "origin", road_names=["one"]),
        text_with(arrays, "origin", crs="+init=/a/b"),
        text_with(arrays, "origin", account={"inputs": [3]}),
        text_with(arrays, "origin", node_objects=[1]),
    ]
    for damage in damages:
        np.savez("bad.npz", **arrays | damage)
        with pytest.raises(InputError, match=r"^bad\.npz: .{10,200}$"):
            read_network("bad.npz")


def split(flags):
    """Into those that read the files and those that ask the question."""
    groups = [shlex.split(each) for each in re.split(r"\s+(?=--)", flags)]
    return (
        [
            word
            for each in groups
            if each and (each[0] in READING_FLAGS) is is_reading
            for word in each
        ]
        for is_reading in (True, False)
    )


def fronts_of(run):
    assert run.exit_code == 0, run.stderr
    paths = [path for each in json.loads(run.stdout)["results"] for path in each["paths"]]
    return [path[key] for path in paths for key in ("cost", "reliability", "delay")]


# These cases allow a front or a refusal, and get the refusal. All others must be answered.
REFUSED = (
    "gmns-dir-flag.csv --source s --sink t --cost length",
    "matrix.csv --source A --sink C",
    "loss.csv --source s1 --sink s3",
    "centroid.csv --source 2 --sink 3 --cost distance",
    "sfn-ring.geojson --source 3 --sink 2",
    "cross-streets.geojson --source-at 500000,5500000 --sink-at 500500,5500000",
    "renumbered.csv --cost length --source 2 --sink 1",
    "cut-time.shp --cost travel_tim --source 2 --sink 1",
    "node-attrs.graphml --source S --sink T --max-delay 10",
    "links.csv --source A --sink B --cost length --join infspeed.csv --depart 07:00 --max-delay 25",
    "three.csv --source A --sink B --observed two-clocks.csv --max-delay 15 --depart 08:10",
    "two-links.csv --source s --sink t --observed readings-two-offsets.csv --depart 08:10"
    " --max-delay 15",
    "road-closed.csv --source a --sink b",
    "roads-free.gpkg --source-at 38.0,23.7 --sink-at 37.9999994,23.7113853 --speed maxspeed",
)
SOLVED = {
    f"{case['file']} {case['flags']}": case
    for case in CASES
    # That file is read, and then the question's unit is refused.
    if "front" in case and "command" not in case and case["file"] != "elapsed-hours.xlsx"
}


@pytest.mark.parametrize("name", REFUSED)
def test_a_refused_case_is_not_saved(name, dynsp, monkeypatch, tmp_path):
    case = SOLVED[name]
    monkeypatch.chdir(case["folder"])
    reading, asking = split(case["flags"])
    for run in (
        dynsp("solve", case["file"], *reading, *asking),
        dynsp("prepare", case["file"], *reading, "-o", tmp_path / "net.npz"),
    ):
        assert run.exit_code == 2
        assert case["refusal"] in run.stderr.partition("Error: ")[2]
    assert not (tmp_path / "net.npz").exists()


@pytest.mark.parametrize(
    "case", [pytest.param(case, id=name) for name, case in SOLVED.items() if name not in REFUSED]
)
def test_a_prepared_case_gives_the_same_answer(case, dynsp, monkeypatch, tmp_path):
    monkeypatch.chdir(case["folder"])
    reading, asking = split(case["flags"])
    asking += ["--format", "json"]
    direct = dynsp("solve", case["file"], *reading, *asking)
    assert direct.exit_code == 0, direct.stderr

    def prepare(name):
        run = dynsp("prepare", case["file"], *reading, "-o", tmp_path / name)
        for flag in "--cost", "--reliability":
            if run.exit_code and "--objectives" in asking and "none" in run.stderr:
                reading.extend([flag, "none"] * (flag in run.stderr))
                run = dynsp("prepare", case["file"], *reading, "-o", tmp_path / name)
        assert run.exit_code == 0, run.stderr
        return run

    shown, saved = prepare("net.npz"), dynsp("solve", tmp_path / "net.npz", *asking)
    timeless = [re.sub(r'"\w*seconds": [^,}]+', "", run.stdout) for run in (saved, direct)]
    assert timeless[0] == timeless[1], saved.stderr
    assert "Note" not in shown.stderr
    assert dynsp("prepare", tmp_path / "net.npz").stdout == shown.stdout

    notes = prepare("links.csv").stderr
    if not re.search("leaves out the (?!column)", notes):
        advice = shlex.split(notes.partition(", give ")[2].partition("\n")[0])
        table = dynsp("solve", tmp_path / "links.csv", *advice, *asking)
        assert fronts_of(table) == pytest.approx(fronts_of(direct), rel=1e-6)


@pytest.mark.parametrize("name", ["a.csv", "a.geojson", "a.gpkg", "a.json", "a.xlsx", "a.parquet"])
def test_a_table_gives_back_its_arcs(name, caplog):
    ends = {"tails": ["a", "b", "b"], "heads": ["b", "a", "c"], "cost": [0.1, np.inf, 3]}
    values = {"reliability": [1 - 1e-15, 0.5, 1], "delays": [[1, np.inf], [2, 3], [4, 5]]}
    places = [(1000, 0), (2000, 0), (2000, 500)]
    network = from_arrays(**ends, **values, coordinates=places, origin=Origin(crs="EPSG:3857"))
    write_network(network, name)
    assert frozen_digest(read_network(name)) == frozen_digest(network)
    assert ("give crs='EPSG:3857'" in caplog.text) == (name in ("a.csv", "a.xlsx"))
    if name == "a.json":
        assert "leaves out the coordinates" in caplog.text
        return
    if name == "a.xlsx":
        assert read_network(name).origin.shapes[1] == "LINESTRING (2000.0 0.0, 1000.0 0.0)"
        return
    layer = (geopandas.read_parquet if name == "a.parquet" else pyogrio.read_dataframe)(name)
    lines = layer.set_crs(layer.crs or 3857).to_crs(3857).geometry
    assert shapely.get_coordinates(lines[1]) == pytest.approx(np.array(places[1::-1]), abs=1e-6)


def test_a_table_names_what_it_leaves_out_and_runs_no_formula(caplog):
    write_network(full_network(), "a.csv")
    assert "leaves out the turns, zones, rule for local roads, hours of closure," in caplog.text
    assert "limits, values at nodes," in caplog.text
    assert ",'=Main," in Path("a.csv").read_text()


def test_a_failed_write_keeps_the_old_file():
    Path("a.geojson").write_text("old")
    with pytest.raises(InputError, match="where the nodes lie"):
        write_network(generate(9, 12), "a.geojson")
    assert [(path.name, path.read_text()) for path in Path().iterdir()] == [("a.geojson", "old")]


def test_a_frame_has_a_row_per_arc():
    frame = full_network().to_frame()
    assert frame.iloc[0].to_dict() == {
        **{"from": "a", "to": "b", "cost": 1, "reliability": 1, "risk": 1e-20, "L1": 1},
        **{"06:00": 1, "07:00": 2, "link_id": "x", "name": "=Main", "inside": 1.5},
    }


def test_prepare_shows_a_file_without_a_cost_and_saves_it_on_request(dynsp):
    Path("a.csv").write_text("from,to,width,lanes\na,b,3,1\nb,a,3,1\nc,d,4,2\n")
    shown = json.loads(dynsp("prepare", "a.csv", "--format", "json").stdout)
    assert shown["format"] == "dynsp-prepare/1"
    assert "which column holds the cost" in shown["refusal"]
    assert [each["role"] for each in shown["inputs"][0]["columns"]] == ["from", "to", "", ""]
    assert [shown["network"][key] for key in ("nodes", "one_way_arcs", "pieces")] == [4, 1, 2]
    refused = dynsp("prepare", "a.csv", "-o", "a.npz")
    assert refused.exit_code == 2
    advice = refused.stderr.rpartition("give ")[2].split()
    assert dynsp("prepare", "a.csv", "-o", "a.npz", *advice).exit_code == 0
    assert "does not apply to the npz" in dynsp("prepare", "a.npz", "--cost", "width").stderr

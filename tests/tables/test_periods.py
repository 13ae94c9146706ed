"""Every way in which periods arrive, and every way in which they can be wrong."""

import json
import pickle
from pathlib import Path

import pandas as pd
import pytest

from dynsp_cli import InputError, read_network, solve
from dynsp_cli.formats import write_network

LINKS = "link_id,from,to,km,length,free_speed\n1,s,m,1,10,60\n2,m,t,1,20,60\n"
WIDE = "from,to,km,{},{}\ns,m,1,10,20\nm,t,1,20,40\n"
LONG = "link_id,{},{}\n1,{a},{}\n1,{b},{}\n2,{b},{}\n2,{a},{}\n"
TOD = "link_tod_id,link_id,time_day,free_speed,toll\n"


def delay_of(network, depart="06:40", **question):
    """The second link is half done at 07:00, when its pace halves: 10 + 10 + 20."""
    return solve(network, source="s", sink="t", depart=depart, **question)[0][0].delay


@pytest.mark.parametrize(
    "headers",
    [("06:00", "07:00"), ("6am", "7 AM"), ("6:00:00", "7:00:00"), ("06:00-07:00", "07:00-05:59")],
)
def test_headers(any_way_in, headers):
    network = any_way_in(WIDE.format(*headers))
    assert delay_of(network, time_unit="min") == 40
    assert delay_of(pickle.loads(pickle.dumps(network)), time_unit="min") == 40
    assert network.starts == ("L1",) and not network.delays.any()


def test_a_unit_in_the_headers_is_the_time_unit(read):
    text = WIDE.format("06:00 (min)", "07:00 (min)")
    assert delay_of(read(text)) == delay_of(read(text, delay=["06:00 (min)", "07:00 (min)"])) == 40
    with pytest.raises(InputError, match="are in min, not in s"):
        delay_of(read(text), time_unit="s")


def test_without_the_clock_a_note_names_both_flags(dynsp):
    Path("links.csv").write_text(WIDE.format("06:00", "07:00").replace("20,40", "20,n/a"))
    run = dynsp("solve", "links.csv")
    assert run.exit_code == 0 and "--depart" in run.stderr and "--delay 06:00" in run.stderr
    run = dynsp("solve", "links.csv", "--depart", "06:40", "--time-unit", "min")
    assert run.exit_code == 2 and "line 3, column '07:00'" in run.stderr


@pytest.mark.parametrize(
    ("text", "question"),
    [
        (LONG.format("time", "value", 10, 20, 40, 20, a="06:00", b="07:00"), {"time_unit": "min"}),
        (LONG.format("hour", "minutes", 10, 20, 40, 20, a=6, b=7), {}),
        (LONG.format("period", "travel_time", 10, 20, 40, 20, a=0, b=60), {"depart": 40}),
        (LONG.format("time", "speed", 60, 30, 30, 60, a="6am", b="7am"), {}),
        (
            "from,to,start,tt (min)\nm,t,6:00,20\nm,t,7:00,40\ns,m,6:00,10\ns,m,7:00,20\n",
            {},
        ),
        (TOD + "1,1,01111100_0700_0900,30,\n2,2,01111100_0700_0900,30,\n", {}),
    ],
)
def test_joined_tables(read, text, question):
    Path("times.csv").write_text(text)
    assert delay_of(read(LINKS, cost="km", join="times.csv"), **question) == pytest.approx(40)


def test_gmns_days_and_units(read):
    Path("tod.csv").write_text(TOD + "1,2,01111100_2200_0700,30,\n2,2,10000011_0600_0900,10,\n")
    reading = {"cost": "km", "join": "tod.csv"}
    assert delay_of(read(LINKS, day="tue", **reading)) == pytest.approx(10 + 10 + 15)
    assert delay_of(read(LINKS, day="sunday", **reading)) == pytest.approx(10 + 120)
    in_metres = read(LINKS, day="sun", length_unit="m", speed_unit="m/s", time_unit="s", **reading)
    assert delay_of(in_metres) == pytest.approx(10 / 60 + 2)
    with pytest.raises(InputError, match="different days"):
        read(LINKS, **reading)


def test_lengths_in_a_finer_unit_than_the_speeds_are_noticed(public_networks):
    links = public_networks / "gmns" / "lima_link.csv"
    first = pd.read_csv(links)["link_id"][0]
    Path("tod.csv").write_text(TOD + f"1,{first},01111100_0700_0900,5,\n")
    with pytest.raises(InputError, match="seem to differ in unit"):
        read_network(links, cost="length", join="tod.csv")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("link_id,time,value\n1,06:00,1\n1,07:00,1\n2,06:00,1\n", "'2' has no row for 07:00"),
        ("link_id,time,value\n1,06:00,1\n1,6am,2\n", "has another row for 06:00"),
        ("link_id,time,value\n1,06:00,1\n1,soon,2\n", "line 3, column 'time': 'soon' is not a"),
        ("link_id,time,value\n1,06:00,1\n1,07:00,2\n", "line 3: the link '2' has no row"),
        (
            LONG.format("time", "value", 1, 2, 3, "x", a="06:00", b="07:00"),
            "times, line 5, column 'value'",
        ),
        ("link_id,time_day,limit\n1,11111111_0700_0900,20\n", "it changes no link"),
        (TOD + "1,1,11111111_0700_0900,30,\n2,1,11111111_0800_1000,20,\n", "overlap"),
        (TOD + "1,7,11111111_0700_0900,30,\n", "none of its rows is for a link.*'7'"),
    ],
)
def test_faults_of_a_long_table(read, text, cause):
    Path("times.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        delay_of(read(LINKS, cost="km", join="times.csv"), time_unit="min")


@pytest.mark.parametrize(
    ("headers", "flags", "cause"),
    [
        ("07:00 06:00", "--depart 06:40 --time-unit min --delay 07:00 06:00", "out of order"),
        ("07:00 07:00", "--depart 06:40 --time-unit min", "out of order"),
        ("06:00-07:00 16:00-06:00", "--depart 06:40 --time-unit min", "ends at 07:00"),
        ("06:00 07:00", "--depart 06:40", "--time-unit"),
        ("06:00 07:00", "--depart 05:00 --time-unit s --cycle none", "before the first period"),
        ("06:00 07:00", "--depart 06:00 --time-unit s --cycle 1h", "do not fit in a cycle"),
        ("06:00 07:00", "--depart 00:00-10:00/1s --time-unit s", "limit of 10,000"),
        ("06:00 07:00", "--depart 06:00-10:00 --time-unit s", "a step"),
        ("06:00 07:00", "--depart 06:00-10:00/15 --time-unit s", "mixes"),
        ("06:00 07:00", "--depart 9:00 --arrive-by 8:00 --time-unit s", "comes first"),
        ("06:00 07:00", "--depart 7am --time-unit s --solver aco", "aco does not follow"),
        ("06:00 07:00", "--objectives delay", "--depart"),
        ("L1 L2", "--depart 0", "--periods"),
        ("L1 L2", "--depart 0 --periods 0 1 2", "3 periods"),
        ("L1 L2", "--depart 0 --periods 1 2", "before the first period"),
        ("L1 L2", "--depart nan --periods 1 2", "not a time"),
        ("L1 L2", "--periods 0 1", "is for the clock"),
        ("L1 L2", "--depart 0 --start L1", "freezes"),
        ("a b", "--depart 0", "needs travel times"),
    ],
)
def test_refusals(dynsp, headers, flags, cause):
    Path("links.csv").write_text(WIDE.format(*headers.split()))
    run = dynsp("solve", "links.csv", "--cost", "km", *flags.split())
    assert run.exit_code == 2 and cause in run.stderr, run.stderr


@pytest.mark.parametrize("name", ["net.json", "net.npz"])
def test_a_saved_network_carries_its_periods(read, name):
    clock = {"periods": ["06:00", "07:00"], "cycle": "2h", "time_unit": "min"}
    write_network(read(WIDE.format("L1", "L2"), **clock), Path(name))
    assert delay_of(read_network(name), depart="08:40") == 40


def test_tntp_links_take_their_free_flow_time_too(public_networks):
    path, flow = (
        public_networks / "tntp" / f"ChicagoRegional_{part}.tntp" for part in ("net", "flow")
    )
    network = read_network(path, cost="free_flow_time", flow=[flow, flow], periods=[0, 10])
    frozen, timed = (solve(network, source=1, sink=900, **own)[0][0] for own in ({}, {"depart": 0}))
    assert timed.delay == pytest.approx(frozen.cost + frozen.delay)


def test_the_motorways_fronts(public_networks):
    network = read_network(public_networks / "clock" / "motorways.csv", cost="km", time_unit="min")
    known = pd.read_csv(public_networks / "clock" / "motorways_fronts.csv")
    keys = ["source", "sink", "depart", "max_delay"]
    for query, rows in known.groupby(keys, dropna=False):
        question = {key: value for key, value in zip(keys, query, strict=True) if value == value}
        for solver in "bounded", "classical":
            found = solve(network, solver=solver, **question).to_frame()
            for column in "cost", "reliability", "delay":
                assert list(found[column]) == pytest.approx(list(rows[column]), abs=1e-6)


def test_a_column_that_no_objective_needs_may_be_absent(dynsp):
    Path("links.csv").write_text("from,to,lanes,width,loss,delay\ns,t,1,2,0.1,5\ns,t,2,2,0.2,3\n")
    run = dynsp("solve", "links.csv", "--objectives", "delay", "--format", "json")
    assert json.loads(run.stdout)["results"][0]["paths"][0]["delay"] == 3
    assert dynsp("solve", "links.csv", "--objectives", "delay", "--max-cost", 1).exit_code == 2


def test_a_joined_cell_is_blamed_in_its_own_file(read):
    Path("tolls.csv").write_text("link_id,toll\n2,x\n1,4\n")
    with pytest.raises(InputError, match="tolls, line 2, column 'toll': 'x' is not"):
        read(LINKS, cost="toll", join="tolls.csv", where=["length=20"])

"""Columns other than delays in a table by time."""

import math
import pickle

import pytest

from dynsp_cli import InputError, Network, protect, read_network, solve, solve_many, write_network
from dynsp_cli.display.advice import advice

LINKS = "link_id,from,to,cost,delay (min),toll\nA,s,m,1,4,0\nB,m,t,1,8,9\nC,s,t,5,40,0\n"
TOLLS = "link_id,time,toll\nB,07:00,1.8\nB,22:00,6\n"
TRIP = {"source": "s", "sink": "t", "objectives": "delay,toll"}


@pytest.fixture
def joined(read, tmp_path):
    def joined(side=TOLLS, links=LINKS, **options):
        (tmp_path / "side.csv").write_text(side, "utf-8")
        return read(links, join=tmp_path / "side.csv", **options)

    return joined


def table(network, total="sum toll"):
    periods, values = network.timetables[total]
    return dict(zip(periods, values.T.tolist(), strict=True))


def test_a_path_waits_for_a_cheaper_period(joined):
    front = solve(joined(), **TRIP, depart="06:50")[0]
    assert front.points.tolist() == [[12, 6], [18, 1.8], [40, 0]]
    assert [path.waits for path in front] == [(0, 0), (0, 6), (0,)]


def test_an_arrival_enters_just_before_the_toll_rises(joined):
    quick, cheap, _ = solve(joined(), **TRIP, arrive_by="22:20")[0]
    assert (quick.totals, cheap.totals) == ({"toll": 6}, {"toll": 1.8})
    assert 0 < 22 * 60 - 4 - cheap.depart < 1e-5


def test_without_the_clock_the_start_picks_the_period(joined):
    network = joined()
    assert {f.start: f[0].totals["toll"] for f in solve(network, **TRIP)} == {
        "07:00": 1.8,
        "22:00": 6,
    }
    assert solve(network, **TRIP, start="03:15")[0][0].totals == {"toll": 6}
    assert solve(network, source="s", sink="t", start="03:15")[0][0].cost == 2
    with pytest.raises(InputError, match="'toll' varies by time; give a time"):
        solve(network, **TRIP, start="L1")


def test_start_times_that_say_nothing_of_the_time_are_refused(joined):
    links = "link_id,from,to,cost,L1,L2,toll\nB,s,t,1,8,9,0\n"
    with pytest.raises(InputError, match="do not say when they are"):
        solve(joined(links=links), **TRIP)
    result = solve(joined(links=links), **TRIP, periods=["08:00", "23:00"])
    assert [front.points.tolist() for front in result] == [[[8, 1.8]], [[9, 6]]]


@pytest.mark.parametrize(
    ("side", "expected"),
    [
        (
            "link_id,start_time,end_time,toll\nB,07:00,09:00,2\n",
            {"07:00": [0, 2, 0], "09:00": [0, 9, 0]},
        ),
        ("link_id;time;toll\nB;07:00;1,5\nB;09:00;3\n", {"07:00": [0, 1.5, 0], "09:00": [0, 3, 0]}),
        ("link_id,time (min),toll\nB,0,1\nB,90,3\n", {"00:00": [0, 1, 0], "01:30": [0, 3, 0]}),
        (
            "from,to,time,toll\nm,t,07:00,1\nm,t,09:00,inf\n",
            {"07:00": [0, 1, 0], "09:00": [0, math.inf, 0]},
        ),
    ],
)
def test_the_links_own_value_serves_where_no_row_has_one(joined, side, expected):
    assert table(joined(side)) == expected


def test_each_way_has_its_own_rows(joined):
    side = "from,to,time,toll\ns,t,07:00,1\ns,t,09:00,2\nt,s,07:00,3\nt,s,09:00,4\n"
    both = joined(side, "from,to,cost,toll\ns,t,1,9\n", undirected=True)
    assert table(both) == {"07:00": [1, 3], "09:00": [2, 4]}
    one_way = joined(side[: side.index("t,s")], "from,to,cost,toll\ns,t,1,9\nt,s,1,8\n")
    assert table(one_way) == {"07:00": [1, 8], "09:00": [2, 8]}


def test_units_are_made_alike(joined):
    side = "link_id,time,end_time,detour (km)\nA,07:00,09:00,1\n"
    network = joined(side, "link_id,from,to,cost,detour (m)\nA,s,t,1,500\n", columns=["detour"])
    assert table(network, "sum detour (m)") == {"07:00": [1000], "09:00": [500]}


def test_the_cost_the_reliability_and_the_delay_may_all_vary(joined):
    side = "link_id,time,cost,reliability,delay\nA,06:00,1,90%,10\nA,20:00,2,50%,5\n"
    network = joined(side, "link_id,from,to\nA,s,t\n", time_unit="min")
    paths = [solve(network, depart=time, max_delay=60)[0][0] for time in ("07:00", "21:00")]
    assert [(each.cost, each.delay) for each in paths] == [(1, 10), (2, 5)]
    assert [each.reliability for each in paths] == pytest.approx([0.9, 0.5])


def test_a_formula_is_worked_out_for_each_period(joined):
    network = joined(set=["price=toll+2*cost"], cost="price")
    assert table(network, "cost") == {"07:00": [2, 3.8, 10], "22:00": [2, 8, 10]}


def test_a_constant_is_the_links_own_value(joined):
    links = "link_id,from,to,cost\nA,s,m,1\nB,m,t,1\n"
    with pytest.raises(
        InputError, match=r"line 2, at 07:00 in side: the link has no 'toll'.*toll=0"
    ):
        joined(links=links, cost="toll")
    assert table(joined(links=links, set=["toll=0"])) == {"07:00": [0, 1.8], "22:00": [0, 6]}


@pytest.mark.parametrize(
    ("side", "options", "message"),
    [
        (TOLLS + "B,23:00,ask\n", {}, "line 4, column 'toll'"),
        (TOLLS + "B,23:00,-1\n", {}, "at 23:00 in side.*negative"),
        (TOLLS + "B,22:00,1\n", {}, "another row for 22:00"),
        (TOLLS, {"where": ["toll<5"]}, "varies by time, so it cannot choose links"),
    ],
)
def test_what_cannot_be_read_is_refused(joined, side, options, message):
    with pytest.raises(InputError, match=message):
        joined(side, cost="toll", **options)


def test_gmns_tolls_hold_within_their_windows(joined):
    links = "link_id,from_node_id,to_node_id,directed,length,free_speed,toll\n1,s,t,1,1,60,1\n"
    side = "link_tod_id,link_id,time_day,toll\n1,1,11111111_0700_0900,4\n"
    network = joined(side, links, cost="length", length_unit="km", speed_unit="km/h")
    assert table(network) == {"07:00": [4], "09:00": [1]}
    assert solve(network, **TRIP, depart="08:58")[0].points.tolist() == [[1, 4], [3, 1]]


def test_only_an_npz_file_keeps_the_periods(joined, tmp_path, caplog):
    network = joined()
    write_network(network, tmp_path / "n.npz")
    for again in read_network(tmp_path / "n.npz"), pickle.loads(pickle.dumps(network)):
        assert table(again) == table(network)
        assert again.fingerprint == network.fingerprint
    assert joined(TOLLS.replace("6", "7")).fingerprint != network.fingerprint
    write_network(network, tmp_path / "n.csv")
    assert "values by time" in caplog.text


def test_a_table_of_trips_has_the_answers_of_single_ones(joined):
    network, times = joined(), ["06:50", "12:00", "21:58"] * 8
    trips = [{"source": "s", "sink": "t", "depart": time} for time in times]
    for time, result in zip(
        times, solve_many(network, trips, objectives="delay,toll"), strict=True
    ):
        assert result[0].paths == solve(network, **TRIP, depart=time)[0].paths


def test_what_cannot_follow_them_says_so(joined):
    network, trip = joined(cost="toll"), {"source": "s", "sink": "t"}
    with pytest.raises(InputError, match="classical takes no values that change on the way"):
        solve(network, **trip, depart="07:00", solver="classical")
    with pytest.raises(InputError, match="pairs take no values that change on the way"):
        protect(network, **trip, depart="07:00")
    assert [pairs[0].cost for pairs in protect(network, **trip)] == [1.8, 6]


def test_a_wait_is_shown_with_what_it_saves(dynsp, tmp_path):
    (tmp_path / "links.csv").write_text(LINKS)
    (tmp_path / "tolls.csv").write_text(TOLLS)
    flags = "links.csv --join tolls.csv --source s --sink t --objectives delay,toll --depart 06:50"
    sentence = "Leave at 06:50, wait 6 min at m until 07:00, and save 4.2 in toll."
    assert sentence in dynsp("solve", *flags.split()).stdout
    header, _, row, _ = dynsp("solve", *flags.split(), "--format", "csv").stdout.splitlines()
    assert dict(zip(header.split(","), row.split(","), strict=True))["wait"] == "6"


@pytest.mark.parametrize(
    ("timetables", "message"),
    [
        ({"toll": (["07:00"], [[1, 2]])}, "must have the shape 1 x 1"),
        ({"toll": (["07:00"], [[-1]])}, "negative"),
        ({"delay": (["07:00"], [[1]])}, "period_delays"),
        ({"toll": [[1]]}, "as a pair"),
    ],
)
def test_a_network_checks_its_timetables(timetables, message):
    with pytest.raises(InputError, match=message):
        Network("st", [0], [1], [1], timetables=timetables)


def test_a_window_in_one_cell_is_a_time_though_its_link_has_one_row(joined):
    network = joined("link_id,period,toll\nB,06:00-07:00,6\n")
    assert table(network) == {"06:00": [0, 6, 0], "07:00": [0, 9, 0]}


def test_a_row_that_another_link_ends_gets_a_note(joined, caplog):
    joined()
    assert "end_time" not in caplog.text
    joined(TOLLS + "A,09:00,1\n")
    assert "until the table's next time, and not its link's" in caplog.text


def test_the_minute_of_an_hour_is_no_delay(joined):
    with pytest.raises(InputError, match="an hour and a minute"):
        joined("link_id,hour,minute,toll\nB,7,15,1\nB,8,30,2\n")


@pytest.mark.parametrize(("second", "is_noted"), [("m,t", True), ("m,s", False)])
@pytest.mark.parametrize("side", ["link_id,fee\nA,2\n", "link_id,time,fee\nA,07:00,2\n"])
def test_a_value_that_counts_on_every_piece_of_a_street_gets_a_note(
    joined, caplog, side, second, is_noted
):
    joined(side, f"link_id,from,to,km\nA,s,m,1\nA,{second},1\n", cost="fee")
    assert ("fits 2 links, and each of them counts all" in caplog.text) == is_noted


def test_advice_does_not_blame_the_budget_for_a_dearer_toll(joined):
    result = solve(joined(), **TRIP, depart=["06:00", "08:00"], max_delay=15)
    assert "No path does as well for 06:00." in advice(pickle.loads(pickle.dumps(result)))


def test_an_entry_just_before_the_toll_rises_is_shown_before_it(joined):
    assert solve(joined(), **TRIP, arrive_by="22:20")[0][1].stops[1] == "m(21:59)"


def test_a_trip_that_arrives_after_midnight_may_leave_before_it(read):
    (path,) = solve(read(LINKS), source="s", sink="t", arrive_by="00:10")[0]
    assert path.stops[0] == "s(23:58-1d)"


@pytest.mark.parametrize("cell", ["", "NaN", "n/a"])
def test_a_row_without_its_toll_is_refused_and_never_free(joined, cell):
    with pytest.raises(InputError, match=r"side: line 3.*'toll'"):
        solve(joined(f"link_id,time,toll\nB,06:00,6\nB,07:00,{cell}\n"), **TRIP, depart="06:50")


def test_a_time_before_the_toll_falls_is_not_shown_as_after(joined):
    quick = solve(joined(), **TRIP, depart="06:55:30")[0][0]
    assert (quick.totals, quick.stops[1]) == ({"toll": 6}, "m(06:59)")


@pytest.mark.parametrize("flags", ["--objectives noise", "--set noise=0", ""])
def test_prepare_keeps_a_column_by_time_or_says_that_it_does_not(dynsp, tmp_path, flags):
    (tmp_path / "long.csv").write_text(
        "from,to,time,cost,delay (min),noise\ns,m,06:00,1,4,1\ns,m,07:00,1,4,1\n"
        "m,t,06:00,1,8,9\nm,t,07:00,1,8,1\n"
    )
    said = dynsp("prepare", "long.csv", *flags.split(), "-o", "long.npz").output
    assert ("left out 'noise', by time" in " ".join(said.split())) == (not flags)
    if flags:
        trip = TRIP | {"objectives": "delay,noise", "depart": "06:50"}
        assert solve(read_network("long.npz"), **trip)[0].points.tolist() == [[12, 10], [18, 2]]

"""Joined rows go to the right way of the right link at the right time, or are accounted for."""

import json
import random
import shlex
from pathlib import Path

import pytest

from dynsp_cli import InputError, from_arrays, solve
from tests.networks import arcs_of

ONE = "link_id,from,to,km,own,length,free_speed\na,s,t,1,7,10,60\n"
GMNS = "link_id,from,to,km,length,free_speed,lanes,allowed_uses\na,s,t,1,10,60,{},{}\n"
GMNS += "b,t,u,1,1,1,1,auto"
WINDOW = "link_id,start_time,end_time,minutes\na,07:00,09:00,40\n"


@pytest.fixture
def ask(dynsp):
    """The delay from s to t, or the error."""

    def answer(more, flags, links=ONE):
        Path("links.csv").write_text(links)
        Path("more.csv").write_text(more)
        flags = f"{'--join more.csv' * bool(more)} --cost km --source s --sink t {flags}"
        run = dynsp("solve", "links.csv", *flags.split(), "--format", "json")
        assert run.exit_code in (0, 2) and "not accounted" not in run.stderr, run.exception
        if run.exit_code:
            return " ".join(run.stderr.partition("Error: ")[2].split())
        return round(json.loads(run.stdout)["results"][0]["paths"][0]["delay"], 9)

    return answer


SHAPES = {
    "from,to,hour,minutes": "{u},{v},{h},{minutes}",
    "from,to,time,minutes": "{u},{v},{h},{minutes}",
    "from,to,time,tt (min)": "{u},{v},{h:02}00,{minutes}",
    "from,to,start,end,minutes": "{u},{v},{h}:00,{h}:59,{minutes}",
    "link_id,from,to,period,minutes": "{id},{u},{v},{h}:00-{next}:00,{minutes}",
    "osm_start_node_id,osm_end_node_id,hour_of_day,speed_kph_mean,speed_kph_stddev,speed_kph_p85": (
        "{u},{v},{h},{speed},{minutes},1{h}"
    ),
}


@pytest.mark.parametrize("header", SHAPES)
def test_one_network_in_each_shape(read, header):
    rng = random.Random(5)
    pairs = rng.sample([(u, v) for u in range(6) for v in range(u)], 11)
    links = [(*rng.sample(pair, 2), rng.randint(1, 9), rng.random() < 0.3) for pair in pairs]
    arcs, rows = [], []
    for link, (u, v, km, is_one_way) in enumerate(links):
        there, back = ([rng.randint(5, 50) for _ in range(24)] for _ in "ab")
        listed = [(u, v, there), (v, u, back)]
        if not is_one_way and link % 2:
            listed, there = listed[1:], back
        arcs += [(u, v, km, there), (v, u, km, back)][: 2 - is_one_way]
        rows += [
            SHAPES[header].format(id=link, u=a, v=b, h=h, next=h + 1, minutes=t, speed=60 * km / t)
            for a, b, times in listed
            for h, t in enumerate(times)
        ]
    rng.shuffle(rows)
    Path("times.csv").write_text("\n".join([header, *rows]))
    text = "".join(f"\n{at},{u},{v},{km},{one}" for at, (u, v, km, one) in enumerate(links))
    network = read("link_id,from,to,km,oneway" + text, cost="km", join="times.csv")
    tails, heads, cost, delays = zip(*arcs, strict=True)
    plain = from_arrays(tails, heads, cost=cost, delays=delays)
    for source in range(5):
        trip = {"source": source, "sink": 5, "depart": "07:40", "objectives": ["cost", "delay"]}
        expected = solve(plain, periods="00:00-23:00/1h", time_unit="min", **trip)[0]
        assert [(p.cost, pytest.approx(p.delay)) for p in expected] == [
            (p.cost, p.delay) for p in solve(network, **trip)[0]
        ]
    fates = network.origin.account.inputs[1].fates
    assert fates["for no link"].count == 24 * sum(link[3] for link in links)
    assert sum(fate.count for fate in fates.values()) == len(rows)


@pytest.mark.parametrize(
    ("more", "options", "arcs"),
    [
        ("u,v,toll\na,b,1\nb,a,2\nc,b,3", {"undirected": True}, "ab1 ba2 bc3 cb3"),
        ("u,v,toll\na,b,1\nb,a,2\nb,c,3", {}, "ab1 bc3"),
        ("id,u,v,toll\nx,b,a,2\nx,a,b,1\ny,b,c,3", {"undirected": True}, "ab1 ba2 bc3 cb3"),
        ("u,v,toll,toll_backward\nb,a,2,1\nb,c,3,4", {}, "ab1 ba2 bc3 cb4"),
    ],
)
def test_a_row_the_other_way_round(read, more, options, arcs):
    Path("more.csv").write_text(more)
    network = read("id,u,v\nx,a,b\ny,b,c", join="more.csv", cost="toll", **options)
    assert sorted(arcs_of(network).split()) == arcs.split()


def test_the_account_of_a_join(read):
    Path("more.csv").write_text("u,v,toll,colour\na,b,1,red\nb,a,2,blue\nc,d,1,red\nq,r,1,red")
    links = "u,v,km\na,b,1\nb,c,1\nc,d,2"
    account = read(links, join="more.csv", cost="km", where="km=1").origin.account
    assert {text: fate.count for text, fate in account.inputs[1].fates.items()} == {
        "joined to links": 1,
        "for links that are left out": 1,
        "for no link": 2,
    }
    notes = " ".join(account.notes())
    assert "more lacks 1 link" in notes and "not used: 'toll', 'colour'" in notes
    with pytest.raises(InputError, match="differs between the two ways"):
        read(links, join="more.csv", cost="km", where="colour=red")


SUMO = (
    "interval_begin;interval_end;interval_id;edge_id;edge_speed;edge_timeLoss;edge_traveltime\n"
    "0.00;900.00;x;a;1;3;1200\n900.00;1800.00;x;a;2;4;600\n"
)
TOD = "link_id,time_day,lanes,allowed_uses\na,{},{},{}\n"
CLOSING = "link_id,time,minutes,{}\na,07:00,10,{}\na,08:00,10,{}\n"


@pytest.mark.parametrize(
    ("more", "flags", "delay"),
    [
        (WINDOW, "--depart 08:20", 40),
        (WINDOW, "--arrive-by 09:00", 40),
        (WINDOW, "--depart 08:40 --delay own", 20 + 3.5),
        (WINDOW, "--delay minutes", 40),
        (WINDOW.replace("07:00,09:00", "22:00,06:00"), "--depart 01:00", 40),
        (WINDOW.replace(":", ""), "--depart 0800", 40),
        (
            "link_id,start,end,closed\na,07:00,09:00,yes",
            "--depart 8am --delay own --time-unit min",
            67,
        ),
        (CLOSING.format("lanes", 0, 2), "--depart 07:30", 40),
        (CLOSING.format("is_open", "no", "yes"), "--depart 07:30", 40),
        ("link_id,time (s),tt (min)\na,0,10\na,300,20", "--depart 0", 15),
        ("link_id,hour,speed_ab,speed_ba\na,7,60,1\na,8,60,1", "--depart 7am --undirected", 10),
        (SUMO, "--depart 0", 900 + 150),
        (SUMO, "--depart 0 --delay edge_speed --length-unit m --time-unit s", 10),
        (TOD.format("00000100_2200_0600", 0, ""), "--day fri --depart 23:00", 430),
        (TOD.format("00000100_2200_0600", 0, ""), "--day fri --depart 02:00", 10),
        (TOD.format("00000100_2200_0600", 0, ""), "--day sat --depart 02:00", 250),
        (TOD.format("00000100_2200_0600", 0, ""), "--day sat --arrive-by 02:00", 250),
        (TOD.format("00000100_2200_0600", 0, ""), "--day tue --depart 02:00", 10),
    ],
)
def test_when_rows_hold(ask, more, flags, delay):
    assert ask(more, flags) == delay


@pytest.mark.parametrize(
    ("own", "window", "flags", "delay"),
    [
        ((0, "auto"), (2, ""), "--depart 06:30", 40),
        ((0, "bike"), (0, ""), "--depart 07:30", 10),
        ((1, "auto"), (1, "bus"), "--depart 08:30 --where allowed_uses=auto", 40),
        ((1, "auto"), (1, "ALL"), "--depart 08:30 --where allowed_uses=auto", 10),
    ],
)
def test_gmns_lanes_and_uses(ask, own, window, flags, delay):
    assert ask(TOD.format("11111111_0700_0900", *window), flags, GMNS.format(*own)) == delay


TWO = ONE + "b,t,u,1,7,10,60\n"
SPEEDS = "link_id,time,speed\n{}a,08:00,60\nb,07:00,60\nb,08:00,60"
HHMM = "link_id,{},value\na,{},30\na,{},5"
WIDE = "from,to,km,{}\ns,t,1,10,20"
MINUTES = "--time-unit min --delay L1 L2 --depart 07:00 --periods"


@pytest.mark.parametrize(
    ("asked", "advice", "followed", "delay"),
    [
        ((WINDOW, "--depart 12:00"), "--delay COLUMN", (WINDOW, "--depart 12:00 --delay own"), 7),
        (
            (WINDOW, "--arrive-by 07:00"),
            "'end_time'",
            (WINDOW, "--arrive-by 07:00 --speed free_speed --length-unit km"),
            1,
        ),
        (
            (SPEEDS.format(""), "--depart 07:30", TWO),
            "a speed of 0 where it is closed",
            (SPEEDS.format("a,07:00,0\n"), "--depart 07:30", TWO),
            40,
        ),
        (
            (SPEEDS.format("a,07:00,inf\n"), "--depart 07:30", TWO),
            "write 0 where",
            (SPEEDS.format("a,07:00,0\n"), "--depart 07:30", TWO),
            40,
        ),
        (
            (SPEEDS.format("").replace("speed", "minutes"), "--depart 07:30", TWO),
            "inf where it is closed",
            (SPEEDS.format("a,07:00,inf\n").replace("speed", "minutes"), "--depart 07:30", TWO),
            90,
        ),
        (
            (HHMM.format("time", 745, 800), "--depart 755 --time-unit min"),
            "08:00 if it is",
            (HHMM.format("time", "07:45", "08:00"), "--depart 07:45 --time-unit min"),
            17.5,
        ),
        (
            (HHMM.format("time", 745, 800), "--depart 755"),
            "'time (min)'",
            (HHMM.format("time (min)", 745, 800), "--depart 755"),
            30,
        ),
        ((WINDOW, "--depart 7"), "07:00 if it is", (WINDOW, "--depart 07:00"), 40),
        ((WINDOW, "--arrive-by 845"), "08:45 if it is", (WINDOW, "--arrive-by 08:45"), 40),
        (
            ("", f"{MINUTES} 6 9", WIDE.format("L1,L2")),
            "09:00 if it is",
            ("", f"{MINUTES} 06:00 09:00", WIDE.format("L1,L2")),
            10,
        ),
        (
            ("", "--depart 7am --time-unit s", WIDE.format("06:00-07:00,16:00-06:00")),
            "--periods",
            (
                "",
                "--depart 7am --time-unit s --periods 6am 4pm",
                WIDE.format("06:00-07:00,16:00-06:00"),
            ),
            10,
        ),
        (
            ("", "--depart 7am --time-unit s", WIDE.format("07:00,07:00_backward")),
            "--undirected",
            (
                "",
                "--depart 7am --time-unit s --undirected --source t --sink s",
                WIDE.format("07:00,07:00_backward"),
            ),
            20,
        ),
        (
            (CLOSING.format("status", "works", "ok"), "--depart 07:30"),
            "--where status=VALUE",
            (CLOSING.format("status", "works", "ok"), "--depart 07:30 --where status=ok"),
            40,
        ),
        (
            (CLOSING.format("closed", "works", "no"), "--depart 07:30"),
            "neither yes nor no",
            (CLOSING.format("closed", "yes", "no"), "--depart 07:30"),
            40,
        ),
        (
            (
                TOD.format("11111111_0700_0900", 1, "auto"),
                "--depart 6am --where allowed_uses=auto",
                GMNS.format(1, "bus"),
            ),
            "swap the two values",
            (
                TOD.format("11111111_0900_0700", 1, "bus"),
                "--depart 6am --where allowed_uses=auto",
                GMNS.format(1, "auto"),
            ),
            70,
        ),
        (
            ("from,to,delay\ns,t,4\ns,t,5\nx,y,1", "", ONE + "b,s,t,2,7,10,60"),
            "a column link_id",
            ("link_id,from,to,delay\na,s,t,4\nb,s,t,5", "", ONE + "b,s,t,2,7,10,60"),
            4,
        ),
        (("from,to,delay\nt,s,4", ""), "swap that row's ends", ("from,to,delay\ns,t,4", ""), 4),
        (("from,to,delay\nt,s,4", ""), "--undirected", ("from,to,delay\nt,s,4", "--undirected"), 4),
    ],
)
def test_advice_can_be_followed(ask, asked, advice, followed, delay):
    assert advice in ask(*asked)
    assert ask(*followed) == delay


@pytest.mark.parametrize("headers", ["09:00,07:00", "1000,0700"])
def test_headers_in_any_order(ask, headers):
    assert ask("", "--depart 0730 --time-unit min", WIDE.format(headers)) == 20


@pytest.mark.parametrize(
    "flags", ["--depart 08:21", "--arrive-by 07:39", "--depart 8:30 --max-delay 60"]
)
def test_a_trip_that_runs_into_a_gap_is_refused(ask, flags):
    assert "no row covers, by the column 'end_time'" in ask(WINDOW, flags)


def test_a_gap_matters_only_on_links_that_could_be_used(ask):
    assert ask(WINDOW, "--depart 07:00", ONE + "b,s,t,2,7,10,60") == 40
    assert "no row covers" in ask(WINDOW, "--depart 07:00", ONE + "b,s,t,0.5,7,10,60")


@pytest.mark.parametrize("header", ["valid_from,valid_until", "start_time,stop_time"])
def test_a_window_ends_under_other_names_too(ask, header):
    more, flags = f"link_id,{header},minutes\na,07:00,09:00,40\n", "--delay own --depart"
    assert [ask(more, f"{flags} {time}") for time in ("08:00", "10:00")] == [40, 7]


@pytest.mark.parametrize("header", ["start_time,stop", "von,bis"])
def test_a_window_with_unknown_names_is_refused(ask, header):
    more = f"link_id,{header},minutes\na,07:00,09:00,40\n"
    assert "name them start_time and end_time" in ask(more, "--delay own --depart 10:00")


def test_days_are_not_mixed(ask):
    more = "link_id,day,time,minutes\na,Mon,07:00,40\na,Sat,09:00,5\na,Mon,11:00,20\n"
    assert "--where day=Mon" in ask(more, "--depart 10:00")
    assert ask(more, "--depart 10:00 --where day=Mon") == 40


def test_a_link_that_a_join_lacks_is_named_so(ask):
    error = ask("link_id,minutes\na,3\n", "--delay minutes", f"{ONE}b,t,u,1,7,10,60\n")
    assert "line 3: the link has no row in more" in error


def test_a_last_word_is_a_unit(ask):
    links = "link_id,from,to,km,time_min\na,s,t,1,7\n"
    Path("nodes.csv").write_text("node,wait_s\ns,30\nt,0\n")
    assert ask("", "--delay time_min --nodes nodes.csv --node-delay wait_s", links) == 7.5
    more = "link_id,start_time,end_time,travel_time_s\na,07:00,09:00,600\n"
    delays = [ask(more, f"--delay time_min --depart {at}", links) for at in ("08:00", "10:00")]
    assert delays == [600, 420]


@pytest.mark.parametrize("header", ["time_m", "time_us", "time_ft", "time_per_km", "speed_km_h"])
def test_a_last_word_that_may_be_something_else_is_no_unit(read, header):
    network = read(f"from,to,cost,{header}\ns,t,1,2\n", delay=header)
    assert network.origin.measures["delay"] == (header, "")


@pytest.mark.parametrize(("link", "node"), [(0.5, 50), (50, 0.5), (50, 50)])
def test_the_advice_on_nodes_in_per_cent_can_be_followed(dynsp, link, node):
    Path("links.csv").write_text(f"from,to,cost,reliability\ns,t,1,{link}\n")
    Path("nodes.csv").write_text(f"node,availability\ns,{node}\n")
    words = shlex.split("solve links.csv --nodes nodes.csv --source s --sink t --format json")
    while (run := dynsp(*words)).exit_code and len(words) < 20:
        advice = " ".join(run.stderr.split()).rpartition("give ")[2]
        words += shlex.split(advice.partition(" to count it")[0])
    assert json.loads(run.stdout)["results"][0]["paths"][0]["reliability"] == pytest.approx(0.25)


def test_readings_by_date_and_hour(ask):
    rows = [f"a,2024-03-0{day},{hour},{hour + 1}" for day in (4, 5, 6) for hour in (7, 8)]
    Path("seen.csv").write_text("\n".join(["link_id,date,hour,time_min", *rows]))
    assert ask("", "--observed seen.csv --depart 08:00") == 9

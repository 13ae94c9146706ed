"""Each kind of page, in real browsers, on a desk and on a phone."""

from pathlib import Path

import numpy as np
import pytest
import shapely

from dynsp_cli import (
    Network,
    critical,
    from_pandas,
    loads,
    plot,
    protect,
    protect_many,
    reach,
    read_network,
    solve,
    solve_many,
)
from dynsp_cli.account import Account
from dynsp_cli.display import page_file
from dynsp_cli.display.advice import advice
from dynsp_cli.display.faults import faults_of
from dynsp_cli.display.overlay_maps import draw_overlay
from dynsp_cli.display.words import OwnWords
from dynsp_cli.network import changed
from dynsp_cli.origin import Origin
from tests.display.test_trips import TRIPS
from tests.networks import grid, network_of
from tests.streets.test_landing import layer

NASTY = "</script><img src=x onerror=alert(1)>{{7*7}}"
PICTURE = "document.getElementById('map').toDataURL()"
FIRST_PIXEL = """(colour) => {
    const { data } = map.getContext("2d").getImageData(0, 0, map.width, map.height);
    for (let at = 0; ; at += 4) {
        if (at > data.length || colour.every((value, k) => data[at + k] === value)) {
            return [(at / 4) % map.width, Math.floor(at / 4 / map.width)];
        }
    }
}"""
LAST = ".panel:last-child"


def page_text(network, result=None):
    if result is None:
        draw_overlay(network, faults_of(network), Path("page.html"), has_faults=True)
    else:
        plot(network, result, "page.html")
    return Path("page.html").read_text("utf-8")


@pytest.fixture(params=[1280, 390])
def opened(request, any_browser, tmp_path):
    events, pages, address = [], [], (tmp_path / "page.html").as_uri()

    def opened(network, result):
        page_text(network, result)
        pages.append(page := any_browser.new_page(viewport={"width": request.param, "height": 720}))
        for event in "request", "pageerror", "dialog":
            page.on(event, events.append)
        page.goto(address)
        page.wait_for_selector("body[data-ready]")
        return page

    yield opened
    assert {getattr(event, "url", event) for event in events} <= {address}
    for page in pages:
        assert page.evaluate("document.documentElement.scrollWidth") <= request.param
        page.close()


def nodes(page):
    return page.text_content(".nodes").split(" \u2013 ")


def column(page, noun, at):
    return page.locator(f"[data-noun={noun}] td:nth-child({at})").all_text_contents()


def picture(page):
    page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")
    return page.evaluate(PICTURE)


def test_the_chart_the_table_and_the_map_choose_together(opened):
    network = read_network("commute")
    page = opened(network, solve(network, depart="06:00"))
    assert page.inner_text("header .lead").startswith("The safest path: ")
    assert page.inner_text(".place") == "Path 2 of 4"  # It is the quickest.
    page.locator(".mark").first.click(force=True)
    seen = [picture(page)]
    page.locator(".mark").nth(1).click(force=True)
    assert nodes(page) == ["Home", "Ring", "Tunnel", "Office"]
    assert page.locator("dd").all_inner_texts() == ["8", "97.03%", "27 min", "06:00", "06:27"]
    assert page.inner_text("[aria-selected=true] td") == "8"
    seen.append(picture(page))
    page.keyboard.press("End")
    assert page.inner_text(".place") == "Path 4 of 4"
    seen.append(picture(page))
    page.locator("#map").focus()
    for key in "+", "ArrowLeft":
        page.keyboard.press(key)
        seen.append(picture(page))
    page.drag_and_drop("#map", "#map", source_position={"x": 60, "y": 60})
    seen.append(picture(page))
    assert len(set(seen)) == len(seen)
    page.click("#fit")
    assert picture(page) == seen[2]
    page.reload()
    assert page.inner_text(".place") == "Path 4 of 4"


def test_departures_open_on_the_best_time_with_the_terminals_advice(opened):
    network = read_network("commute")
    result = solve(network, depart="07:30-10:00/30min", max_delay=32, objectives="cost,delay")
    page, best = (
        opened(network, result),
        min((x for front in result for x in front), key=lambda x: x.delay),
    )
    assert not result[0].paths
    assert page.inner_text("header .lead") in advice(result, OwnWords(network))
    assert nodes(page) == list(best.nodes) and page.locator("[data-noun=Time] .mark").count() > 1
    page.locator("[data-noun=Time] tbody tr").first.click()
    assert "infeasible" in page.inner_text(f"{LAST} .lead")


def test_only_what_applies_is_shown_and_names_stay_text(opened):
    chain = [(str(at), str(at + 1), 0, 1) for at in range(130)]
    network = network_of([*chain, ("130", NASTY, 1, 0.5)], source="0", sink=NASTY, starts=[NASTY])
    page = opened(network, solve(network))
    assert NASTY in page.inner_text("h1") and nodes(page)[-1] == NASTY
    assert page.locator("img, .chart, button:visible, canvas:visible").count() == 0


def test_trips_are_sorted_and_chosen_in_the_table_or_on_the_map(opened):
    network = from_pandas(layer())
    results = list(solve_many(network, [*TRIPS, TRIPS[0] | {"id": NASTY}], snap="link"))
    page = opened(network, results)
    assert page.inner_text("header .lead") == "3 of 5 trips have a path."
    assert column(page, "Trip", 1) == ["up", "lost", "dear", "bend", NASTY]
    assert column(page, "Trip", 2)[1:3] == ["unplaced", "no path"]
    page.locator("tbody tr").nth(3).click()
    assert tuple(nodes(page)) == results[3][0][0].nodes
    page.locator("th button").first.click()
    assert column(page, "Trip", 1)[1:] == ["bend", "dear", "lost", "up"]
    page.locator("[data-noun=Trip] tbody tr").nth(3).click()
    page.click("#all")
    picture(page)
    x, y = page.evaluate(FIRST_PIXEL, [0xC2, 0xA5, 0xDE, 255])
    page.click("#map", position={"x": x, "y": y})
    assert page.locator(".nodes").count() == 1


def test_a_trip_shows_the_columns_that_it_carries(opened):
    Path("trips.csv").write_text(f"source,sink,school\n32,8,{NASTY}\n8,32,North\n")
    page = opened(town := read_network("town"), list(solve_many(town, "trips.csv")))
    page.locator("tbody tr").first.click()
    assert f"school: {NASTY}" in page.inner_text("[data-noun=Trip] .detail")


def test_fronts_share_their_scales(opened):
    network = Network(
        "abc", [0, 0, 0, 0], [1, 1, 2, 2], [1, 2, 1, 9], amounts={"toll": [6, 1, 137, 1]}
    )
    page, heights = (
        opened(network, solve_many(network, [("a", "b"), ("a", "c")], objectives="cost,toll")),
        [],
    )
    for at in 0, 1:
        page.locator("[data-noun=Trip] tbody tr").nth(at).click()
        first, last = (float(x.get_attribute("cy")) for x in page.locator(f"{LAST} .mark").all())
        heights.append(last - first)
    assert heights[0] / heights[1] == pytest.approx(5 / 136, rel=0.1)


def test_each_route_of_a_pair_has_its_own_totals(opened):
    network = read_network("backbone", undirected=True)
    page = opened(network, protect(network, source="Westhaven", sink="Eastport"))
    assert len(set(column(page, "Pair", 4))) == 5
    primary, backup = page.locator(".detail > p").all_inner_texts()[1:]
    assert primary.startswith("Primary: 470 km, downtime a year") and "470 km" in backup
    page = opened(network, protect_many(network, [("Westhaven", "Eastport"), ("Alder", "Alder")]))
    assert column(page, "Trip", 2)[1] == "no pair"


@pytest.mark.parametrize("kind", ["loads", "losses", "reach"])
def test_links_and_nodes_are_a_click_away(opened, kind):
    town, trips = read_network("town"), [("32", "8"), ("8", "32")]
    answers = {"loads": loads(town, trips), "losses": critical(town, pairs=trips)}
    page = opened(town, answers.get(kind) or reach(town, source="32", max_cost="2km"))
    before = picture(page)
    page.locator("tbody tr").nth(1).click()
    assert " 2 of " in page.inner_text(".place") and picture(page) != before
    assert "up to" in page.inner_text("#legend")


@pytest.mark.parametrize("start", [{"source": "32"}, {"source_at": (46.9999, 7.998)}])
def test_a_map_of_reach_marks_its_source(opened, start):
    town, ink = read_network("town"), [28, 28, 28, 255]
    answer = reach(town, max_cost="2km", **start)
    with_ring = opened(town, answer).evaluate(FIRST_PIXEL, ink)
    assert with_ring != opened(town, loads(town, [("32", "8")])).evaluate(FIRST_PIXEL, ink)
    plot(town, answer, "reach.svg")
    assert "source" in Path("reach.svg").read_text("utf-8")


def test_the_wheel_zooms_by_the_size_of_its_stroke(opened):
    page = opened(two_pieces(), None)
    page.hover("#map")
    page.mouse.wheel(0, 300)
    page.wait_for_timeout(200)
    before = span_of(page, "0072b2")
    for _ in range(30):
        page.mouse.wheel(0, -2)
    page.wait_for_timeout(200)
    assert 1.05 < span_of(page, "0072b2") / before < 1.2


def two_pieces():
    """In metres: 1,000 to the east, and a piece of its own 500 to the north."""
    home = np.array([500_000, 5_500_000])
    places = home + np.array([(0, 0), (500, 0), (1000, 0), (0, 500), (1000, 500)])
    origin = Origin(
        crs="EPSG:32632",
        incidents=home + np.random.default_rng(0).uniform(0, 200, (1000, 2)),
        areas=[shapely.Point(home + 300).buffer(80).wkb],
        account=Account(near_misses=[(*places[3], 1.0)], strays=[tuple(home + 400)]),
    )
    network = Network(list("abcde"), [0, 1, 3], [1, 2, 4], [1, 1, 1], coordinates=places)
    return changed(network, origin=origin)


def span_of(page, colour):
    """Across the map, from the first pixel of that colour to the last."""
    picture(page)
    script = """(colour) => {
        const { width, height } = map, across = [];
        const { data } = map.getContext("2d").getImageData(0, 0, width, height);
        for (let at = 0; at < data.length; at += 4) {
            if (colour.every((value, k) => data[at + k] === value)) across.push((at / 4) % width);
        }
        return Math.max(...across) - Math.min(...across);
    }"""
    return page.evaluate(script, [*bytes.fromhex(colour), 255])


def test_a_network_alone_has_its_pieces_faults_and_a_true_scale(opened):
    page = opened(two_pieces(), None)
    assert page.locator("#legend li").all_inner_texts() == [
        *("1 separate piece", "areas", "incidents"),
        *("points that count on no link", "near misses"),
    ]
    assert column(page, "Place", 2) == ["a separate piece"]
    span, bar = span_of(page, "0072b2"), page.locator("#scale")
    metres = float(bar.inner_text().removesuffix(" m"))
    # The nodes' dots cover the ends of the line.
    assert (span + 6) / bar.bounding_box()["width"] * metres == pytest.approx(1000, rel=0.02)


def test_nothing_covers_the_map_and_the_totals_are_beside_their_chart(opened):
    network = read_network("town")
    page = opened(network, solve(network, source="32", sink="8", objectives="cost,delay"))
    box, chart, totals = (page.locator(x).bounding_box() for x in ("#map", ".chart", "dl"))
    assert box["height"] > 150 and totals["y"] + totals["height"] <= 720 and chart["y"] > 0
    for part in "#legend", "#scale", "#zoom":
        assert page.locator(part).bounding_box()["y"] >= box["y"] + box["height"]


def test_too_many_incidents_are_sampled(monkeypatch):
    assert "a sample" not in page_text(two_pieces())
    monkeypatch.setattr(page_file, "MOST_BYTES", 6000)
    assert "incidents (a sample of 1,000)" in page_text(two_pieces())


def test_a_large_map_is_thinned_to_fit(tmp_path, monkeypatch):
    rng = np.random.default_rng(0)
    base = grid(60, rng)
    arcs = base.nodes, base.tails, base.heads, base.cost
    network = Network(*arcs, risk=base.risk, coordinates=rng.uniform(0, 1e4, (3600, 2)))
    result = solve(network, source=0, sink=1830)
    plot(network, result, path := tmp_path / "page.html")
    assert path.stat().st_size > 90_000 and "leaves out" not in path.read_text("utf-8")
    monkeypatch.setattr(page_file, "MOST_BYTES", 10_000)
    plot(network, result, path)
    assert path.stat().st_size < 64_000 and "leaves out" in path.read_text("utf-8")


def test_ranges_filter_a_front_of_three_objectives(opened):
    network = read_network("commute")
    result = solve(network, start="06:00", objectives="cost,reliability,delay")
    page = opened(network, result)
    assert page.locator(".mark").count() == len(result[0]) > 3
    before = picture(page)
    page.get_by_label("cost, at least").fill("8")
    dear = [path for path in result[0] if path.cost >= 8]
    assert page.inner_text(".place") == f"Path 1 of {len(dear)} within the ranges"
    assert page.locator(".out").count() == len(result[0]) - len(dear)
    page.get_by_text("Next").click()
    assert nodes(page) == list(dear[1].nodes)
    assert picture(page) != before
    page.get_by_label("cost, at most").fill("7")
    assert page.inner_text(".place") == "None is within the ranges"

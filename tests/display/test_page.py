"""The page, in a real browser."""

import numpy as np
import pytest
import shapely

from dynsp_cli import Network, from_pandas, plot, read_network, solve, solve_many
from dynsp_cli.account import Account
from dynsp_cli.display import page as page_module
from dynsp_cli.network import changed
from dynsp_cli.origin import Origin
from tests.display.test_trips import TRIPS
from tests.networks import grid, network_of
from tests.streets.test_landing import layer

NASTY = "</script><img src=x onerror=alert(1)>{{7*7}}"
PICTURE = "document.getElementById('map').toDataURL()"


@pytest.fixture
def opened(browser, tmp_path):
    events = []

    def opened(network, result, **device):
        if result is None:
            (tmp_path / "page.html").write_text(page_module.network_page(network), "utf-8")
        else:
            plot(network, result, tmp_path / "page.html")
        page = browser.new_page(**device)
        for event in "request", "pageerror", "dialog":
            page.on(event, events.append)
        page.goto((tmp_path / "page.html").as_uri())
        page.wait_for_selector("#status:has-text('path'), .bare #scale:not(:empty)")
        return page

    yield opened
    assert [getattr(event, "url", event) for event in events] == [(tmp_path / "page.html").as_uri()]


def picture(page):
    page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")
    return page.evaluate(PICTURE)


def test_clicks_and_keys(opened):
    network = read_network("commute")
    page = opened(network, solve(network, depart=["06:00", "07:30"]))
    seen = [picture(page)]
    page.locator("#front circle").nth(1).click()
    assert page.text_content("#nodes").split()[::2] == ["Home", "Ring", "Tunnel", "Office"]
    assert page.locator("dd").all_inner_texts() == ["8", "97.03%", "27 min", "06:00", "06:27"]
    seen.append(picture(page))
    page.keyboard.press("End")
    assert page.inner_text("#place") == "Path 4 of 4"
    seen.append(picture(page))
    page.locator("#map").focus()
    for key in "+", "ArrowLeft":
        page.keyboard.press(key)
        seen.append(picture(page))
    page.drag_and_drop("#map", "#map", source_position={"x": 99, "y": 99})
    seen.append(picture(page))
    assert len(set(seen)) == len(seen)
    page.click("#fit")
    assert picture(page) == seen[2]
    page.select_option("#start", "07:30")
    assert page.locator("#front circle").count() == 1


def test_names_stay_text_on_a_phone(opened):
    network = network_of([("s", NASTY, 1, 0.5), ("s", NASTY, 2, 0.9)], sink=NASTY, starts=[NASTY])
    phone = {"viewport": {"width": 360, "height": 700}, "is_mobile": True, "has_touch": True}
    page = opened(network, solve(network), **phone)
    page.tap("#next")
    assert page.inner_text("#place") == "Path 2 of 2" and page.locator("img").count() == 0
    assert NASTY in page.inner_text("h1") and page.text_content("#nodes").endswith(NASTY)
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_choosing_among_trips(opened):
    network = from_pandas(layer())
    results = list(solve_many(network, [*TRIPS, TRIPS[0] | {"id": NASTY}], snap="link"))
    page = opened(network, results)
    names = ["up", "lost (unplaced)", "dear (no path)", "bend", NASTY]
    assert page.locator("#trip option").all_text_contents() == names
    seen = [picture(page)]
    for at, result in enumerate(results[1:4], 1):
        page.select_option("#trip", index=at)
        assert page.inner_text("#status") == result[0].headline.removeprefix("L1: ")
        seen.append(picture(page))
    assert len(set(seen)) == len(seen)
    assert tuple(page.text_content("#nodes").split()[::2]) == results[3][0][0].nodes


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
        *("the largest piece", "1 separate piece", "areas", "incidents"),
        *("points that matched nothing", "near misses"),
    ]
    span, bar = span_of(page, "0072b2"), page.locator("#scale")
    metres = float(bar.inner_text().removesuffix(" m"))
    assert span / bar.bounding_box()["width"] * metres == pytest.approx(1000, rel=0.02)


def test_nothing_covers_the_map_on_a_phone(opened):
    network = two_pieces()
    page = opened(
        network, solve(network, source="a", sink="c"), viewport={"width": 320, "height": 568}
    )
    assert page.locator("#legend li").all_inner_texts() == ["this path", "areas", "incidents"]
    box = page.locator("#map").bounding_box()
    assert box["height"] > 150 and 200 < span_of(page, "d55e00") < box["width"] - 20
    for part in "#legend", "#scale", "#zoom":
        assert page.locator(part).bounding_box()["y"] >= box["y"] + box["height"]


def test_too_many_incidents_are_sampled(monkeypatch):
    assert "a sample" not in page_module.network_page(two_pieces())
    monkeypatch.setattr(page_module, "_MOST_BYTES", 6000)
    assert "incidents (a sample)" in page_module.network_page(two_pieces())


def test_a_large_map_is_thinned_to_fit(tmp_path, monkeypatch):
    rng = np.random.default_rng(0)
    base = grid(60, rng)
    arcs = base.nodes, base.tails, base.heads, base.cost
    network = Network(*arcs, risk=base.risk, coordinates=rng.uniform(0, 1e4, (3600, 2)))
    result = solve(network, source=0, sink=1830)
    plot(network, result, path := tmp_path / "page.html")
    assert path.stat().st_size > 80_000 and "leaves out" not in path.read_text("utf-8")
    monkeypatch.setattr(page_module, "_MOST_BYTES", 10_000)
    plot(network, result, path)
    assert path.stat().st_size < 48_000 and "leaves out" in path.read_text("utf-8")


@pytest.mark.parametrize("width", [1280, 390])
def test_ranges_filter_a_front_of_three_objectives(opened, width):
    network = read_network("commute")
    result = solve(network, start="06:00", objectives="cost,reliability,delay")
    page = opened(network, result, viewport={"width": width, "height": 800})
    assert page.locator("#front [role=radio]").count() == len(result[0]) > 3
    before = picture(page)
    page.get_by_label("cost, at least").fill("8")
    dear = [path for path in result[0] if path.cost >= 8]
    assert page.inner_text("#place") == f"Path 1 of {len(dear)} within the ranges"
    assert page.locator("#front .out").count() == len(result[0]) - len(dear)
    page.click("#next")
    assert page.text_content("#nodes").split()[::2] == list(dear[1].nodes)
    assert picture(page) != before
    page.get_by_label("cost, at most").fill("7")
    assert page.inner_text("#place") == "No path is within these ranges"
    assert page.evaluate("document.documentElement.scrollWidth") <= width

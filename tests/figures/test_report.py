import shutil
import subprocess
import sys

import numpy as np
import pyproj
import pytest

import rdrabies as rd

QUIET = "gpu quic background-networking component-update sync"
MARKUP = '</script><b id="planted">{{ 7 * 7 }}</b> & $x^$'


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api")
    names = ("chromium", "chromium-browser", "google-chrome")
    if not (program := next(filter(None, map(shutil.which, names)), None)):
        pytest.skip("there is no Chromium on PATH")
    flags = ["--no-first-run", *(f"--disable-{feature}" for feature in QUIET.split())]
    with api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=flags)


@pytest.fixture
def show(browser, tmp_path):
    """Opens a report offline. It may raise no error, and ask for no other file."""
    context, faults = browser.new_context(offline=True), []

    def open_report(results, **options):
        page, address = (
            context.new_page(),
            rd.report(results, tmp_path / "r.html", **options).as_uri(),
        )
        page.on("pageerror", faults.append)
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("request", lambda r: r.url.startswith((address, "data:")) or faults.append(r.url))
        page.goto(address)
        if page.locator("#map").count():
            page.wait_for_selector("#viewer:not([hidden])")
        return page

    yield open_report
    context.close()
    assert not faults


def point(page, x, y, panel=0):
    """What a panel reads with the pointer at x and y km on the first."""
    canvas = page.locator("#panels canvas").first
    box = canvas.bounding_box()
    canvas.hover(position={"x": box["width"] * x / 30, "y": box["height"] * (1 - y / 20)})
    cells = page.locator(".readout").nth(panel).locator("dt, dd").all_text_contents()
    return dict(zip(cells[::2], cells[1::2], strict=True))


def rows(page, table):
    return [row.split("\t") for row in page.locator(f"{table} tbody tr").all_inner_texts()]


def test_the_slider_and_the_pointer(show, painted, boxes):
    districts = boxes(("West", 0, 0, 5, 20), ("East", 5, 0, 30, 20))
    page = show(painted(level=1 / 3), districts=districts)
    assert "1,833 cases" in page.inner_text("#findings") and not page.locator("#warnings").count()
    lon, lat = pyproj.Transformer.from_crs(32750, 4326, always_xy=True).transform(306500, 9052500)
    assert point(page, 6.5, 2.5) == {
        "Place": f"{-lat:.3f}° S, {lon:.3f}° E",
        "District": "East",
        "Infected animals (per km²)": "1.17",
        "Cases so far (per km²)": "1.17",
        "Arrival": "2010-01-27",
        "Animals in S (per km²)": "100",
        "Doses in the whole run (per km²)": "2",
    }
    drawn = "document.querySelector('#panels canvas').toDataURL()"
    before = page.evaluate(drawn)
    page.locator("#time").fill("2")
    assert page.inner_text("#moment") == "Day 20 (2010-01-21)" and page.evaluate(drawn) != before
    assert point(page, 6.5, 2.5)["Infected animals (per km²)"] == "0"
    assert point(page, 27.5, 2.5)["Arrival"] == "not reached"
    assert point(page, 27.5, 18.5)["Arrival"] == "–"
    page.select_option("#layer", "arrival")
    assert page.locator("#legend span").all_inner_texts()[-1] == "2010-04-09"
    page.locator("#time").fill("9")
    page.click("#play")
    page.wait_for_selector("#moment:text('Day 100')")

    assert rows(page, "#districts")[0][:2] == ["East", "23 Jan 2010"]
    page.click("#districts button:text('Cases')")
    assert [(row[0], row[5]) for row in rows(page, "#districts")] == [
        ("West", "367"),
        ("East", "1,467"),
    ]


def test_a_comparison(show, painted):
    page = show({"none": painted(0.2, doses=0), "slow": painted(0.1, frames=21)})
    assert rows(page, ".comparison")[1] == [
        "slow",
        "2,200",
        "2,200",
        "0",
        "1,160",
        "0.527",
        "25",
        "200",
    ]
    assert "2,200 fewer cases (50%)" in page.inner_text("#findings")
    arrivals = [point(page, 4.5, 9.5, panel)["Arrival"] for panel in (0, 1)]
    assert arrivals == ["2010-01-23", "2010-02-15"]
    page.select_option("#layer", "doses_density")  # which the first run lacks
    assert all(page.evaluate("[...document.images].map(image => image.naturalWidth)"))


def test_a_line(show, painted):
    read = point(show(painted(land=np.ones(30, dtype=bool), start=None)), 6.5, 10)
    assert (read["Place"], read["Arrival"]) == ("x = 6.5 km", "day 26")


def test_text_stays_text(show, painted, boxes):
    result = painted(title=MARKUP, warnings=(MARKUP,))
    page = show(result, districts=boxes((MARKUP, 0, 0, 30, 20)))
    assert page.title() == page.inner_text("h1") == page.inner_text("#warnings li") == MARKUP
    assert point(page, 5, 5)["District"] == rows(page, "#districts")[0][0] == MARKUP
    assert rows(page, "#parameters")[0] == ["beta", "0.125", "", MARKUP]
    assert not page.locator("#planted").count()


def test_a_fine_noisy_map_fits_in_10_mb(show, painted, tmp_path):
    noise = 10 ** np.random.default_rng(1).uniform(-3, 3, (101, 58_000))
    page = show(painted(np.inf, cell=0.1, frames=101, noise=noise))
    assert (tmp_path / "r.html").stat().st_size < 10e6
    assert "blocks of 0.2 km" in page.inner_text("#detail")
    assert point(page, 15, 10)["Animals in S (per km²)"] == "100"


def test_frames_are_dropped_until_the_map_fits(show, painted, monkeypatch):
    monkeypatch.setattr("rdrabies.figures.report.viewer._BYTES", 30_000)
    page = show(painted(np.inf, frames=101, noise=np.random.default_rng(1).random((101, 580))))
    assert int(page.get_attribute("#time", "max")) < 50
    assert page.inner_text("#moment").startswith("Day 100")
    assert "only some of the saved times" in page.inner_text("#detail")


def test_fade_out_in_a_well_mixed_run(tmp_path):
    decay = {
        "compartments": {"I": {"initial": 100, "infected": True}},
        "flows": {"death": "I ->: 0.1 * I"},
    }
    result = rd.simulate(rd.Scenario(decay, time={"end": 100, "every": 1}))
    page = rd.report(result, tmp_path / "r.html").read_text(encoding="utf-8")
    assert "Fewer than one infected animal is left on day 46.1" in page  # ln(100) / 0.1
    assert 'id="map"' not in page


def test_a_compartment_called_infected_is_not_all_the_infected(tmp_path):
    sizes = {"exposed": 300, "infected": 100}
    model = {
        "compartments": {name: {"initial": n, "infected": True} for name, n in sizes.items()},
        "flows": {"death": "infected ->: infected"},
    }
    result = rd.simulate(rd.Scenario(model, time={"end": 20}))
    page = rd.report(result, tmp_path / "r.html").read_text(encoding="utf-8")
    assert "infected at once is 400" in page and "Fewer than one" not in page


def test_the_tutorials_script(root, tmp_path):
    script = root / "examples/bali/compare.py"
    out = subprocess.run([sys.executable, script, tmp_path, "4"], capture_output=True, check=True)
    none, campaigns, ring = (
        float(line.split(b": ")[1].split()[0].replace(b",", b""))
        for line in out.stdout.splitlines()
    )
    assert none > 10 * campaigns > 100 * ring
    assert {path.name for path in (root / "docs/images").glob("bali-*")} < {
        path.name for path in tmp_path.iterdir()
    }

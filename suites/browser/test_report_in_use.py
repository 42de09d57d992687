"""The report sorted, on a phone, printed and exported."""

import base64
import io
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread
from playwright.sync_api import expect

from spatial_csma import load_result, run
from spatial_csma.air import write_report
from tests.support.brokers import tool
from tests.support.nodes import fault as node_fault
from tests.support.nodes import line, nodes_scenario
from tests.support.reports import words_in
from tests.support.simulation import fault, scenario_of

pytestmark = pytest.mark.report

A4_POINTS, MARGIN_POINTS = 595, 34


def open_report(page, folder):
    page.goto(Path(folder, "report.html").absolute().as_uri())


def poppler(name, *arguments):
    return subprocess.check_output([tool(name), *arguments], text=True)


def warehouse(out, **keys):
    rows = [f"warehouse-sensor-0{n},{2 * n},{n % 2}" for n in range(1, 7)]
    Path("hall.csv").write_text("\n".join(["id,x,y", *rows]))
    keys |= {"layout__file": "hall.csv", "radio__preset": "802.15.4"}
    crash = fault("crash", ["warehouse-sensor-02"], at=100, until=150)
    return run(scenario_of(slots=300, fault=[crash], **keys), runtime="inproc", out=out)


def one_run_of_links():
    return warehouse("run").path


def a_thousand_links():
    return run(scenario_of(slots=200, layout__links=1000), runtime="kernel", out="run").path


def one_run_of_nodes():
    Path("talker.py").write_text(
        "from node_agent.nodes.macs.csma_ca import CsmaCa\n"
        "class Talker(CsmaCa):\n"
        "    def setup(self):\n"
        "        super().setup()\n"
        "        self.node.print('0123456789' * 20)\n"
    )
    keys = {"duration_s": 4, "traffic__interval_s": 0.1, "mac__policy": "talker.py:Talker"}
    scenario = nodes_scenario(line(3), fault=[node_fault("jammer", at_s=1, until_s=2)], **keys)
    return run(scenario, runtime="inproc", out="run").path


def nine_runs():
    runs = [warehouse(f"a-run-in-a-folder-{n}", traffic__rate=n / 20) for n in (1, 2, 3)]
    write_report(runs * 3, Path())
    return Path()


@pytest.mark.parametrize("make", [one_run_of_links, a_thousand_links, one_run_of_nodes, nine_runs])
def test_a4_keeps_every_cell_and_each_title_with_its_plot(page, make):
    open_report(page, make())
    rows = page.eval_on_selector_all("tr", "rows => rows.map((row) => row.textContent)")
    titles = page.locator(".plots h2").all_text_contents()
    page.pdf(path="a4.pdf", format="A4")

    # In the order of drawing, a cell that wraps stays in one piece.
    text = poppler("pdftotext", "-raw", "a4.pdf", "-")
    letters = "".join(text.split())
    assert len(rows) > 10
    assert [row for row in rows if "".join(row.split()) not in letters] == []
    boxes = poppler("pdftotext", "-bbox", "a4.pdf", "-")
    assert max(map(float, re.findall(r'xMax="(.*?)"', boxes))) <= A4_POINTS - MARGIN_POINTS + 2

    sheets = text.split("\f")
    assert "Delay distribution" in titles
    for title, axis in (
        ("Delay distribution", r"Delay \((ms|slots)\)"),
        ("over time", "Time|Slot"),
    ):
        assert all(re.search(axis, sheet) for sheet in sheets if title in sheet)
    if make is a_thousand_links:
        assert all("Mean queue" in " ".join(sheet.split()) for sheet in sheets[3:-2])


def test_the_worst_of_a_thousand_leads_and_any_can_be_sorted_for_and_marked(page):
    links = load_result(a_thousand_links()).summary["per_link"]
    open_report(page, "run")
    worst = max(links, key=lambda link: link["mean_queue"])
    first = page.locator("#links td").first
    expect(page.locator("#verdict")).to_contain_text(f"Worst: link {worst['id']} ")
    expect(first).to_have_text(worst["id"])
    expect(page.locator(".marked b")).to_have_text(worst["id"])

    delivered = sorted(link["delivered"] for link in links)
    for expected in (delivered[::-1], delivered):
        page.get_by_role("button", name="Delivered").press("Enter")
        assert list(map(int, page.locator("#links td:nth-child(3)").all_inner_texts())) == expected
    page.locator("#links th button").first.click()
    assert page.locator("#links td:first-child").all_inner_texts()[9:12] == ["9", "10", "11"]
    page.get_by_role("button", name="999", exact=True).press("Enter")
    expect(page.locator(".marked b")).to_have_text("999")
    expect(page.locator(".marker")).to_be_in_viewport()
    page.keyboard.press("Enter")
    expect(page.locator(".chosen")).to_be_in_viewport()


@pytest.mark.parametrize("make", [one_run_of_links, one_run_of_nodes])
@pytest.mark.parametrize("width", [375, 1280])
def test_the_marker_is_round_the_dot_of_its_member(page, make, width):
    page.set_viewport_size({"width": width, "height": 800})
    open_report(page, make())
    seen = set()
    for cell in page.locator(":is(#links, #nodes) td:first-child").all():
        cell.click()
        marker = page.locator(".marker")
        pixels = imread(io.BytesIO(marker.screenshot()))[..., :3]
        assert pixels[19:22, 19:22].min(axis=2).max() < 0.8  # neither paper nor a pale line
        seen.add(marker.get_attribute("style"))
    assert len(seen) >= 3


def test_a_comparison_shows_every_number_on_a_phone(page):
    page.set_viewport_size({"width": 375, "height": 800})
    open_report(page, nine_runs())
    edges = page.eval_on_selector_all(
        "td", "cells => cells.map((cell) => cell.getBoundingClientRect().left + cell.scrollWidth)"
    )
    assert len(edges) > 9 * 30
    assert min(edges) > 0
    assert max(edges) <= 375


def test_an_exported_plot_stands_alone_at_its_size_with_names_in_any_script(cli, page):
    Path("hall.csv").write_text("id,x,y\n倉庫,0,0\n창고,3,1\n6,6,0\n", encoding="utf-8")
    for policy in ("spatial-csma", "q-csma"):
        scenario = scenario_of(slots=200, layout__file="hall.csv", mac__policy=policy)
        run(scenario, runtime="inproc", out=policy[0])
    finished = cli.run("report", "s", "q", "--size=8.8x6cm", "--out=both")
    assert (finished.returncode, finished.stderr) == (0, "")
    text = poppler("pdftotext", "both/queue-by-link.pdf", "-")
    for words in ("Queue by link", "second half", "(packets)", "q-csma", "倉庫", "창고"):
        assert words in text
    assert "LastResort" not in poppler("pdffonts", "both/queue-by-link.pdf")
    for path in Path("both").glob("*.png"):
        pixels = imread(path)
        assert pixels.shape[:2] == (708, 1039)
        assert np.concatenate([pixels[0], pixels[-1], pixels[:, 0], pixels[:, -1]]).min() == 1

    open_report(page, "both")
    download = page.locator("#queue-by-link a").get_attribute("href").partition(",")[2]
    assert {"Queue by link", "q-csma", "倉庫"} <= set(words_in(base64.b64decode(download)))


def test_a_bad_size_creates_nothing(cli):
    finished = cli.run("report", one_run_of_links(), "--size=big", "--out=export")
    assert finished.returncode == 2
    assert finished.stderr.startswith("error: --size 'big'")
    assert not Path("export").exists()

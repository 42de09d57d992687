import csv
from pathlib import Path

import pytest
from playwright.sync_api import expect

from spatial_csma import run
from tests.support.nodes import fault, line, nodes_scenario

pytestmark = pytest.mark.report

HOSTILE, FORMULA = "<img src=x onerror=alert(1)>", "=1+$x$"
LINE = "=cmd|</td><script>alert(1)</script>"
TALKER = f"""
from node_agent.nodes.macs.csma_ca import CsmaCa

class Talker(CsmaCa):
    def setup(self):
        super().setup()
        self.node.print({LINE!r})
"""


def open_report(page, folder):
    page.goto(Path(folder, "report.html").absolute().as_uri())
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    page.set_viewport_size({"width": 390, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") <= 390


def column(path, title):
    with Path(path).open(encoding="utf-8-sig") as file:
        return [row[title] for row in csv.DictReader(file)]


def test_ids_and_console_lines_stay_text_in_the_page_and_its_exports(cli, page):
    Path("talker.py").write_text(TALKER)
    Path("nodes.csv").write_text(f"id,x,y\nsink,0,0\n{FORMULA},10,0\n{HOSTILE},0,10\n")
    scenario = {"nodes": {"file": "nodes.csv"}, "duration_s": 4, "traffic": {"interval_s": 0.1}}
    scenario |= {"mac": {"policy": "talker.py:Talker"}}
    crash = fault("crash", [HOSTILE], at_s=1, until_s=2)
    run(scenario | {"fault": [crash]}, runtime="inproc", out="run", baseline=True)
    assert cli.run("report", "run", "--out=export").returncode == 0
    open_report(page, "export")
    expect(page.locator("#verdict")).to_contain_text(f"Worst: node {HOSTILE} delivered")
    expect(page.locator("#verdict")).to_have_class("card mixed")
    expect(page.locator("#verdict p").first).to_contain_text("The network formed")
    expect(page.locator("#verdict")).to_be_in_viewport(ratio=1)
    expect(page.locator("#nodes td").first).to_have_text(HOSTILE)
    expect(page.locator("#faults")).to_contain_text("the same seed without faults")
    expect(page.locator("#console td").nth(2)).to_have_text(LINE)
    assert set(column("export/console.csv", "Line")) == {f"'{LINE}"}
    assert column("export/nodes.csv", "Node") == [HOSTILE, f"'{FORMULA}", "sink"]
    assert f">{FORMULA}<" in Path("export/routes.svg").read_text()


def test_a_site_with_no_map_and_a_comparison(cli, page):
    for routing in ("static", "direct"):
        keys = {"duration_s": 2, "traffic__interval_s": 0.1, "routing__policy": routing}
        run(nodes_scenario(line(3), **keys), runtime="inproc", out=routing)
    open_report(page, "static")
    expect(page.locator("header")).to_contain_text("routes told by the testbed")
    expect(page.locator("#routes")).to_contain_text("This is no map")
    expect(page.locator("#routes")).to_contain_text("Each line is a hop")
    assert cli.run("report", "static", "direct", "--out=both").returncode == 0
    open_report(page, "both")
    expect(page.locator("#verdict")).to_contain_text("Delivery is best in static")
    expect(page.locator("#losses")).to_contain_text("Frames: too weak")
    assert column("both/settings.csv", "") == ["routing.policy"]


def test_a_run_with_no_packets(page):
    run(nodes_scenario(line(2), duration_s=0.01), runtime="inproc", out="run")
    open_report(page, "run")
    expect(page.locator("#verdict p").last).to_have_text(
        "No packet was born; the nodes sent 0 frames."
    )
    expect(page.locator("#routes")).to_contain_text("no route is drawn")

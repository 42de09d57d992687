import json
import re
from pathlib import Path

import pytest
from playwright.sync_api import expect

from spatial_csma.cli import main
from spatial_csma.testing import Network
from tests.support.commands import wait_until
from tests.support.live import Api, fits_a_phone, start_live

pytestmark = pytest.mark.report

HOSTILE = "<img src=x onerror=alert(1)>"
BUSY = ["--set=traffic.interval_s=0.1", "--set=nodes.drift_ppm=40"]


def row_of(page, name):
    first = page.locator("td:first-child", has_text=re.compile(f"^{re.escape(name)}"))
    return page.locator("#list tbody tr", has=first)


def test_step_crash_restart_and_jam_on_a_map_during_a_real_mqtt_run(cli, page):
    # The odd one is at the map's centre.
    Path("site.csv").write_text(f"id,x,y\nwest,-9,0\n{HOSTILE},0,0\neast,9,0\n")
    site = ["--set=nodes.file=site.csv", "--set=duration_s=1e6"]
    process, url = start_live(cli, *site, *BUSY, "--paused", "--out=run", "--json")
    page.goto(url)
    expect(page.locator("#status")).to_have_text("paused")
    page.click("#step")
    expect(page.locator("#time")).to_have_text("0.1")
    expect(page.locator("#scale")).to_have_text(re.compile(r"^\d+ m$"))
    page.click("#map")
    expect(page.locator("#tooltip")).to_contain_text(f"Node {HOSTILE}: ")
    before = cli.agent(HOSTILE)
    page.click("#crash")
    expect(page.locator("#member-state")).to_contain_text("next step: crash")
    page.select_option("#speed", label="At most 1 \N{MULTIPLICATION SIGN}")
    page.click("#pause")
    expect(page.locator("#member-state")).to_contain_text("crashed, queue 0")
    expect(page.locator("#totals-note")).to_contain_text("Lost to: fault")
    expect(page.locator("#rate")).to_have_text(re.compile(r"^(0\.\d+|1(\.\d)?)$"))
    assert not before.is_running()
    page.click("#restart")
    expect(page.locator("#member-state")).to_contain_text(re.compile("listening|frame"))
    assert cli.agent(HOSTILE).pid != before.pid
    page.click("#jam")
    expect(page.locator("#jam")).to_have_text("Unjam")
    expect(page.locator("#totals-note")).to_contain_text("channel")
    assert fits_a_phone(page)

    process.terminate()
    summary = json.loads(cli.finish(process).stdout)
    expect(page.locator("#status")).to_have_text("stopped")
    expect(page.locator("#generated")).to_have_text(f"{summary['generated']:,}")
    assert cli.json("replay", "run")["digest"] == summary["digest"]


def test_a_site_with_no_map_has_a_list_that_ends_with_the_summarys_figures(cli, page):
    Path("levels.csv").write_text(f"src,dst,rssi\nA,{HOSTILE},-50\n{HOSTILE},A,-50\nA,b,-99\n")
    site = ["--set=channel.measurements=levels.csv", "--set=nodes.sink=A", "--set=warm_up_s=1.05"]
    how = ["--set=duration_s=5", "--runtime=inproc", "--paused", "--hold", "--out=run"]
    process, url = start_live(cli, *site, *BUSY, *how)
    page.goto(url)
    expect(page.locator("#site-note")).to_contain_text("This is no map")
    page.locator("#list").get_by_role("cell", name=HOSTILE).click()
    expect(page.locator("#member option:checked")).to_have_text(f"Node {HOSTILE}")
    assert fits_a_phone(page)
    page.click("#pause")
    wait_until(lambda: Api(url).state()["has_report"], "the end")

    summary = json.loads(Path("run/summary.json").read_text())
    assert summary["delivered"] and summary["dropped"]
    for node in summary["per_node"]:
        counts = [node["generated"], node["delivered"], sum(node["dropped"].values())]
        cells = row_of(page, node["id"]).locator("td:nth-child(n + 4)")
        expect(cells).to_have_text(list(map(str, counts)))
    expect(page.locator("#under-way")).to_have_text(str(summary["queued"]))
    page.click("#report")
    expect(page.locator("body")).to_contain_text(HOSTILE)
    process.terminate()
    assert cli.finish(process).returncode == 0


ECHO = """
from node_agent.nodes.macs.csma_ca import CsmaCa

class Echo(CsmaCa):
    def on_line(self, line):
        self.node.print("heard", line)
"""


def test_events_timeline_console_and_dragging_all_replay(cli, page):
    Path("site.csv").write_text("id,x,y\nwest,-9,0\nmiddle,0,0\neast,9,0\n")
    Path("echo.py").write_text(ECHO)
    site = ["--set=nodes.file=site.csv", "--set=mac.policy=echo.py:Echo", "--duration=12"]
    process, url = start_live(cli, *site, *BUSY, "--paused", "--hold", "--out=run", "--json")
    api = Api(url)
    page.set_viewport_size({"width": 1280, "height": 1400})
    page.goto(url)
    page.select_option("#step-size", "event")
    while not api.state()["routes"]:
        before = api.state()["time_s"]
        page.click("#step")
        wait_until(lambda then=before: api.state()["time_s"] > then, "an event")
    expect(page.locator("#frames tbody tr td:last-child")).to_have_text(["received"])
    for _ in range(4):
        page.click("#timeline-in")
    expect(page.locator("#timeline-span")).to_have_text("2.33 ms, up to now")
    page.hover("#timeline", position={"x": 600, "y": 30})
    expect(page.locator("#timeline-tooltip")).to_contain_text(
        re.compile("111 bytes from .* to west")
    )

    page.click("#map")
    page.fill("#line", HOSTILE)
    page.keyboard.press("Enter")
    box = page.locator("#map").bounding_box()
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x, y - 60, steps=4)
    page.mouse.up()
    page.click("#crash")
    expect(page.locator("#waiting button")).to_have_count(3)
    page.get_by_role("button", name="crash middle").click()
    expect(page.locator("#waiting button")).to_have_count(2)
    before = api.state()["time_s"]
    page.select_option("#step-size", "1")
    page.click("#step")
    expect(page.locator("#console")).to_contain_text(f"heard {HOSTILE}")
    wait_until(lambda: abs(api.state()["time_s"] - before - 1) < 1e-9, "a second")
    assert api.state()["points"][1][1] > 1 and not api.state()["down"]

    page.click("#jam")
    page.click("#step")
    page.click("#timeline-out", click_count=6)
    expect(page.locator("#totals-note")).to_contain_text("channel-never-clear")
    expect(page.locator("#verdict")).to_contain_text("Worst: node middle")
    page.click("#pause")
    expect(page.locator("#status")).to_have_text("finished")
    process.terminate()
    summary = json.loads(cli.finish(process).stdout)
    assert cli.json("replay", "run")["digest"] == summary["digest"]
    assert f"heard {HOSTILE}" in Path("run/serial.log").read_text()


def test_the_page_of_a_network_follows_the_nodes_that_a_test_adds(page):
    with Network({"nodes": {"count": 0}, "traffic": {"interval_s": 0.1}}, out="run") as net:
        page.goto(net.watch())
        expect(page.locator("#notice")).to_have_text("The run has no node yet.")
        net.add("sink", 0, 0)
        expect(page.locator("#list tbody tr")).to_have_count(1)
        net.add(HOSTILE, 5, 0)
        net.run(2)
        expect(page.locator("#time")).to_have_text("2.0")
        page.locator("#list").get_by_role("cell", name=HOSTILE).click()
        page.click("#crash")
        expect(page.locator("#member-state")).to_contain_text("next step: crash")
        net.add("late", 0, 5)
        net.run(1)
        expect(row_of(page, HOSTILE)).to_contain_text("crashed")
        expect(page.locator("#generated")).to_have_text(str(net.summary()["generated"]))
        assert net.is_down(HOSTILE)
    assert main(["replay", "run", "--out", "again"]) == 0

import json
import math
import re
from pathlib import Path

import pytest
from playwright.sync_api import expect

from spatial_csma import run
from tests.support.commands import ENDLESS, wait_until
from tests.support.live import Api, fits_a_phone, start_live
from tests.support.simulation import fault, policy_file, scenario_of

pytestmark = pytest.mark.report

HOSTILE = "<img src=x onerror=alert(1)>"
NO_ORACLE = ["--set=channel.control=faded", "--set=channel.knowledge=none"]
HELD = ["--runtime=inproc", "--paused", "--hold"]


def test_step_crash_and_restart_during_a_real_mqtt_run(cli, page):
    # The odd one is at the map's centre.
    Path("site.csv").write_text(f"id,x,y\nwest,-3,0\n{HOSTILE},0,0\neast,3,0\n")
    process, url = start_live(cli, "--set=layout.file=site.csv", ENDLESS, "--out=run", "--json")
    api = Api(url)
    page.goto(url)
    expect(page.locator("#status")).to_have_text("running")
    wait_until(lambda: api.state()["slot"] > 100, "some slots")
    page.click("#pause")
    expect(page.locator("#status")).to_have_text("paused")

    for _ in range(300):
        next_slot = api.state()["slot"] + 1
        page.click("#step")
        state = api.wait_for(next_slot)
        expect(page.locator("#timeline-title")).to_have_text(f"Inside slot {state['slot']:,}")
        if any(frame["role"] == "reply" for frame in state["timeline"]["frames"]):
            break
    decided = page.locator("#timeline tr.decided")
    expect(decided.locator(".chip")).to_have_text(["I", "I"])
    weight, harm, p = map(float, re.findall(r"= (-?[\d.]+)", decided.inner_text()))
    assert p == pytest.approx(1 / (1 + math.exp(harm - weight)), abs=0.01)

    expect(page.locator("#timeline-legend")).to_contain_text("heard a collision")
    expect(page.locator("#frames-part")).to_be_hidden()
    expect(page.locator("#legend").get_by_text("asleep")).to_be_hidden()

    page.hover("#map")
    expect(page.locator("#tooltip")).to_contain_text("Neighbours: west, east")
    page.click("#map")
    expect(page.locator("#member option:checked")).to_have_text(f"Link {HOSTILE}")
    before = cli.agent(HOSTILE)
    page.click("#crash")
    page.select_option("#speed", "50")
    page.click("#pause")
    expect(page.locator("#member-state")).to_have_text("crashed, queue 0")
    expect(page.locator("#queue-chart")).to_contain_text("crash")
    assert not before.is_running()
    page.click("#restart")
    expect(page.locator("#member-state")).to_contain_text(re.compile("acknowledged|silent|failed"))
    assert cli.agent(HOSTILE).pid != before.pid
    page.click("#jam")
    expect(page.locator("#jam")).to_have_text("Unjam")
    assert fits_a_phone(page)

    process.terminate()
    summary = json.loads(cli.finish(process).stdout)
    expect(page.locator("#status")).to_have_text("stopped")
    assert [fault["kind"] for fault in summary["faults"]] == ["crash", "jammer"]
    assert cli.json("replay", "run")["digest"] == summary["digest"]


def test_five_hundred_links(cli, page):
    process, url = start_live(
        cli, "--runtime=inproc", "--set=layout.links=500", "--slots=300", "--paused", "--hold"
    )
    page.goto(url)
    page.click("#step")
    expect(page.locator("#timeline tbody tr")).to_have_count(40)
    page.select_option("#member", "250")
    page.click("#zoom-in")
    expect(page.locator("#timeline tbody tr")).to_have_count(12)
    page.click("#pause")
    page.click("#report", timeout=120_000)
    expect(page.locator("#links tbody tr")).to_have_count(500)
    page.locator("#links th").first.click()
    expect(page.locator("#links th[aria-sort]").first).to_contain_text("Link")
    process.terminate()
    assert cli.finish(process).returncode == 0


def test_the_report_opens_offline_on_a_phone(page):
    result = run(
        scenario_of(slots=300, fault=[fault("stuck", [3], at=100, until=150)]), runtime="inproc"
    )
    page.context.set_offline(True)
    page.goto((result.path / "report.html").as_uri())
    assert (
        page.evaluate("[...document.images].map((image) => image.naturalWidth > 0)") == [True] * 7
    )
    assert fits_a_phone(page)
    with page.expect_download() as download:
        page.click("#links a")
    assert len(Path(download.value.path()).read_text().splitlines()) == 16


def test_a_measured_site_is_no_map_and_can_be_jammed(cli, page):
    Path("levels.csv").write_text(f"src,dst,rssi\n{HOSTILE},A,-50\n")
    site = ["--set=channel.measurements=levels.csv", "--set=radio.preset=802.15.4"]
    process, url = start_live(
        cli, *site, "--runtime=inproc", "--slots=200", "--paused", "--hold", "--out=run", "--json"
    )
    page.goto(url)
    expect(page.locator("#site-note")).to_contain_text("This is no map")
    page.click("#map")
    expect(page.locator("#member option:checked")).to_contain_text(HOSTILE)
    expect(page.locator("#scale")).to_be_hidden()
    page.click("#jam")
    page.click("#step")
    expect(page.locator("#jam")).to_have_text("Unjam")
    for text in ("13.12 ms", "66 % of airtime", "not charged"):
        expect(page.locator("#totals-card")).to_contain_text(text)
    assert fits_a_phone(page)
    page.click("#pause")
    page.click("#report")
    expect(page.locator("#layout")).to_contain_text(re.compile("no map.*A ring marks"))
    expect(page.locator("#links")).to_contain_text(HOSTILE)
    assert fits_a_phone(page)
    process.terminate()
    summary = json.loads(cli.finish(process).stdout)
    assert cli.json("replay", "run")["digest"] == summary["digest"]


def test_links_move_and_their_neighbours_change(cli, page):
    # In 1 s, node 1 goes from 1 km east of node 0 to just beside it. Node 2 is 1 km west.
    Path("walk.movements").write_text("0 1000 0\n0 2000 0 1 1010 0\n0 0 0\n")
    site = ["--set=layout.mobility=walk.movements", "--set=radio.neighbour_dbm=-85"]
    process, url = start_live(
        cli,
        *site,
        "--set=timing.slot_ms=500",
        "--runtime=inproc",
        "--slots=9",
        "--paused",
        "--hold",
    )
    page.goto(url)
    expect(page.locator("#scale")).to_have_text(re.compile(r"^[125]00 m$"))
    page.hover("#map")
    expect(page.locator("#tooltip")).to_contain_text(re.compile("Link 0.*Neighbours: none", re.S))
    Api(url).step(3)
    expect(page.locator("#site-note")).to_contain_text("At 1.00 s")
    expect(page.locator("#tooltip")).to_contain_text("Neighbours: 1")
    box = page.locator("#map").bounding_box()
    page.click("#map", position={"x": box["width"] / 2 + 10, "y": box["height"] / 2})
    expect(page.locator("#member option:checked")).to_have_text("Link 1")
    page.click("#pause")
    page.click("#report")
    expect(page.locator("#layout")).to_contain_text("motion over the run's 4.5 s")
    process.terminate()
    assert cli.finish(process).returncode == 0


def test_ends_bytes_powers_sleep_and_a_jammer_on_the_real_air(cli, page):
    """With no fading, the frame of the first link's receiver arrives at the level in the file."""
    levels = f"src,dst,rssi\n{HOSTILE},A,-50\nb,B,-55\nc,C,-50\nb,A,-71\n{HOSTILE},B,-80\n"
    Path("levels.csv").write_text(levels)
    Path("links.csv").write_text(f"id,tx,rx\n{HOSTILE},{HOSTILE},A\nb,b,B\nc,c,C\n")
    mine = policy_file("""
        mini_slots = 8

        async def control_slot(self, radio):
            if radio.link == 0:
                radio.send("<b>", data=b"<i>\\xff", at=2, end="receiver")
                radio.note(**{"<u>": 1})
                radio.decide(True)
            elif radio.link == 1:
                await radio.listen(until=8)
            else:
                radio.sleep(until=99)
    """)
    keys = ["channel.measurements=levels.csv", "layout.file=links.csv", "channel.fading=none"]
    keys += ["radio.preset=802.15.4", f"mac.policy={mine}", "traffic.rate=1.0"]
    process, url = start_live(cli, *(f"--set={key}" for key in keys), *NO_ORACLE, *HELD)
    api = Api(url)
    page.goto(url)
    api.step(2)
    expect(page.locator("#timeline-hint")).to_have_text("Asleep: c.")
    expect(page.locator("#legend").get_by_text("asleep")).to_be_visible()
    expect(page.locator("#frames td")).to_have_text(
        ["2", HOSTILE, "receiver", "<b>", "[3c 69 3e ff]", "b \N{MINUS SIGN}71.0 dBm"]
    )
    sender, listener = (page.locator("#timeline tbody tr").nth(row) for row in (0, 1))
    expect(sender.locator(".chip.receiver")).to_have_count(1)
    expect(sender).to_contain_text(re.compile("acknowledged \N{MINUS SIGN}50.0 dBm.*<u> = 1"))
    expect(listener.locator(".decoded")).to_have_attribute("title", re.compile("receiver.*71.0"))
    expect(page.locator("#timeline-legend")).to_contain_text("A sender hears nothing")
    expect(page.locator("#timeline-legend")).not_to_contain_text("heard a collision")
    expect(page.locator("#site-note")).to_contain_text("no agent is told")
    expect(page.locator("#energy-mj")).to_have_text(f"{api.state()['energy']['energy_mj']:.1f}")

    api.post("action", action="jam", link="b")
    api.step()
    expect(listener.locator(".collision")).to_have_count(8)
    expect(listener.locator(".collision").first).to_have_attribute("title", re.compile("55.0 dBm"))
    expect(page.locator("#frames .decoders")).to_have_text("nobody")
    page.select_option("#member", "2")
    expect(page.locator("#member-state")).to_have_text("asleep, queue 3, 0 mJ")
    expect(page.locator("#frames-hint")).to_contain_text("none")
    assert fits_a_phone(page)
    process.terminate()
    cli.finish(process)


def test_the_mini_slots_of_sensing_fit_a_laptop(cli, page):
    process, url = start_live(cli, "--set=mac.policy=sensing", *NO_ORACLE, *HELD)
    Api(url).step(30)
    page.goto(url)
    expect(page.locator("#timeline th.mini")).to_have_count(64)
    expect(page.locator("#timeline")).to_contain_text(re.compile(r"success = 1, harm = 0 → on"))
    grid = page.locator("#timeline").bounding_box()
    assert grid["x"] + grid["width"] <= page.viewport_size["width"] == 1280
    assert page.eval_on_selector("#timeline", "t => t.offsetWidth <= t.parentNode.clientWidth")
    assert fits_a_phone(page)
    process.terminate()
    cli.finish(process)

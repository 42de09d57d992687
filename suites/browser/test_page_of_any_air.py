"""What the live pages share: how a run stands, who is worst, and getting about the map."""

import json
import re
import signal
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.support.brokers import free_port
from tests.support.commands import ENDLESS, wait_until
from tests.support.live import Api, start_live
from tests.support.simulation import policy_file

AIRS = {"links": [ENDLESS], "nodes": ["--set=nodes.count=5", "--duration=1e8"]}
INPROC = "--runtime=inproc"


def view_of(page):
    return page.evaluate("JSON.parse(sessionStorage.view).map")


@pytest.mark.parametrize("air", AIRS)
def test_a_suspended_run_a_stopped_one_and_its_successor(cli, page, air):
    address = f"--live-address={free_port()}"
    process, url = start_live(cli, INPROC, address, *AIRS[air])
    page.goto(url)
    status = page.locator("#status")
    expect(status).to_have_text("running")
    process.send_signal(signal.SIGSTOP)
    expect(status).to_have_text("no answer")
    expect(page.locator("#pause")).to_be_disabled()
    process.send_signal(signal.SIGCONT)
    expect(status).to_have_text("running")
    process.send_signal(signal.SIGINT)
    cli.finish(process)
    expect(status).to_have_text("stopped")
    expect(page.locator("#notice")).to_contain_text("stopped by Ctrl-C")

    other = AIRS["nodes" if air == "links" else "links"]
    process, url = start_live(cli, INPROC, address, "--paused", *other)
    expect(page.locator("#notice")).to_contain_text("Another run has taken this port")
    page.goto(url.partition("#")[0])
    expect(status).to_have_text("no token")
    expect(page.locator("#notice")).to_contain_text("Open the full address")
    page.goto(url)
    expect(page.locator("#subtitle")).to_contain_text("5 nodes" if air == "links" else "15 links")
    expect(status).to_have_text("paused")
    process.kill()
    expect(status).to_have_text("no answer")


def test_a_run_that_waits_for_an_agent_says_so(cli, page):
    process, url = start_live(cli, "--set=layout.links=2", ENDLESS, "--set=timing.timeout_s=60")
    page.goto(url)
    expect(page.locator("#status")).to_have_text("running")
    cli.agent("1").suspend()
    expect(page.locator("#status")).to_have_text("waiting")
    cli.agent("1").resume()
    expect(page.locator("#status")).to_have_text("running")
    process.terminate()
    cli.finish(process)


def test_an_error_in_the_first_slot_is_held(cli, page):
    broken = policy_file("async def control_slot(self, radio):\n    1 / 0")
    process, url = start_live(cli, INPROC, "--hold", f"--set=mac.policy={broken}")
    page.goto(url)
    expect(page.locator("#status")).to_have_text("failed")
    expect(page.locator("#notice")).to_contain_text("ZeroDivisionError")
    process.terminate()
    assert cli.finish(process).returncode == 1


def test_the_worst_of_300_is_named_found_and_kept_in_view(cli, page):
    load = ["--set=layout.links=300", "--set=traffic.rate=0.5", "--slots=250", "--hold"]
    process, url = start_live(cli, INPROC, *load)
    page.goto(url)
    expect(page.locator("#status")).to_have_text("finished")
    api = Api(url)
    queues = api.state()["queues"]
    worst = queues.index(max(queues))
    said = f"Falling behind.*Longest queue: link {worst}, with {max(queues)} packets"
    expect(page.locator("#verdict")).to_have_text(re.compile(said))
    cells = page.locator("#list tbody tr:first-child td")
    expect(cells.first).to_have_text(str(worst))
    cells.first.click()
    page.keyboard.press("Tab")
    expect(page.locator("#list tbody tr").nth(1)).to_be_focused()
    page.hover("#map")
    expect(page.locator("#tooltip")).to_contain_text(f"Link {worst}:")
    page.locator("#list").get_by_role("button", name="Queue").click()
    expect(cells.nth(2)).to_have_text(str(min(queues)))

    seen = [view_of(page)]
    page.hover("#map")
    page.mouse.wheel(0, -300)
    wait_until(lambda: view_of(page)["zoom"] > seen[0]["zoom"], "the wheel")
    for key in ("ArrowLeft", "+"):
        seen.append(view_of(page))
        page.press("#map", key)
        assert view_of(page) != seen[-1]
    before, box = view_of(page), page.locator("#map").bounding_box()
    touch = page.context.new_cdp_session(page)
    for kind, gap in (("touchStart", 30), ("touchMove", 60), ("touchMove", 90), ("touchEnd", 0)):
        fingers = [{"x": box["x"] + 200 + side * gap, "y": box["y"] + 100} for side in (-1, 1)]
        touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers * bool(gap)})
    wait_until(lambda: view_of(page)["zoom"] > 2 * before["zoom"], "the pinch")

    page.mouse.move(0, 0)
    picture = page.locator("#map").evaluate("(map) => map.toDataURL()")
    page.reload()
    expect(page.locator("#member option:checked")).to_have_text(f"Link {worst}")
    expect(cells.nth(2)).to_have_text(str(min(queues)))
    assert page.locator("#map").evaluate("(map) => map.toDataURL()") == picture
    process.terminate()
    cli.finish(process)


def test_a_link_that_loses_its_shared_radio_had_decided_to_send(cli, page):
    Path("site.csv").write_text("id,tx,rx,x,y,rx_x,rx_y\na,hub,A,0,0,1,0\nb,hub,B,0,0,0,1\n")
    always = ["--set=mac.policy=aloha", "--set=mac.access=1", "--set=traffic.rate=1"]
    process, url = start_live(cli, INPROC, "--paused", "--set=layout.file=site.csv", *always)
    Api(url).step(3)
    page.goto(url)
    loser = page.locator("#timeline tbody tr", has_text="lost its shared radio")
    expect(loser.locator("b")).to_have_text("on")
    process.terminate()
    cli.finish(process)


def test_long_names_keep_what_tells_them_apart(cli):
    rows = "".join(f"warehouse-sensor-0{n},{n},0\n" for n in range(1, 7))
    Path("site.csv").write_text("id,x,y\n" + rows)
    process, url = start_live(cli, INPROC, "--paused", "--set=layout.file=site.csv")
    labels = json.loads(Api(url).request("api/layout")[1])["labels"]
    assert [label[-2:] for label in labels] == [f"0{n}" for n in range(1, 7)]
    assert max(map(len, labels)) <= 14
    process.terminate()
    cli.finish(process)

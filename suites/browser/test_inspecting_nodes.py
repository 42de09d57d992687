"""Finding out on the live page what a network of nodes did, and why."""

import json
import re
from collections import Counter
from pathlib import Path

import pytest
from playwright.sync_api import expect

from spatial_csma import load_scenario, run
from spatial_csma.nodes.results.summary import describe_cause
from spatial_csma.testing import Network
from tests.support.cooja import write_test
from tests.support.live import Api, fits_a_phone, start_live
from tests.support.node_files import scenario_file
from tests.support.nodes import fault, nodes_scenario, star
from tests.support.stacks import build_rfsim_node, typed

ROUTE, TREE = (0xB4, 0xBD, 0xCA), (0x7C, 0x3A, 0xED)
PIXELS_OF = """(map, colour) => {
  const { data } = map.getContext("2d").getImageData(0, 0, map.width, map.height);
  const isOfColour = (at) => colour.every((part, i) => data[at + i] === part);
  return data.filter((_, at) => at % 4 === 0 && isOfColour(at)).length;
}"""


def pixels_of(page, colour):
    return page.locator("#map").evaluate(PIXELS_OF, colour)


def choose(page, node):
    page.select_option("#member", label=f"Node {node}")


def paused(cli, page, scenario):
    file = str(scenario_file(scenario))
    process, url = start_live(cli, file, "--runtime=inproc", "--paused", "--out=run", "--json")
    page.goto(url)
    expect(page.locator("#status")).to_have_text("paused")
    return process, Api(url)


def test_the_keyboard_goes_through_the_list_and_out_of_it(page):
    with Network(nodes_scenario(star(2))) as net:
        page.goto(net.watch())
        rows = page.locator("#list tbody tr")
        rows.first.focus()
        page.keyboard.press("Tab")
        page.keyboard.press("Enter")
        expect(page.locator("#console-title")).to_have_text("Console of 1")
        for key, target in (
            ("Tab", rows.last),
            ("Tab", page.locator("#console")),
            ("Shift+Tab", rows.last),
        ):
            page.keyboard.press(key)
            expect(target).to_be_focused()


def test_the_line_that_is_clicked_is_the_one_withdrawn(cli, page):
    process, _ = paused(cli, page, nodes_scenario(star(1), duration_s=1))
    choose(page, 1)
    waiting = page.locator("#waiting button")
    for count, line in enumerate(("a", "b", "a"), 1):
        page.fill("#line", line)
        page.keyboard.press("Enter")
        expect(waiting).to_have_count(count)
    waiting.first.click()
    expect(waiting).to_have_text(["type 1: b ✕", "type 1: a ✕"])
    page.click("#pause")
    cli.finish(process)
    assert [each.line for each in load_scenario("run/scenario.toml").settings.serial] == ["b", "a"]


def test_an_idle_network_steps_to_its_faults_and_no_further(cli, page):
    crashes = [fault("crash", [1], at_s=3), fault("crash", [2], at_s=9e7)]
    scenario = nodes_scenario(star(2), traffic__model="none", duration_s=1e8, fault=crashes)
    process, api = paused(cli, page, scenario)
    page.select_option("#step-size", "event")
    page.click("#step", click_count=2)  # the MACs start at 0 s
    expect(page.locator("#time")).to_have_text("3.000001")
    page.click("#step")
    expect(page.locator("#status")).to_have_text("stepping")
    page.get_by_role("button", name="Pause").click()
    expect(page.locator("#status")).to_have_text("paused")
    assert 3 < api.state()["time_s"] < 9e7
    process.terminate()
    cli.finish(process)


def test_with_no_event_left_the_run_stays_and_says_so_until_there_is_one(cli, page):
    process, api = paused(cli, page, nodes_scenario(star(2), traffic__model="none"))
    page.select_option("#step-size", "event")
    page.click("#step", click_count=2)
    expect(page.locator("#notice")).to_contain_text("no event is due before the run's end")
    assert api.state()["time_s"] == 1e-6
    choose(page, 1)
    page.click("#crash")
    expect(page.locator("#waiting button")).to_have_count(1)
    page.click("#step")
    expect(page.locator("#member-state")).to_have_text("crashed, queue 0")
    expect(page.locator("#time")).to_have_text("0.000003")
    expect(page.locator("#notice")).to_be_hidden()
    process.terminate()
    cli.finish(process)


@pytest.mark.parametrize(
    "trouble", [fault("crash", [1]), fault("crash", [0]), fault("frame-loss", [0], probability=1)]
)
def test_an_arrow_goes_with_its_route_and_comes_back_with_it(page, trouble):
    faults = [trouble | {"at_s": 2, "until_s": 10}]
    keys = {"traffic__interval_s": 0.2, "duration_s": 20, "fault": faults}
    with Network(nodes_scenario(star(1), **keys)) as net:
        page.goto(net.watch())
        for seconds, time, has_arrow in ((2, "2.0", True), (7, "9.0", False), (4, "13.0", True)):
            net.run(seconds)
            expect(page.locator("#time")).to_have_text(time)
            assert (pixels_of(page, ROUTE) > 100) == has_arrow


def test_a_chosen_node_says_where_and_why_its_packets_were_lost(page):
    Path("line.csv").write_text("id,x,y,parent\nsink,0,0,\nrelay,20,0,sink\nfar,40,0,relay\n")
    faults = [fault("jammer", ["relay"], at_s=1, until_s=2), fault("crash", ["sink"], at_s=3)]
    scenario = {
        "nodes": {"file": "line.csv"},
        "routing": {"policy": "static"},
        "traffic": {"interval_s": 0.2},
        "fault": faults,
    }
    with Network(scenario) as net:
        page.goto(net.watch())
        net.run(5)
        expect(page.locator("#time")).to_have_text("5.0")
        choose(page, "far")
        rows = [row for row in net.packets().to_pylist() if row["origin"] == "far"]
        lost = Counter(
            (r["at"], r["fate"]) for r in rows if r["fate"] not in ("delivered", "queued")
        )
        assert {at for at, _ in lost} == {"far", "relay"}
        for (at, cause), count in lost.items():
            said = f" {count} at node {at} ({describe_cause(cause)})"
            expect(page.locator("#losses")).to_contain_text(said)
        choose(page, "sink")
        expect(page.locator("#losses")).to_be_hidden()


def test_the_timeline_goes_to_a_time_or_a_fault_and_a_long_bar_has_its_own_length(page):
    crash = fault("crash", [0], at_s=2, until_s=3)
    with Network(
        nodes_scenario(star(1), traffic__model="none", duration_s=20, fault=[crash])
    ) as net:
        net.run(0.5)
        page.goto(net.watch())
        net.run(7.5)
        span, tooltip = page.locator("#timeline-span"), page.locator("#timeline-tooltip")

        def hover_until(text):
            page.locator("#timeline").scroll_into_view_if_needed()
            for x in range(150, 450):  # the rows of a new view take a moment to arrive
                page.hover("#timeline", position={"x": x, "y": 30})
                if text in tooltip.text_content():
                    return
            pytest.fail(tooltip.text_content())

        hover_until("5 s so far, from 3.000000 s")
        page.select_option("#timeline-fault", label="2 s: crash of 0 begins")
        expect(span).to_have_text("100 ms, up to 2.050000 s")
        hover_until("1.5 s from 0.500000 s")
        for time, end in (("6.5", "6.550000"), ("9", "6.550000")):
            page.fill("#jump-time", time)
            page.keyboard.press("Enter")
            expect(span).to_have_text(f"100 ms, up to {end} s")
        assert "8" in page.locator("#jump-time").evaluate("(input) => input.validationMessage")
        expect(page.locator("#timeline-fault option:checked")).to_have_text("Go to a fault")
        assert fits_a_phone(page)


def test_a_collision_names_the_other_frame(page):
    with Network(nodes_scenario(star(2, hidden=True), traffic__interval_s=0.01)) as net:
        page.goto(net.watch())
        net.run(1)
        frames = net.frames().to_pylist()
        lost = next(each for each in reversed(frames) if each["fate"] == "collision")
        row = page.locator(
            "#frames tbody tr", has=page.get_by_text(f"{lost['start_us'] / 1e6:.6f}", exact=True)
        )
        others = [
            f"collision with .* from {each['sender']} to 0, sent at {each['start_us'] / 1e6:.6f} s"
            for each in frames
            if each is not lost
            and each["start_us"] < lost["end_us"]
            and lost["start_us"] < each["end_us"]
        ]
        expect(row).to_contain_text(re.compile("|".join(others)))


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    return build_rfsim_node(tmp_path_factory.mktemp("built") / "ot-cli-ftd")


def states_of(page):
    return page.locator("#list tbody td:nth-child(2)")


def test_a_tree_is_drawn_from_frames_and_watching_it_changes_no_digest(cli, page, stack):
    lines = [typed("1", 0.1, "send 1 udp"), typed("2", 0.3, "send 2 udp")]
    keys = {"serial": lines, "fault": [fault("crash", [1], at_s=1.5)], "duration_s": 3}
    scenario = nodes_scenario(star(3), nodes__firmware=stack, **keys)
    process, api = paused(cli, page, scenario)
    expect(page.locator("#verdict")).to_contain_text("packets are not counted here")
    assert pixels_of(page, TREE) == 0
    page.select_option("#step-size", "1")
    page.click("#step")
    expect(page.locator("#time")).to_have_text("1.0")
    expect(states_of(page)).to_contain_text(["root, ", "router, ", "leaf, "])
    expect(page.locator("#verdict")).to_contain_text("Outside the tree: node 3.")
    expect(page.locator("#list tbody td").last).to_have_text("\N{EN DASH}")
    assert api.state()["parents"] == [[1, 0], [2, 1]]
    with_arrows = pixels_of(page, TREE)
    page.click("#step")
    expect(page.locator("#time")).to_have_text("2.0")
    assert 0 < pixels_of(page, TREE) < with_arrows / 2  # the root's ring is left
    expect(states_of(page)).to_contain_text(["root, ", "crashed", "cut off, "])
    expect(page.locator("#status")).to_have_text("paused")
    page.click("#pause")
    digest = json.loads(cli.finish(process).stdout)["digest"]
    assert digest == run(load_scenario(scenario), runtime="inproc").summary["digest"]


def test_roles_come_from_statuses_before_the_page_opened_and_from_added_nodes(page, stack):
    with Network({"nodes": {"count": 0, "firmware": stack}}) as net:

        def attach(node, *statuses):
            for status in statuses:
                net.type(node, f"push {status}")
            net.run(1)

        net.add("1", 0, 0)
        net.add("2", 10, 0)
        attach("2", "role=4")
        attach("1", f"rloc16={0x801}", "role=2")
        page.goto(net.watch())
        expect(page.locator("#verdict")).to_contain_text("Roles: child (1), leader (1).")
        choose(page, 1)
        expect(page.locator("#member-state")).to_contain_text("its parent is 2")
        net.add("3", 5, 5)
        attach("3", "role=1")
        expect(page.locator("#verdict")).to_contain_text("Outside the tree: node 3.")
        attach("3", "role=3")
        expect(states_of(page)).to_contain_text(["child, ", "leader, ", "router, "])


def test_a_scripts_run_can_be_stepped_and_watched_but_not_steered(cli, page):
    file = str(write_test("TIMEOUT(3500, log.testOK()); for (;;) YIELD();"))
    process, url = start_live(cli, file, "--paused", "--out=run", "--json")
    page.goto(url)
    expect(page.locator("#status")).to_have_text("paused")
    choose(page, 1)
    page.click("#crash")
    expect(page.locator("#waiting button")).to_have_count(1)
    page.select_option("#step-size", "event")
    page.click("#step")
    expect(page.locator("#notice")).to_contain_text("a test's script is in charge")
    page.select_option("#step-size", "1")
    page.click("#step")
    expect(page.locator("#time")).to_have_text("1.000002")
    expect(page.locator("#console")).to_contain_text("beacon 1, boot 1")
    Api(url).post("pause", paused=False)
    digest = json.loads(cli.finish(process).stdout)["digest"]
    assert digest == run(load_scenario(file), runtime="inproc").summary["digest"]

import json
import re
from pathlib import Path

from playwright.sync_api import expect

from tests.support.commands import wait_until
from tests.support.live import Api, fits_a_phone, start_live

HOSTILE = "<img src=x onerror=alert(1)>"
BUSY = ["--set=traffic.interval_s=0.1", "--set=nodes.drift_ppm=40"]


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
    expect(page.locator("#node-state")).to_contain_text("next step: crash")
    page.select_option("#speed", label="At most 1 \N{MULTIPLICATION SIGN}")
    page.click("#pause")
    expect(page.locator("#node-state")).to_contain_text("crashed, queue 0")
    expect(page.locator("#packets-note")).to_contain_text("Lost to: fault")
    expect(page.locator("#rate")).to_have_text(re.compile(r"^(0\.\d+|1(\.\d)?)$"))
    assert not before.is_running()
    page.click("#restart")
    expect(page.locator("#node-state")).to_contain_text(re.compile("listening|frame"))
    assert cli.agent(HOSTILE).pid != before.pid
    page.click("#jam")
    expect(page.locator("#jam")).to_have_text("Unjam")
    expect(page.locator("#packets-note")).to_contain_text("channel")
    assert fits_a_phone(page)

    process.terminate()
    summary = json.loads(cli.finish(process).stdout)
    expect(page.locator("#status")).to_have_text("finished")
    expect(page.locator("#generated")).to_have_text(f"{summary['generated']:,}")
    assert cli.json("replay", "run")["digest"] == summary["digest"]


def test_a_site_with_no_map_is_a_list_that_ends_with_the_summarys_figures(cli, page):
    Path("levels.csv").write_text(f"src,dst,rssi\nA,{HOSTILE},-50\n{HOSTILE},A,-50\nA,b,-99\n")
    site = ["--set=channel.measurements=levels.csv", "--set=nodes.sink=A", "--set=warm_up_s=1.05"]
    how = ["--set=duration_s=5", "--runtime=inproc", "--paused", "--hold", "--out=run"]
    process, url = start_live(cli, *site, *BUSY, *how)
    page.goto(url)
    expect(page.locator("#map")).to_be_hidden()
    page.get_by_role("cell", name=HOSTILE).click()
    expect(page.locator("#node option:checked")).to_have_text(f"Node {HOSTILE}")
    assert fits_a_phone(page)
    page.click("#pause")
    wait_until(lambda: Api(url).state()["has_report"], "the end")

    summary = json.loads(Path("run/summary.json").read_text())
    assert summary["delivered"] and summary["dropped"]
    for row, node in enumerate(summary["per_node"]):
        counts = [node["generated"], node["delivered"], sum(node["dropped"].values())]
        cells = page.locator("#list tbody tr").nth(row).locator("td:nth-child(n + 4)")
        expect(cells).to_have_text(list(map(str, counts)))
    expect(page.locator("#under-way")).to_have_text(str(summary["queued"]))
    page.click("#report")
    expect(page.locator("body")).to_contain_text(HOSTILE)
    process.terminate()
    assert cli.finish(process).returncode == 0

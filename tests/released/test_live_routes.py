import json
import sys
from pathlib import Path

import pytest

from tests.support.commands import Commands, wait_until
from tests.support.live import Api
from tests.support.released import RELEASES, breaks, pinned

pytestmark = pytest.mark.report


def observe(_commit=None):
    """A program steers a run through every route."""
    arguments = ["--runtime=inproc", "--paused", "--hold", "--slots=8", "--set=layout.links=4"]
    with Commands(Path.cwd()) as cli:
        process = cli.start("-Pm", "spatial_csma", "run", *arguments, program=sys.executable)
        try:
            return _steer(Api(process.stderr.readline().split()[-1]))
        finally:
            process.terminate()
            cli.finish(process)


def _steer(api):
    seen = {"layout": json.loads(api.request("api/layout")[1])}
    wait_until(lambda: api.state()["phase"] == "running", "the start")
    api.step()
    for actions in (("crash", "jam"), ("restart", "unjam")):
        for action in actions:
            api.post("action", action=action, link="1")
        state = api.step(2)
        seen[actions[0]] = state | {"rate": "rate" in state}
    api.post("speed", limit=1000)
    api.post("pause", paused=False)
    wait_until(lambda: api.state()["has_report"], "the report")
    pages = ("", "plotly.min.js", "report.html")
    return seen | {"pages": {f"/{page}": api.status(page) for page in pages}}


def test_the_routes_take_and_give_the_same():
    seen = observe()
    for commit in RELEASES:
        assert breaks(pinned(commit, "live_routes"), seen) == []

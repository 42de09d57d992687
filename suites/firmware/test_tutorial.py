import os
import re
from pathlib import Path

import pandas as pd
import pytest

from tests.support.commands import COMMAND, ROOT


@pytest.mark.report
def test_the_tutorial_runs_as_written_and_shows_what_it_says(cli):
    page = (ROOT / "docs/python-mac.md").read_text().partition("## The interface")[0]
    for name, code in re.findall(r'```python title="(.*?)"\n(.*?)```', page, re.S):
        Path(name).write_text(code)
    script = "".join(re.findall(r"```sh\n(.*?)```", page, re.S))
    finished = cli.run(
        "-ec", script, program="sh", env={"PATH": f"{COMMAND.parent}:{os.environ['PATH']}"}
    )
    assert finished.returncode == 0, finished.stderr
    mine_light, mine_heavy, spatial_light, spatial_heavy = pd.read_csv(
        "comparison/means.csv"
    ).itertuples()
    assert mine_light.mean_queue < spatial_light.mean_queue / 5
    assert (mine_heavy.verdict, spatial_heavy.verdict) == ("unstable", "stable")
    assert Path("comparison/mean_queue.png").exists()
    spread = pd.read_csv("spread/means.csv")
    assert set(spread.verdict) == {"stable"}
    assert "falls from {:.1f} to {:.1f}.".format(*spread.mean_queue.iloc[[0, -1]]) in page
    assert spread["note.backoff"].is_monotonic_increasing
    assert Path("spread/note_backoff.png").exists()

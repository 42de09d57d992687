"""Whole studies by the command, from a scenario to its figures."""

import re
from pathlib import Path

import pandas as pd
import pytest
from matplotlib.image import imread

import spatial_csma
from tests.support.commands import ROOT


def words_in(figure):
    return " ".join(re.findall(r">([^<>]+)</text>", Path(figure).read_text()))


@pytest.mark.report
def test_the_manuals_fault_study(cli):
    study = [ROOT / "examples/nodes/jammed.toml", "--vary=mac.policy=csma-ca,tsch", "--baseline"]
    finished = cli.run("sweep", *study, "--seeds=2", "--size=3.5x3.5in", "--out=s")
    assert (finished.returncode, "warning" in finished.stderr) == (0, False), finished.stderr
    assert "tsch - csma-ca" in finished.stdout
    assert Path("s/means.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    costs = pd.read_csv("s/means.csv", index_col="mac.policy")["fault1.cost.delivery_ratio"]
    assert costs["csma-ca"] > 0.6
    assert abs(costs["tsch"]) < 0.05
    for words in ("jammer, 150 to 210 s", "(ms)", "csma-ca", "tsch", "without faults", "2 seeds"):
        assert words in words_in("s/timeline.svg")
        assert words in words_in("s/fault1.svg")
    assert imread("s/timeline.png").shape[:2] == (1050, 1050)


@pytest.mark.report
def test_the_highest_load_is_checked_on_new_seeds_and_lies_below_capacity(cli):
    search = ["sweep", "--highest-load=mean_queue=20", "--vary=mac.policy=spatial-csma,q-csma"]
    search += ["--slots=5000", "--seeds=2", "--out=s"]
    found, capacity = cli.json(*search), spatial_csma.capacity()
    spatial, q_csma = found["means"]
    assert spatial["search"] == q_csma["search"] == "checked"
    assert max(spatial["mean_queue"], q_csma["mean_queue"]) <= 20
    assert 0.1 < q_csma["traffic.rate"] < spatial["traffic.rate"] < capacity["sir"]
    assert {(row["slots"], row["seed"]) for row in found["points"]} == {(20_000, 3), (20_000, 4)}
    assert "mean_queue at most 20" in words_in("s/highest_load.svg")
    journal = Path("s/journal.jsonl").read_text()
    assert cli.json(*search) == found
    assert Path("s/journal.jsonl").read_text() == journal

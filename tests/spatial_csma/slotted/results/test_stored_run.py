import hashlib
import shutil
import struct
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import astuple

from spatial_csma import InputError, load_result, run
from spatial_csma.results import parquet_series
from spatial_csma.results.delays import DelayHistogram
from spatial_csma.results.result import write_summary
from spatial_csma.running import summarise
from spatial_csma.slotted import recorder
from spatial_csma.slotted.results import tally
from tests.support.simulation import TRIANGLE, policy, scenario_of


@pytest.fixture
def result(monkeypatch):
    monkeypatch.setattr(parquet_series, "_ROWS_PER_FILE", 5000)
    monkeypatch.setattr(recorder, "_BLOCK_CELLS", 2000)
    scenario = scenario_of(slots=701, traffic__model="poisson", traffic__buffer=8)
    return run(scenario, runtime="inproc", out="run")


def test_pandas_and_polars_open_the_trace_in_one_line(result):
    assert len(list(Path("run/trace").iterdir())) > 1
    assert len(pd.read_parquet("run/trace")) == len(pl.read_parquet("run/trace")) == 701 * 15
    assert result.trace().to_pandas().equals(pd.read_parquet("run/trace"))


def test_the_summary_follows_from_the_trace(result):
    rows, summary = pd.read_parquet("run/trace"), result.summary
    cells = (struct.pack("<??I", r.sent, r.acked, r.queue) for r in rows.itertuples())
    assert summary["digest"] == hashlib.sha256(b"".join(cells)).hexdigest()
    assert summary["mean_queue"] == pytest.approx(rows[rows.slot >= 350].queue.mean())
    assert summary["delay"]["mean"] == pytest.approx(rows.delay.mean())
    assert summary["delay"]["p50"] == rows.delay.quantile(0.5, interpolation="higher")
    assert summary["per_link"][11]["delivered"] == rows[rows.link == "11"].delivered.sum()
    assert summary["dropped"] == {"overflow": rows.dropped.sum()}
    assert summary["arrived"] == summary["delivered"] + summary["queued"] + rows.dropped.sum()
    assert (rows.queue.max(), summary["violations"]) == (8, [])


@pytest.mark.parametrize("counted", [100, 546, 600])
def test_a_run_opens_although_its_trace_grows_meanwhile(result, monkeypatch, counted):
    write_summary(result.path, result.summary | {"status": "running"})
    keys = {"slots": counted, "traffic__model": "poisson", "traffic__buffer": 8}
    expected = summarise(scenario_of(**keys))
    monkeypatch.setattr(tally, "count_slots", lambda *_: counted)
    summary = load_result("run").summary
    for key in ("slots", "digest", "per_link", "timeline"):
        assert summary[key] == expected[key]


def test_a_folder_runs_again_anywhere():
    first = run(
        scenario_of(TRIANGLE, slots=50, mac__policy=policy("FixedWeights")), runtime="inproc"
    )
    Path("layout.csv").unlink()
    moved = load_result(shutil.move(first.path, "elsewhere"))
    assert moved.summary == first.summary
    assert "/" not in (moved.path / "scenario.toml").read_text()
    assert run(moved.scenario, runtime="inproc").summary["digest"] == first.summary["digest"]


def test_a_result_is_never_overwritten(result):
    before = Path("run/summary.json").read_bytes()
    for taken in ("run", "run/summary.json"):
        with pytest.raises(InputError, match="never overwritten"):
            run(runtime="inproc", out=taken)
    assert Path("run/summary.json").read_bytes() == before
    assert len({run({"slots": 1}, runtime="inproc").path for _ in range(3)}) == 3


def test_opening_what_is_no_result():
    with pytest.raises(InputError, match="holds no result"):
        load_result("absent")
    Path("summary.json").write_text('{"format_version": 99}')
    with pytest.raises(InputError, match="newer"):
        load_result(".")
    Path("summary.json").write_text("{")
    with pytest.raises(InputError, match="damaged"):
        load_result(".")


@given(st.lists(st.integers(1, 127) | st.integers(1, 2**31 - 1), min_size=1))
def test_delay_percentiles_are_within_one_percent(delays):
    histogram = DelayHistogram(1)
    histogram.add(np.zeros(len(delays), np.intp), np.array(delays))
    exact = np.percentile(delays, [50, 95, 99], method="inverted_cdf")
    assert list(astuple(histogram.delay(None, 0))[1:]) == pytest.approx(exact, rel=0.01)

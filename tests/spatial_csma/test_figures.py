import csv
import json
import re
import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from spatial_csma import InputError, load_result
from spatial_csma.results.figures import Figure, FigureTable
from tests.support.commands import ROOT

STORED = ROOT / "tests/stored"
DECLARATION = '"Newcomer": [Figure("novel", "Novel label", "{} novelties").swept()],'
# It runs in the copy's folder, and so imports the copy. Plots are laid out, but not saved.
COMMANDS = """
import json, sys
from spatial_csma import plotting
from spatial_csma.cli import main

plotting.svg_of = lambda *_: b"<svg/>"
plotting.save = lambda figure, folder, name: (folder / name).write_text(figure.axes[0].get_ylabel())
for arguments in json.loads(sys.argv[1]):
    assert main(arguments) == 0, arguments
"""


def insert_after(path, anchor, line):
    before, found, after = path.read_text().partition(anchor)
    indent = re.match(r"\n *", after)[0]
    path.write_text(before + found + indent + line + after)


@pytest.mark.report
def test_a_new_figure_takes_two_files_and_shows_everywhere():
    """As docs/architecture.md describes it, in a copy of the package."""
    results = Path(shutil.copytree(ROOT / "spatial_csma", "spatial_csma"), "nodes/results")
    keys = ["--set=nodes.count=2", "--duration=2"]
    insert_after(results / "tally.py", "digest.hexdigest(),", '"novel": 4242,')
    insert_after(
        results / "summary.py", 'Every runtime has the same number."""', "novel: int | None = None"
    )
    insert_after(results / "summary.py", ": Panel = {", DECLARATION)
    commands = [
        ["run", *keys, "--set=traffic.model=saturated", "--runtime=inproc", "--out=new"],
        ["report", "new", str(STORED / "b3eeda2/nodes"), "--out=both"],
        [
            "sweep",
            *keys,
            "--vary=channel.sir_threshold_db=5,9",
            "--seeds=1",
            "--jobs=1",
            "--out=sweep",
        ],
        ["report", str(STORED / "b3eeda2/sweep-of-nodes"), "--out=old-sweep"],
    ]
    done = subprocess.run(
        [sys.executable, "-c", COMMANDS, json.dumps(commands)], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert re.search(r"Newcomer +4242 novelties", done.stdout)
    assert "<dt>Novel label</dt><dd>4,242</dd>" in Path("new/report.html").read_text()
    assert "Novel label,4242,\n" in Path("both/figures.csv").read_text()
    assert re.search(r"Novel\s+label[^±]*4,242\.00", done.stdout)
    assert Path("sweep/novel").read_text() == "Novel label"
    for table in ("points", "means"):
        with Path(f"sweep/{table}.csv").open(encoding="utf-8-sig") as file:
            assert [float(row["novel"]) for row in csv.DictReader(file)] == [4242, 4242]


def test_the_terminal_rounds_no_small_figure_to_nothing():
    line = [Figure(key, words="{:.3f};") for key in "abcd"]
    lists = dict.fromkeys(["columns", "averaged", "member_columns", "offered", "over_time"], "")
    table = FigureTable({"panel": {"Line": line}}, [], recovery=[], **lists)
    lines = table.lines(SimpleNamespace(a=0.0003, b=0.0, c=0.25, d=None))
    assert lines == {"panel": {"Line": "0.0003;0.000;0.250;"}}


def test_a_summary_with_a_wrong_value_is_refused_with_its_place():
    file = Path(shutil.copytree(STORED / "b3eeda2/nodes", "run"), "summary.json")
    summary = json.loads(file.read_text())
    summary["per_node"][1]["delivered"] = "many"
    file.write_text(json.dumps(summary))
    with pytest.raises(InputError, match=r"run is damaged.*per_node\[1\]\.delivered"):
        load_result("run")

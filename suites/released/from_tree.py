"""`python from_tree.py TREE MODULE ARGUMENT...` runs a module from that source tree only."""

import os
import runpy
import sys
from importlib.util import find_spec
from pathlib import Path

tree, module, *sys.argv[1:] = sys.argv[1:]
sys.path.insert(0, tree)
os.environ["PYTHONPATH"] = tree  # for its children
for package in ("air_interface", "channel_emulator", "node_agent", "spatial_csma"):
    origin = find_spec(package).origin
    assert Path(origin).parents[1] == Path(tree), f"{package} comes from {origin}"
runpy.run_module(module, run_name="__main__", alter_sys=True)

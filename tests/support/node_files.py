"""Scenarios of nodes as files, for the command."""

from pathlib import Path

import tomli_w


def scenario_file(scenario):
    Path("nodes.toml").write_text(tomli_w.dumps(scenario))
    return "nodes.toml"

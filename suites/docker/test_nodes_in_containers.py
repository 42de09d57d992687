import os
import shutil
from pathlib import Path

import pytest

from spatial_csma import run
from tests.support.brokers import free_port
from tests.support.compose import Checkout
from tests.support.deployed_nodes import ABSENCES, MAC, ROUTING, chain, digest_in_process

pytestmark = pytest.mark.timeout(1200)


def test_the_runtime_gives_the_same_digest_through_absences():
    summary = run(chain(own_files=True, fault=ABSENCES), runtime="docker").summary
    assert summary["digest"] == digest_in_process("chain.toml")


def test_compose_runs_nodes_with_a_users_mac_and_routing(tmp_path, engine):
    expected = digest_in_process(chain(own_files=True, fault=ABSENCES))
    variables = {"NODES": 4, "SCENARIO": "chain.toml", "POLICY": MAC, "ROUTING": ROUTING}
    owner = 1234 if os.geteuid() == 0 else None
    with Checkout(tmp_path / "checkout", engine.client, owner) as checkout:
        for file in ("chain.toml", "own.py", *Path().glob("levels-*.csv")):
            shutil.copy(file, checkout.folder)
        checkout.start("up", LIVE_PORT=free_port(), **variables)
        checkout.wait_for("The page stays up")
        (summary,) = checkout.summaries()
        assert (summary["digest"], len(checkout.containers())) == (expected, 6)

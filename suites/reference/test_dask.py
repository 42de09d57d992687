from pathlib import Path

import pytest
from distributed import LocalCluster

from spatial_csma import RunError
from spatial_csma.experiments import workers
from spatial_csma.experiments.points import pack
from tests.support.brokers import free_port
from tests.support.commands import error_line, wait_until
from tests.support.helped import helped_policy
from tests.support.simulation import policy_file, scenario_of


def test_a_sweep_on_real_dask_workers_gives_the_same_table(cli):
    mine = policy_file("""
        async def control_slot(self, radio):
            import distributed
            if self.settings["window"] == 99:
                distributed.get_worker()  # raises anywhere else
            radio.decide(radio.random() < 0.3)
    """)
    arguments = ["sweep", f"--vary=mac.policy=spatial-csma,{mine}", "--seeds=3", "--slots=200"]
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_port": 0}
    with LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **options) as cluster:
        dask = f"--dask={cluster.scheduler_address}"
        assert cli.json(*arguments, dask)["points"] == cli.json(*arguments)["points"]
        assert cli.run(*arguments, "--set=mac.window=99", dask).returncode == 0
        assert cli.run(*arguments, "--set=mac.window=99").returncode == 1
        helped = ["sweep", f"--set=mac.policy={helped_policy()}", "--slots=20", "--out=helped"]
        assert cli.run(*helped, "--set=layout.links=1", "--seeds=3", dask).returncode == 0
    assert Path("helped/prints.log").read_text().count("\nlink 0 has None\n") == 3


def test_a_sweep_does_not_wait_for_ever_once_its_workers_have_gone(monkeypatch):
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_port": 0}
    with (
        LocalCluster(n_workers=1, processes=False, protocol="tcp://", **options) as cluster,
        workers.open_workers(dask=cluster.scheduler_address) as pool,
    ):
        cluster.scale(0)
        wait_until(lambda: not cluster.scheduler.workers, "the worker to go")
        monkeypatch.setattr(workers, "_NO_WORKER_S", 1)
        with pytest.raises(RunError, match="has had no worker"):
            list(workers.run_all(pool, [(0, pack(scenario_of(slots=10)))]))


def test_an_absent_scheduler_is_one_line(cli):
    failed = cli.run("sweep", f"--dask=tcp://127.0.0.1:{free_port()}")
    assert "cannot reach the Dask scheduler" in error_line(failed, 1)

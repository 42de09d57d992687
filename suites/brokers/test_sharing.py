"""More on one broker than a run needs: a second run, or a surplus agent."""

from tests.support.brokers import embedded_broker
from tests.support.commands import wait_until

SMALL = ["--set=layout.links=3", "--slots=60"]


def test_two_runs_on_one_broker_do_not_meet(cli):
    variants = [
        ["--set=mac.updates=single", "--set=mac.weight=log1p", "--set=traffic.model=bursty"],
        ["--set=mac.weight=loglog", "--set=traffic.model=poisson", "--set=traffic.buffer=2"],
    ]
    with embedded_broker() as broker:
        shared = ["run", *SMALL, "--json", f"--broker={broker}"]
        started = [cli.start(*shared, *variant, env=broker.environment()) for variant in variants]
        summaries = [cli.json_of(process) for process in started]
    for summary, variant in zip(summaries, variants, strict=True):
        assert summary["digest"] == cli.json("run", *SMALL, *variant, "--runtime=inproc")["digest"]
        assert set(summary["transport"]["rejected"]) <= {"stale"}


def test_one_command_starts_several_agents_and_the_surplus_is_told_so(cli):
    with embedded_broker() as broker:
        group = cli.start("agent", "--count=4", env=broker.environment())
        wait_until(lambda: len(cli.processes("node_agent")) == 4, "four agents")
        summary = cli.json("emulator", *SMALL, "--slots=2000", env=broker.environment())
        agents = cli.finish(group)
    assert "too many agents: 4 came for 3 links" in summary["warnings"][0]["message"]
    assert "too many agents: 4 came for 3 links" in agents.stderr
    assert (agents.returncode, summary["status"]) == (1, "complete")

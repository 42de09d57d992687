import re
import subprocess

from tests.support.commands import ROOT


def lanes(*commands):
    command = [ROOT / ".ci/two-lanes", *commands]
    return subprocess.run(command, capture_output=True, text=True, timeout=60)


def test_a_failure_stops_nothing_and_fails_the_whole():
    done = lanes("echo $((6 * 7)) >&2; exit 3", "true", "echo $((7 * 7))", "kill -9 $$")
    assert done.returncode == 1
    assert {"42", "49"} <= set(done.stdout.splitlines())
    verdicts = re.findall(r"^(\w+) +\d+:\d\d .* CPU", done.stdout, re.M)
    assert sorted(verdicts) == ["FAILED", "FAILED", "ok", "ok"]


def test_the_first_and_the_last_run_side_by_side():
    assert (
        lanes("mkfifo pipe; cat pipe", "true", "until [ -p pipe ]; do :; done; :>pipe").returncode
        == 0
    )

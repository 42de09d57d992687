from pathlib import Path

from spatial_csma import load_result
from tests.support.brokers import tool
from tests.support.commands import ENDLESS, error_line


def test_a_full_disk_is_a_clear_error_and_earlier_results_open(cli):
    Path("small").mkdir()
    script = 'mount -t tmpfs -o size=600k none small; "$@"; code=$?; cp -r small/run .; exit $code'
    private_mounts = [tool("unshare"), "-m", "sh", "-c", script, "sh"]
    failed = cli.run("run", ENDLESS, "--runtime=inproc", "--out=small/run", prefix=private_mounts)
    assert "No space left on device" in error_line(failed, 1)
    assert load_result("run").summary["slots"] > 1000

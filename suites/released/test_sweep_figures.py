from pathlib import Path

import pytest

from tests.released.test_stored import resume_sweep
from tests.support.released import FIRST


@pytest.mark.report
def test_a_resumed_sweep_draws_the_points_that_a_release_finished():
    resume_sweep(FIRST)
    for name in ("throughput", "mean_queue", "fault1", "timeline"):
        assert Path(f"out/{name}.png").read_bytes().startswith(b"\x89PNG")

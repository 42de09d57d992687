"""The ways to run a scenario of any air. Each has a `run(job)`. An air can add its own."""

SHARED_RUNTIMES = {name: f"{__name__}.{name}" for name in ("processes", "inproc", "docker", "qemu")}
RUNTIMES = (*SHARED_RUNTIMES, "kernel")
"""The runtimes of all airs, listed here so that `--help` need load no air."""

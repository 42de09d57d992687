"""The ways to run a scenario. Each module here named in RUNTIMES has a `run(job)`."""

RUNTIMES = ("processes", "inproc", "docker", "kernel", "qemu")

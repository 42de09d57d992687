"""A real Docker engine and Compose for the tests.

An engine that already answers is used as it is, with the public base images. Otherwise, as root,
one is started in a network namespace of its own. That one reaches no registry, so its base image
is made with debootstrap and holds the wheels that builds need.
"""

import contextlib
import hashlib
import os
import platform
import shutil
import socket
import subprocess
import sys
import tempfile
import tomllib
from dataclasses import dataclass
from pathlib import Path

import docker

from tests.support.brokers import tool
from tests.support.commands import ROOT, wait_until

BASE_IMAGE = "spatial-csma-test-base"
CACHE = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache")) / "spatial-csma-tests"


@dataclass
class Engine:
    client: docker.DockerClient
    environment: dict

    @property
    def enter(self):
        """A command prefix for reaching published ports, if the engine has its own network."""
        host = (os.environ | self.environment).get("DOCKER_HOST", "")
        if os.geteuid() != 0 or not host.startswith("unix://"):
            return []
        with socket.socket(socket.AF_UNIX) as probe:
            probe.connect(host.removeprefix("unix://"))
            daemon = probe.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED)
        return [tool("nsenter"), "-n", "-t", str(daemon)]


def answering(environment):
    with contextlib.suppress(docker.errors.DockerException, OSError):
        return docker.from_env(environment=environment, timeout=600)
    return None


@contextlib.contextmanager
def docker_engine():
    if client := answering(os.environ):
        yield Engine(client, {})
        return
    assert os.geteuid() == 0, "this suite needs a running Docker engine, or root to start one"
    with tempfile.TemporaryDirectory(prefix="engine-") as scratch:
        plugins = Path(scratch, "config/cli-plugins")
        plugins.mkdir(parents=True)
        (plugins / "docker-compose").symlink_to(Path(sys.executable).with_name("docker-compose"))
        environment = {
            "DOCKER_HOST": f"unix://{scratch}/socket",
            "DOCKER_CONFIG": f"{scratch}/config",
            "PYTHON_IMAGE": BASE_IMAGE,
            "MOSQUITTO_IMAGE": BASE_IMAGE,
        }
        base = base_archive()
        with private_daemon(scratch, environment["DOCKER_HOST"]):
            client = wait_until(lambda: answering(environment), "the Docker engine")
            client.api.import_image_from_file(str(base), BASE_IMAGE)
            yield Engine(client, environment)


@contextlib.contextmanager
def private_daemon(scratch, host):
    command = [tool("unshare"), "-n", "-m", "sh", "-c", 'ip link set lo up && exec "$@"', "sh"]
    command += [tool("dockerd"), "-H", host, f"--pidfile={scratch}/pid"]
    command += [f"--data-root={scratch}/data", f"--exec-root={scratch}/exec"]
    path = {"PATH": os.environ["PATH"] + ":/usr/sbin:/sbin"}
    with Path(scratch, "log").open("w") as log:
        daemon = subprocess.Popen(command, stdout=log, stderr=log, env=os.environ | path)
    try:
        yield
    finally:
        daemon.terminate()
        daemon.wait()


def base_archive():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    wanted = project["project"]["dependencies"] + project["build-system"]["requires"]
    key = hashlib.sha256(f"{wanted}{(ROOT / 'constraints.txt').read_text()}".encode()).hexdigest()
    archive = CACHE / f"base-{key[:12]}.tar"
    if archive.exists():
        return archive
    system = debian_system()
    shutil.rmtree(system / "wheels", ignore_errors=True)
    python = (system / "usr/bin/python3").resolve().name.removeprefix("python")
    download = [sys.executable, "-m", "pip", "download", "-q", "--only-binary=:all:"]
    download += [f"--python-version={python}", "-c", ROOT / "constraints.txt"]
    subprocess.run([*download, "-d", system / "wheels", *wanted], check=True)
    (system / "etc/pip.conf").write_text("[global]\nno-index = true\nfind-links = /wheels\n")
    for old in CACHE.glob("base-*"):
        old.unlink()
    subprocess.run(["tar", "-C", system, "-cf", CACHE / "base-new", "."], check=True)
    return (CACHE / "base-new").rename(archive)


def debian_system():
    system = CACHE / "system"
    if not system.exists():
        release = platform.freedesktop_os_release()["VERSION_CODENAME"]
        query = ["apt-get", "indextargets", "--format", "$(REPO_URI)", f"Release: {release}"]
        mirror = subprocess.check_output([*query, "Component: main"], text=True).split()[0]
        partial = CACHE / "partial"
        shutil.rmtree(partial, ignore_errors=True)
        partial.mkdir(parents=True)
        options = ["--variant=minbase", "--include=python3,python3-venv,mosquitto"]
        subprocess.run([tool("debootstrap"), *options, release, partial, mirror], check=True)
        shutil.rmtree(partial / "var/cache/apt")
        partial.rename(system)
    return system

"""A real Docker engine and Compose for the tests.

An engine that already answers is used as it is, with the public base images. Otherwise, as root,
one is started in a network namespace of its own. That one reaches no registry, so its base image
is made with debootstrap and holds the wheels and packages that builds need.
"""

import contextlib
import hashlib
import io
import json
import os
import platform
import shutil
import socket
import subprocess
import tempfile
import tomllib
from dataclasses import dataclass
from pathlib import Path

import docker
import trustme

from tests.support.brokers import tool
from tests.support.commands import ROOT, wait_until
from tests.support.wheels import download_wheels

TLS_HOST = "tcp://127.0.0.1:2376"  # inside the engine's own network namespace
BASE_IMAGE = "spatial-csma-test-base"
OWN_BASE = "spatial-csma-test-own-base"
PACKAGES = ["gcc", "libc6-dev", "tshark"]
CACHE = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache")) / "spatial-csma-tests"


@dataclass
class Engine:
    client: docker.DockerClient
    environment: dict
    certificates: Path | None = None  # of an engine of our own, which also serves TLS_HOST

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

    def added_bytes(self, image):
        base = (os.environ | self.environment).get("PYTHON_IMAGE", "python:3.12-slim")
        return image.attrs["Size"] - self.client.images.get(base).attrs["Size"]


def answering(environment):
    with contextlib.suppress(docker.errors.DockerException, OSError):
        return docker.from_env(environment=environment, timeout=600)
    return None


@contextlib.contextmanager
def docker_engine():
    if client := answering(os.environ):
        yield Engine(client, {})
    else:
        with private_engine() as engine:
            yield engine


@contextlib.contextmanager
def private_engine():
    assert os.geteuid() == 0, "this test needs root, to start a Docker engine"
    with tempfile.TemporaryDirectory(prefix="engine-") as scratch:
        offer_compose(Path(scratch, "config"))
        environment = {
            "DOCKER_HOST": f"unix://{scratch}/socket",
            "DOCKER_CONFIG": f"{scratch}/config",
            "PYTHON_IMAGE": OWN_BASE,  # the test of a user's base then builds nothing again
            "MOSQUITTO_IMAGE": BASE_IMAGE,
        }
        base = base_archive()
        certificates = write_certificates(Path(scratch, "certificates"))
        with private_daemon(scratch, environment["DOCKER_HOST"], certificates):
            client = wait_until(lambda: answering(environment), "the Docker engine")
            client.api.import_image_from_file(str(base), BASE_IMAGE)
            build_own_base(client, BASE_IMAGE)
            yield Engine(client, environment, certificates)


def build_own_base(client, base):
    """OWN_BASE: it adds the module `only_in_base`."""
    write = "open(site.getsitepackages()[0] + '/only_in_base.py', 'w').write('ACCESS = 0.3')"
    recipe = f'FROM {base}\nRUN python3 -c "import site; {write}"'
    client.images.build(fileobj=io.BytesIO(recipe.encode()), tag=OWN_BASE, rm=True)


def offer_compose(config):
    """Gives a new DOCKER_CONFIG this machine's Compose, and returns its folder of plugins."""
    # The client lists its plugins whether or not an engine answers.
    query = [tool("docker"), "info", "--format", "{{json .ClientInfo.Plugins}}"]
    listed = json.loads(subprocess.run(query, capture_output=True, check=False).stdout or "[]")
    paths = {plugin["Name"]: plugin["Path"] for plugin in listed or []}
    plugins = config / "cli-plugins"
    plugins.mkdir(parents=True)
    (plugins / "docker-compose").symlink_to(paths.get("compose") or tool("docker-compose"))
    return plugins


def write_certificates(folder):
    """A new authority, with a server's and a client's certificate, under Docker's file names."""
    folder.mkdir()
    authority = trustme.CA()
    authority.cert_pem.write_to_path(folder / "ca.pem")
    for prefix, name in [("server-", "127.0.0.1"), ("", "client.test")]:
        issued = authority.issue_cert(name)
        issued.cert_chain_pems[0].write_to_path(folder / f"{prefix}cert.pem")
        issued.private_key_pem.write_to_path(folder / f"{prefix}key.pem")
    return folder


@contextlib.contextmanager
def private_daemon(scratch, host, certificates):
    command = [tool("unshare"), "-n", "-m", "sh", "-c", 'ip link set lo up && exec "$@"', "sh"]
    command += [tool("dockerd"), "-H", host, f"--pidfile={scratch}/pid"]
    command += [f"--data-root={scratch}/data", f"--exec-root={scratch}/exec"]
    command += ["-H", TLS_HOST, "--tlsverify", f"--tlscacert={certificates}/ca.pem"]
    command += [f"--tls{part}={certificates}/server-{part}.pem" for part in ("cert", "key")]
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
    wanted += [
        name for name in project["project"]["optional-dependencies"]["fast"] if "mqtt" in name
    ]
    key = hashlib.sha256(
        f"{wanted}{(ROOT / 'constraints.txt').read_text()}{PACKAGES}".encode()
    ).hexdigest()
    archive = CACHE / f"base-{key[:12]}.tar"
    if archive.exists():
        return archive
    system = debian_system()
    shutil.rmtree(system / "wheels", ignore_errors=True)
    python = (system / "usr/bin/python3").resolve().name.removeprefix("python")
    download_wheels(wanted, python, system / "wheels")
    (system / "etc/pip.conf").write_text("[global]\nno-index = true\nfind-links = /wheels\n")
    offer_packages(PACKAGES, system)
    for old in CACHE.glob("base-*"):
        old.unlink()
    subprocess.run(["tar", "-C", system, "-cf", CACHE / "base-new", "."], check=True)
    return (CACHE / "base-new").rename(archive)


def offer_packages(names, system):
    """Not installed: they become the only source that apt has inside the image."""
    debs = system / "debs"
    shutil.rmtree(debs, ignore_errors=True)
    (debs / "partial").mkdir(parents=True)
    options = [f"-oDir::State::status={system}/var/lib/dpkg/status", f"-oDir::Cache={debs}"]
    options += [
        f"-oDir::Cache::archives={debs}",
        "-oDir::Cache::pkgcache=",
        "-oDir::Cache::srcpkgcache=",
    ]
    fetch = ["install", "-dqqy", "--no-install-recommends", *names]
    subprocess.run(["apt-get", *options, *fetch], check=True)
    entries = []
    for number, deb in enumerate(sorted(debs.glob("*_*.deb"))):
        content = deb.rename(debs / f"{number}.deb").read_bytes()
        entry = subprocess.check_output(["dpkg-deb", "-f", debs / f"{number}.deb"], text=True)
        checksum = hashlib.sha256(content).hexdigest()
        entries.append(f"{entry}Filename: {number}.deb\nSize: {len(content)}\nSHA256: {checksum}\n")
    (debs / "Packages").write_text("\n".join(entries))
    (system / "etc/apt/sources.list").write_text("deb [trusted=yes] file:/debs ./\n")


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

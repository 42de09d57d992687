"""The `docker` runtime on an engine behind TLS, ssh or a context: all on its own loopback."""

import os
import signal
import subprocess

import pytest

from tests.support.brokers import tool
from tests.support.commands import ENDLESS, error_line, wait_for_slots, wait_until
from tests.support.engine import TLS_HOST, private_engine, write_certificates

SMALL = ["--slots=100", "--set=layout.links=3"]
SSH_PORT = 2222


@pytest.fixture(scope="module")
def remote(engine):
    if engine.certificates:
        yield engine
    else:
        with private_engine() as own:
            yield own


@pytest.fixture(autouse=True)
def _only_the_remote_engine(_use_engine, remote, monkeypatch, tmp_path):
    for name in [name for name in os.environ if name.startswith("DOCKER_")]:
        monkeypatch.delenv(name)
    for name in ("PYTHON_IMAGE", "MOSQUITTO_IMAGE"):
        monkeypatch.setenv(name, remote.environment[name])
    monkeypatch.setenv("DOCKER_CONFIG", str(tmp_path / "config"))
    yield
    labelled = {"label": "spatial-csma.run"}
    wait_until(lambda: not remote.client.networks.list(filters=labelled), "the clean-up", 30)


@pytest.fixture
def ssh(remote, tmp_path):
    """The variables that lead to an sshd beside the engine, leaving ~/.ssh alone."""
    folder = tmp_path / "ssh"
    folder.mkdir()
    for key in ("host", "user"):
        subprocess.run(
            ["ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", folder / key], check=True
        )
    (folder / "known").write_text(f"[127.0.0.1]:{SSH_PORT} {(folder / 'host.pub').read_text()}")
    (folder / "client").write_text(
        f"Host Lab\nHostName 127.0.0.1\nIdentityFile {folder}/user\nIdentitiesOnly yes\n"
        f"UserKnownHostsFile {folder}/known\n"
    )
    (folder / "ssh").write_text(f'#!/bin/sh\nexec {tool("ssh")} -F {folder}/client "$@"\n')
    (folder / "ssh").chmod(0o755)
    (folder / "server").write_text(
        f"ListenAddress 127.0.0.1:{SSH_PORT}\nHostKey {folder}/host\nPidFile none\n"
        f"AuthorizedKeysFile {folder}/user.pub\nStrictModes no\nAuthenticationMethods publickey\n"
        f"SetEnv HOME={folder}\n"
    )
    start = 'mkdir -p /run/sshd && exec "$0" -D -f "$1" -E "$2"'
    log = folder / "log"
    server = subprocess.Popen(
        [*remote.enter, "sh", "-c", start, tool("sshd"), folder / "server", log]
    )
    try:
        wait_until(lambda: log.exists() and "listening" in log.read_text(), "sshd", 20)
        socket = remote.environment["DOCKER_HOST"].removeprefix("unix://")
        yield {
            "DOCKER_HOST": f"ssh://root@Lab:{SSH_PORT}{socket}",
            "PATH": f"{folder}:{os.environ['PATH']}",
        }
    finally:
        server.terminate()
        server.wait()


def tls(certificates):
    return {"DOCKER_HOST": TLS_HOST, "DOCKER_TLS_VERIFY": "1", "DOCKER_CERT_PATH": certificates}


def assert_runs(cli, remote, env):
    summary = cli.json("run", "--runtime=docker", *SMALL, env=env, prefix=remote.enter)
    assert summary["digest"] == cli.json("run", "--runtime=inproc", *SMALL)["digest"]


def failure(cli, remote, env):
    return error_line(cli.run("run", "--runtime=docker", env=env, prefix=remote.enter), 1)


def test_tls_works_whatever_authorities_python_is_told_to_trust(cli, remote, tmp_path):
    others = write_certificates(tmp_path / "others") / "ca.pem"
    assert_runs(cli, remote, tls(remote.certificates) | {"REQUESTS_CA_BUNDLE": others})


def test_a_context_made_by_the_docker_command_works(cli, remote):
    files = ",".join(f"{part}={remote.certificates}/{part}.pem" for part in ("ca", "cert", "key"))
    create = ["docker", "context", "create", "lab", f"--docker=host={TLS_HOST},{files}"]
    subprocess.run(create, check=True)
    assert_runs(cli, remote, {"DOCKER_CONTEXT": "lab"})
    subprocess.run(["docker", "context", "use", "lab"], check=True)
    assert "build the agents' image" in failure(cli, remote, {"PYTHON_IMAGE": "Not An Image"})


def test_tls_trouble_is_named(cli, remote, tmp_path):
    line = failure(cli, remote, tls(write_certificates(tmp_path / "others")))
    assert f"{TLS_HOST} (DOCKER_HOST)" in line
    assert "certificate verify failed" in line
    assert "HTTP request to an HTTPS server" in failure(cli, remote, {"DOCKER_HOST": TLS_HOST})


def test_ssh_works(cli, remote, ssh):
    assert_runs(cli, remote, ssh)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_containers_are_removed_over_ssh_when_the_terminal_ends_the_run(cli, remote, ssh, number):
    arguments = ["--runtime=docker", ENDLESS, "--set=layout.links=2", "--out=run"]
    launcher = cli.start("run", *arguments, env=ssh, prefix=remote.enter)
    wait_for_slots("run")
    os.killpg(launcher.pid, number)
    cli.finish(launcher)
    wait_until(lambda: not cli.processes(), "the reaper to finish")
    assert remote.client.containers.list(all=True, filters={"label": "spatial-csma.run"}) == []


def test_ssh_trouble_is_named(cli, remote, ssh, tmp_path):
    no_engine = ssh | {"DOCKER_HOST": ssh["DOCKER_HOST"] + "-gone"}
    assert "socket-gone: connect: no such file" in failure(cli, remote, no_engine)
    (tmp_path / "ssh/known").write_text("")
    assert "Host key verification failed" in failure(cli, remote, ssh)

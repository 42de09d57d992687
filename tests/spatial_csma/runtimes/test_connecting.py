"""Finding the engine, and saying why it cannot be used. No engine is needed."""

import hashlib
import json
import os
import socket

import pytest

from air_interface.errors import RunError
from spatial_csma.runtimes.docker import engine
from spatial_csma.runtimes.docker.location import locate
from spatial_csma.runtimes.docker.ssh import ssh_command


@pytest.fixture(autouse=True)
def _own_configuration(monkeypatch, tmp_path):
    for name in [name for name in os.environ if name.startswith("DOCKER_")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("DOCKER_CONFIG", str(tmp_path))


def write_context(config, name, host):
    file = config / "contexts/meta" / hashlib.sha256(name.encode()).hexdigest() / "meta.json"
    file.parent.mkdir(parents=True)
    file.write_text(json.dumps({"Name": name, "Endpoints": {"docker": {"Host": host}}}))
    return file


def refusal():
    with pytest.raises(RunError) as raised:
        engine.connect()
    return str(raised.value)


def test_docker_host_beats_docker_context_which_beats_the_current_one(tmp_path, monkeypatch):
    assert locate().url == "unix:///var/run/docker.sock"
    for name in ("current", "named"):
        write_context(tmp_path, name, f"unix://{tmp_path}/{name}")
    (tmp_path / "config.json").write_text('{"currentContext": "current"}')
    assert f"answers at unix://{tmp_path}/current (the context 'current')" in refusal()
    monkeypatch.setenv("DOCKER_CONTEXT", "named")
    assert f"answers at unix://{tmp_path}/named (the context 'named')" in refusal()
    monkeypatch.setenv("DOCKER_HOST", f"unix://{tmp_path}/host")
    assert f"answers at unix://{tmp_path}/host (DOCKER_HOST)" in refusal()


def test_a_missing_or_damaged_context_is_not_taken_for_the_local_engine(tmp_path, monkeypatch):
    monkeypatch.setenv("DOCKER_CONTEXT", "lab")
    with pytest.raises(RunError, match="DOCKER_CONTEXT chose the Docker context 'lab', which"):
        locate()
    write_context(tmp_path, "lab", "").write_text("[]")
    with pytest.raises(RunError, match=r"cannot read the Docker context 'lab' from .*meta\.json"):
        locate()


@pytest.mark.parametrize(
    ("host", "variables", "cause"),
    [
        ("tcp://{closed}", {}, "no Docker engine answers at tcp://127.0.0.1:"),
        ("tcp://{closed}", {"DOCKER_TLS_VERIFY": "1"}, "has no ca.pem or cert.pem"),
        ("ftp://{closed}", {}, "Invalid bind address protocol"),
        ("ssh://{closed}", {"PATH": ""}, "the program `ssh` is not installed"),
        ("ssh://me:secret@{closed}", {}, "expected ssh://[USER@]HOST"),
        ("ssh://127.0.0.1:many", {}, "Port"),
    ],
)
def test_the_error_names_the_place_and_the_cause(monkeypatch, host, variables, cause):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        monkeypatch.setenv(
            "DOCKER_HOST", host.format(closed=f"127.0.0.1:{closed.getsockname()[1]}")
        )
        for name, value in variables.items():
            monkeypatch.setenv(name, value)
        message = refusal()
    assert cause in message
    assert "(DOCKER_HOST)" in message
    assert "secret" not in message


@pytest.mark.parametrize(
    ("url", "ending"),
    [
        ("ssh://Lab", ["--", "Lab", "docker system dial-stdio"]),
        ("ssh://me@[::1]:22/", ["-l", "me", "-p", "22", "--", "::1", "docker system dial-stdio"]),
        ("ssh://[::1]/a b", ["--", "::1", "docker '--host=unix:///a b' system dial-stdio"]),
    ],
)
def test_the_parts_of_an_ssh_url_stay_arguments(url, ending):
    assert ssh_command(url)[-len(ending) :] == ending

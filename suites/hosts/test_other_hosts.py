"""Agents in two network namespaces, with the example's TLS, passwords and ACL. Needs root."""

import os
import secrets
import shutil
import subprocess
from pathlib import Path

import pytest
import trustme

from tests.support.brokers import tool
from tests.support.commands import ROOT, error_line, held, wait_for_slots, wait_until
from tests.support.deployed_nodes import ABSENCES, MAC, ROUTING, chain, digest_in_process

pytestmark = pytest.mark.usefixtures("each_client")

HUB = "10.203.0.1"  # exists only inside the namespaces made here
SCENARIO = ["--set=layout.links=5", "--slots=400"]
PASSWORDS = {user: secrets.token_hex(8) for user in ("emulator", "east", "west")}


@pytest.fixture
def hosts():
    """Command prefixes for three hosts on one bridge."""
    assert os.geteuid() == 0, "this suite makes network namespaces, which needs root"
    names = {host: f"csma-{os.getpid()}-{host}" for host in ("hub", "east", "west")}

    def ip(host, command):
        subprocess.run([tool("ip"), "-n", names[host], *command.split()], check=True)

    try:
        for host, name in names.items():
            subprocess.run([tool("ip"), "netns", "add", name], check=True)
            ip(host, "link set lo up")
        ip("hub", "link add lan up type bridge")
        ip("hub", f"address add {HUB}/24 dev lan")
        for number, host in enumerate(["east", "west"], 2):
            ip("hub", f"link add {host} type veth peer name wire netns {names[host]}")
            ip("hub", f"link set {host} master lan up")
            ip(host, f"address add 10.203.0.{number}/24 dev wire")
            ip(host, "link set wire up")
        yield {host: [tool("ip"), "netns", "exec", name] for host, name in names.items()}
    finally:
        for name in names.values():
            subprocess.run([tool("ip"), "netns", "delete", name], check=False)


@pytest.fixture(autouse=True)
def _broker(hosts, tmp_path):
    shutil.copytree(ROOT / "examples/mosquitto", tmp_path, dirs_exist_ok=True)
    with Path("mosquitto.conf").open("a") as settings:
        settings.write("user root\nlog_dest file broker.log\n")
    authority = trustme.CA()
    certificate = authority.issue_cert(HUB)
    authority.cert_pem.write_to_path("ca.crt")
    certificate.cert_chain_pems[0].write_to_path("server.crt")
    certificate.private_key_pem.write_to_path("server.key")
    Path("passwords").write_text("".join(f"{user}:{word}\n" for user, word in PASSWORDS.items()))
    subprocess.run([tool("mosquitto_passwd"), "-U", "passwords"], check=True)
    log = Path("broker.log")
    with subprocess.Popen([*hosts["hub"], tool("mosquitto"), "-c", "mosquitto.conf"]) as broker:
        try:
            wait_until(lambda: log.exists() and " running" in log.read_text(), "Mosquitto", 10)
            yield
        finally:
            broker.terminate()


def login(user, **changes):
    variables = {"BROKER": f"mqtts://{HUB}", "CA_FILE": "ca.crt", "USERNAME": user}
    variables |= {"PASSWORD": PASSWORDS[user]} | changes
    return {f"SPATIAL_CSMA_{name}": value for name, value in variables.items()}


def test_two_hosts_give_the_same_digest_and_no_secret_shows(cli, hosts):
    Path("west.secret").write_text(PASSWORDS["west"] + "\n")
    from_file = login("west", PASSWORD="", PASSWORD_FILE="west.secret")
    started = [
        cli.start("emulator", *SCENARIO, "--out=run", prefix=hosts["hub"], env=login("emulator")),
        cli.start("agent", "--count=3", prefix=hosts["east"], env=login("east")),
        cli.start("agent", "--count=2", prefix=hosts["west"], env=from_file),
    ]
    wait_for_slots("run")
    with held(started[0]):
        assert len(cli.processes("node_agent")) == 5
        seen = [" ".join(process.cmdline()) for process in cli.processes()]
    finished = [cli.finish(process) for process in started]

    assert [process.returncode for process in finished] == [0, 0, 0]
    assert cli.json("run", *SCENARIO, "--runtime=inproc")["digest"] in finished[0].stdout
    seen += [process.stdout + process.stderr for process in finished]
    seen += [file.read_text("latin-1") for file in Path("run").rglob("*.*")]
    assert not [word for word in PASSWORDS.values() if word in "".join(seen)]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"PASSWORD": "wrong"}, "not authorized; check the user name and password"),
        ({"CA_FILE": ""}, "certificate verify failed"),
        ({"CA_FILE": "acl"}, "no PEM certificate"),
        ({"BROKER": f"mqtt://{HUB}:8883"}, "does it need mqtts://?"),
    ],
)
def test_a_bad_login_is_explained(cli, hosts, changes, cause):
    refused = cli.run("agent", prefix=hosts["east"], env=login("east", **changes))
    assert cause in error_line(refused, 2 if "PEM" in cause else 1)


def test_nodes_on_two_hosts_give_the_same_digest(cli, hosts):
    scenario, allowed = (
        chain(own_files=True, fault=ABSENCES),
        [f"--policy={MAC}", f"--policy={ROUTING}"],
    )
    emulator = cli.start("emulator", scenario, "--json", prefix=hosts["hub"], env=login("emulator"))
    groups = [
        cli.start("agent", "--count=2", *allowed, prefix=hosts[host], env=login(host))
        for host in ("east", "west")
    ]
    assert cli.json_of(emulator)["digest"] == digest_in_process(scenario)
    assert [cli.finish(group).returncode for group in groups] == [0, 0]

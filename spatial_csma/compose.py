"""The emulator's container of docker-compose.yml runs this, to turn its variables into a command.

It starts as root, so it imports the rest of the package only once it has dropped that privilege.
"""

import contextlib
import os
import shlex
import signal
import stat
import sys
from operator import attrgetter
from pathlib import Path
from typing import TYPE_CHECKING, Any

from air_interface.errors import InputError
from air_interface.wording import counted, one_line
from node_agent.agent.policy_files import fingerprint
from node_agent.agent.references import as_reference, is_c, split, wire_name
from node_agent.compose import allowed_policies

if TYPE_CHECKING:
    from spatial_csma.scenario.model import Scenario

_INPUT = Path("/input")
_RESULTS = Path("/results")
_FILE_OF_THE_CHECKOUT = Path("/checkout/Dockerfile")
_LIVE_ADDRESS = "0.0.0.0:8080"  # inside the container; Compose publishes it on the host's loopback


def become_owner_of_results() -> None:
    """Docker makes a missing ./results as root, so an empty one goes to the checkout's owner."""
    if _RESULTS.stat().st_uid == 0 and not any(_RESULTS.iterdir()):
        checkout = _FILE_OF_THE_CHECKOUT.stat()
        os.chown(_RESULTS, checkout.st_uid, checkout.st_gid)
    folder = _RESULTS.stat()
    os.setgroups([])
    os.setgid(folder.st_gid)
    os.setuid(folder.st_uid)
    # `replay` runs the code that is stored here, so nobody else may swap a run for their own.
    if folder.st_mode & stat.S_IWOTH and not folder.st_mode & stat.S_ISVTX:
        with contextlib.suppress(PermissionError):  # a folder shared with a VM has no modes
            _RESULTS.chmod(stat.S_IMODE(folder.st_mode) & ~(stat.S_IWGRP | stat.S_IWOTH))


def emulator() -> int:
    # A container's first process ignores this signal, and the run takes it only once it begins.
    signal.signal(signal.SIGTERM, lambda number, _frame: os._exit(128 + number))

    try:
        become_owner_of_results()
    except OSError as error:
        return _refuse_mount(f"cannot act as the owner of ./results: {error.strerror}")
    if not os.access(_RESULTS, os.W_OK):
        return _refuse_mount(f"user {os.getuid()} owns ./results, and cannot write to it")
    if not os.access(_INPUT, os.R_OK | os.X_OK):
        return _refuse_mount(f"user {os.getuid()} owns ./results, and cannot read the INPUT folder")

    from spatial_csma.cli import main
    from spatial_csma.results import files

    try:
        arguments = emulator_arguments(dict(os.environ))
    except InputError as error:
        print(f"error: {one_line(str(error))}", file=sys.stderr)
        return 2
    files.DEFAULT_PARENT = _RESULTS
    print(f"{_RESULTS} in this log is ./results on the host.")
    return main([*arguments, "--hold", f"--live-address={_LIVE_ADDRESS}"])


def _refuse_mount(trouble: str) -> int:
    remedy = "Make ./results yourself, and under SELinux add docker-compose.selinux.yml"
    print(f"error: {trouble}. {remedy} (see docs/deploying.md).", file=sys.stderr)
    return 2


def emulator_arguments(variables: dict[str, str]) -> list[str]:
    """The command line for these variables, once the number of agents suits the scenario."""
    from spatial_csma.airs import load_scenario, load_settings

    source = variables.get("SCENARIO") or "paper"
    try:
        extras = shlex.split(variables.get("ARGS", ""))
    except ValueError as error:
        raise InputError(f"ARGS: {error}") from None
    keys = ["nodes={}"] if variables.get("NODES") and not variables.get("SCENARIO") else []

    def arguments() -> list[str]:
        return [source, *(f"--set={key}" for key in keys), *extras]

    air = load_settings(*_parsed(arguments()))[0]
    table, rivals = next(iter(air.settings.rival_keys.items()))
    named = {"LAYOUT": f"{table}.file", "POLICY": "mac.policy", "ROUTING": "routing.policy"}
    keys += [f"{key}={variables[name]}" for name, key in named.items() if variables.get(name)]

    settings, agents = load_settings(*_parsed(arguments()))[2], int(variables["LINKS"])
    site_keys = {*(f"{table}.{key}" for key in rivals), *settings.file_keys} - {"traffic.file"}
    if not any(attrgetter(key)(settings) for key in site_keys):
        has_as_many = False
        with contextlib.suppress(InputError):  # an air need not have a layout of its own
            has_as_many = len(load_scenario(*_parsed(arguments())).world.ids) == agents
        extras += [] if has_as_many else [f"--set={air.count_key}={agents}"]
    scenario = load_scenario(*_parsed(arguments()))
    if agents != (members := len(scenario.world.ids)):
        variable = air.name.upper()
        raise InputError(
            f"too {'few' if agents < members else 'many'} agents: Compose starts {agents}, but the "
            f"layout has {counted(members, scenario.world.noun)}; run it with {variable}={members}"
        )
    _refuse_unavailable_programs(scenario, variables)
    return ["emulator", *arguments()]


def _parsed(arguments: list[str]) -> tuple[str, dict[str, Any]]:
    """The scenario that these arguments name, and their overrides."""
    import click

    from spatial_csma.cli import options
    from spatial_csma.cli.by_hand import emulator as command

    try:
        given = command.make_context("emulator", arguments).params
    except click.ClickException as error:
        raise InputError(f"ARGS: {error}") from None
    return given["scenario"], options.take_overrides(given)


def _as_typed(reference: str) -> str:
    plain = split(reference)[0]
    return (plain if as_reference(plain) == reference else reference).replace(f"{_INPUT}/", "")


def _refuse_unavailable_programs(scenario: "Scenario", variables: dict[str, str]) -> None:
    # A policy's folder does not matter, but both sides must build a MAC in C from the same code.
    def identity(reference: str) -> str:
        return fingerprint(reference) if is_c(reference) else wire_name(reference)

    allowed = set(map(identity, allowed_policies(variables)))
    if not allowed.issuperset(map(identity, scenario.policy_files)):
        needed = shlex.quote(",".join(map(_as_typed, scenario.policy_files)))
        raise InputError(
            f"agents load only the files that they are started with; add ALLOW={needed}"
        )
    if scenario.external_agents:
        raise InputError("commands and devices need `spatial-csma run`, and do not run in Compose")


if __name__ == "__main__":
    sys.exit(emulator())

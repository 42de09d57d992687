"""Runs several scenarios as a suite of tests: a line for each, and JUnit XML."""

import contextlib
import json
import os
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

import click

from air_interface.errors import InputError, RunError
from air_interface.wording import counted, one_line
from spatial_csma.airs import load_scenario
from spatial_csma.api import default_runtime
from spatial_csma.cli.execution import end_of_test_log, kill_switch_for
from spatial_csma.cooja.building import sharing_builds
from spatial_csma.debugging.probes import Probes
from spatial_csma.results.files import claim_folder, writing
from spatial_csma.running import execute, raise_if_incomplete
from spatial_csma.signals import stopped_by

_JUNIT_FILE = "junit.xml"
_JUNIT_TAGS = {"failed": "failure", "error": "error", "refused": "error"}


class Case(NamedTuple):
    name: str
    outcome: str
    """It is "passed", or a key of _JUNIT_TAGS."""
    message: str
    seconds: float
    log: str = ""


def run_suite(
    files: Sequence[str],
    overrides: dict[str, Any],
    junit: str | None,
    *,
    out: str | None,
    as_json: bool,
    **how: Any,
) -> int:
    """The exit code is 2 if any file was refused, or else 1 if any did not pass."""
    probes = Probes(how.pop("log_links"), how.pop("log_slots"), how.pop("pcap"))
    for option in ("debug_link", "live", "live_address", "paused", "hold"):
        if how.pop(option) not in (None, False):
            raise InputError("a suite has no live page and no debugger; run one file alone")
    names = _names_of(files)
    folder = claim_folder(out, "suite", _JUNIT_FILE)
    cases, caught = list[Case](), list[int]()
    targets = [folder / _JUNIT_FILE, *([Path(junit)] if junit else [])]
    _write_junit(cases, targets)
    with sharing_builds():
        for name, file in names.items():
            with contextlib.redirect_stdout(sys.stderr):
                case = _run(
                    name, file, overrides, out=folder / name, probes=probes, caught=caught, **how
                )
            cases.append(case)
            _write_junit(cases, targets)
            words = f"{case.outcome:<7} {name} ({case.seconds:.1f} s){case.message and ': '}"
            click.echo(one_line(words + case.message), err=as_json)
            if caught:
                raise RunError(f"{stopped_by(caught[0])}; the results so far are in {folder}")
    outcomes = [case.outcome for case in cases]
    if as_json:
        click.echo(json.dumps([case._asdict() for case in cases], indent=1))
    click.echo(f"{outcomes.count('passed')} of {counted(len(cases), 'test')} passed.", err=as_json)
    click.echo(f"Results: {folder.absolute()}", err=as_json)
    return 2 if "refused" in outcomes else int(set(outcomes) != {"passed"})


def _names_of(files: Sequence[str]) -> dict[str, str]:
    """Each file under its path from the folder that holds them all, without its suffix."""
    paths = {Path(os.path.abspath(file)): file for file in files}  # noqa: PTH100 (it drops "..")
    root = os.path.commonpath([path.parent for path in paths])
    names = {str(path.relative_to(root)).removesuffix(path.suffix): paths[path] for path in paths}
    return (
        names if len(names) == len(paths) else {str(x.relative_to(root)): paths[x] for x in paths}
    )


def _run(
    name: str,
    file: str,
    overrides: dict[str, Any],
    runtime: str | None,
    no_report: bool,
    **how: Any,
) -> Case:
    began, log = time.monotonic(), ""
    try:
        scenario = load_scenario(file, overrides)
        runtime = runtime or default_runtime(scenario, how["broker"])
        with kill_switch_for(scenario):
            result = execute(scenario, runtime, report=not no_report, **how)
        log = "\n".join(end_of_test_log(result))
        raise_if_incomplete(result)
        message = next(map(str, result.figures.violations), "")
        outcome = "failed" if message else "passed"
    except (InputError, RunError) as error:
        outcome, message = "refused" if isinstance(error, InputError) else "error", str(error)
    return Case(name, outcome, message, time.monotonic() - began, log)


def _write_junit(cases: Sequence[Case], paths: Sequence[Path]) -> None:
    tags = [_JUNIT_TAGS.get(case.outcome) for case in cases]
    counts = {"tests": len(tags), "failures": tags.count("failure"), "errors": tags.count("error")}
    root = ElementTree.Element("testsuites")
    suite = ElementTree.SubElement(root, "testsuite", {k: str(n) for k, n in counts.items()})
    suite.set("name", "spatial-csma")
    for case, tag in zip(cases, tags, strict=True):
        group, _, name = one_line(case.name).rpartition("/")
        keys = {"classname": group or "spatial-csma", "name": name, "time": f"{case.seconds:.3f}"}
        entry = ElementTree.SubElement(suite, "testcase", keys)
        if tag:
            ElementTree.SubElement(entry, tag, message=one_line(case.message)).text = case.log
    ElementTree.indent(root)
    for path in paths:
        with writing(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            ElementTree.ElementTree(root).write(path, "utf-8", xml_declaration=True)

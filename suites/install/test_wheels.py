"""`make run` needs no compiler, on any Python and system that the README names."""

import json
import re
import shutil
import subprocess
import sys
import tarfile
import tomllib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
import tomli_w

from tests.support.commands import ROOT
from tests.support.wheels import download_wheels, pins

PYPROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())
PROJECT = PYPROJECT["project"]
FIRST, LAST = re.search(r"Python 3\.(\d+) to 3\.(\d+)", (ROOT / "README.md").read_text()).groups()
PYTHONS = [f"3.{minor}" for minor in range(int(FIRST), int(LAST) + 1)]
WANTED = PROJECT["dependencies"] + PROJECT["optional-dependencies"]["fast"]


def linux(machine):
    """pip takes a macOS tag to include the older ones, but not a manylinux tag."""
    return [f"manylinux_2_{glibc}_{machine}" for glibc in range(28, 16, -1)] + [
        f"manylinux2014_{machine}"
    ]


ONLY_ON_LINUX = {
    re.match(r"[\w-]+", each)[0].replace("-", "_") for each in WANTED if "'linux'" in each
}
# Each with what it has no wheels for. Only the fast extra may need those: make goes on without it.
OTHER_SYSTEMS = [
    (linux("aarch64"), set()),
    (["macosx_14_0_arm64"], ONLY_ON_LINUX),
    (["macosx_14_0_x86_64"], {"numba", "llvmlite", *ONLY_ON_LINUX}),
]


def bounds_its_pins(python):
    """A release has wheels for an unbroken range of Pythons, so its ends tell for all."""
    alike = [each for each in PYTHONS if pins(each) == pins(python)]
    return python in (alike[0], alike[-1])


def test_make_and_the_package_know_the_same_pythons():
    (versions,) = re.findall(r"^VERSIONS := (.*)", (ROOT / "Makefile").read_text(), re.M)
    assert versions.split() == PYTHONS[::-1]
    assert PROJECT["requires-python"] == f">={PYTHONS[0]}"


@pytest.mark.parametrize("python", list(filter(bounds_its_pins, PYTHONS)))
def test_every_pin_has_a_wheel(python, tmp_path):
    def download(wanted, tags, *options):
        folder = tmp_path / tags[0]
        download_wheels(wanted, python, folder, *(f"--platform={tag}" for tag in tags), *options)
        names = [wheel.name for wheel in folder.iterdir()]
        shutil.rmtree(folder)
        return names

    wheels = download(WANTED, linux("x86_64"))
    compiled = {wheel.partition("-")[0] for wheel in wheels if not wheel.endswith("-any.whl")}
    assert {"numpy", "scipy", "contourpy", "numba"} <= compiled
    with ThreadPoolExecutor() as pool:
        others = [
            pool.submit(download, compiled - lacking, tags, "--no-deps")
            for tags, lacking in OTHER_SYSTEMS
        ]
    for other in others:
        other.result()


@pytest.mark.parametrize(
    ("name", "version", "dropped"),
    [("gmqtt", "0.8.99", "the fast extra"), ("msgspec", "0.99", "the pinned versions")],
)
def test_make_falls_back_where_a_pin_would_need_building(tmp_path, name, version, dropped):
    for file in ("Makefile", "README.md"):
        shutil.copy(ROOT / file, file)
    # pip takes seconds over each library, and one shows as much as all.
    one = [each for each in PROJECT["dependencies"] if each.startswith("msgspec")]
    slim = PYPROJECT | {"project": PROJECT | {"dependencies": one}}
    Path("pyproject.toml").write_text(tomli_w.dumps(slim))
    Path("firmware").symlink_to(ROOT / "firmware")  # the wheel holds a part of it
    pins = (ROOT / "constraints.txt").read_text()
    Path("constraints.txt").write_text(re.sub(f"(?m)^{name}==.*", f"{name}=={version}", pins))
    Path("source.py").write_text(f"open({str(tmp_path / 'built')!r}, 'w'); raise SystemExit(1)")
    with tarfile.open(f"{name}-{version}.tar.gz", "w:gz") as source:
        source.add("source.py", f"{name}-{version}/setup.py")
    dry_run = "$(BIN)/pip install -q --dry-run --report=report.json --find-links=."

    made = subprocess.run(
        ["make", "setup", f"PYTHON={sys.executable}", f"INSTALL={dry_run}"],
        capture_output=True,
        text=True,
    )

    assert made.returncode == 0, made.stderr
    assert re.findall("Going on without (.*)", made.stderr)[-1] == dropped
    assert not Path("built").exists()
    report = json.loads(Path("report.json").read_text())
    chosen = {entry["metadata"]["name"] for entry in report["install"]}
    assert "msgspec" in chosen
    assert "numba" not in chosen

"""Limits at full size, under a cap on memory. `benchmarks.file_limits` tries every one."""

import gzip
import shutil
import zipfile
from pathlib import Path

import pytest

from benchmarks.file_limits import CAPPED, FILES, REFUSAL
from spatial_csma import load_result
from spatial_csma.cli import main
from tests.support.commands import error_line

# These are slow to write or to count. tests/ lowers their limits instead.
TRIED_SCALED_DOWN = {"matrix", "EEL", "nodes", "ns-2", "Cooja mobility", "one line", "TOML values"}


@pytest.fixture
def folder(tmp_path):
    """pytest would keep these gigabytes."""
    (large := tmp_path / "files").mkdir()
    yield large
    shutil.rmtree(large)


@pytest.mark.parametrize("name", FILES)
def test_a_small_file_of_each_kind_runs(name, folder):
    count = 30 if name == "matrix" else 1000
    assert main(FILES[name].arguments(folder, count)) == 0
    assert load_result(folder / "run").summary["slots"] == 2


@pytest.mark.report
def test_the_largest_table_runs(cli, folder):
    finished = cli.run(*FILES["table"].arguments(folder, FILES["table"].limit), prefix=CAPPED)
    assert finished.returncode == 0, finished.stderr[-500:]
    assert load_result(folder / "run").summary["slots"] == 2
    assert (folder / "run/report.html").exists()


@pytest.mark.parametrize("name", [name for name in FILES if name not in TRIED_SCALED_DOWN])
def test_a_file_past_the_limit_is_refused_and_leaves_nothing(name, cli, folder):
    arguments = FILES[name].arguments(folder, FILES[name].too_many)
    assert REFUSAL.search(error_line(cli.run(*arguments, prefix=CAPPED), 2))
    assert not (folder / "run").exists()


@pytest.mark.parametrize("key", ["channel.measurements", "layout.mobility"])
@pytest.mark.parametrize("filling", [b"a", b"1 ", b"-1,"])
def test_a_small_gzip_file_of_one_huge_line_is_refused(key, filling, cli):
    Path("line.gz").write_bytes(gzip.compress(filling * (2**20 // len(filling))) * 496)
    line = error_line(cli.run("run", f"--set={key}=line.gz", prefix=CAPPED), 2)
    assert "line.gz" in line and "the limit of" in line
    assert not Path("results").exists()


def test_a_key_of_100_000_parts_is_refused(cli):
    Path("deep.toml").write_text("a." * 100_000 + "a = 1\n")
    line = error_line(cli.run("run", "deep.toml", prefix=CAPPED), 2)
    assert "deep.toml: line 1: a key has more than the limit of 64 parts" in line


def zip_bomb(path):
    with (
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("xl/a", "w") as entry,
    ):
        for _ in range(200):
            entry.write(bytes(2**20))


@pytest.mark.parametrize(
    ("arguments", "make", "limit"),
    [
        (["run", "--set=layout.file=/dev/zero"], None, "limit of 32 MiB"),
        (["run", "/dev/zero"], None, "limit of 32 MiB"),
        (["run", "--set=layout.file=big"], zip_bomb, "limit of 128 MiB"),
        (
            ["run", "--set=layout.file=big"],
            lambda p: p.write_text("1,2\n" * 1_000_000),
            "limit of 100000 links",
        ),
        (["run", "--set=layout.file=big"], lambda p: p.write_text("#\n" * 16_000_000), "rows"),
        (["run", "--set=layout.links=1000000000"], None, "less than or equal to 100000"),
        (["run", "--set=layout={links=100000, density=1000}"], None, "the limit is 500"),
        (
            ["sweep", "--vary=slots=1:90000:1", "--vary=mac.window=2:900:1"],
            None,
            "limit is 100,000",
        ),
    ],
)
def test_past_a_limit_it_refuses_under_a_memory_cap(cli, arguments, make, limit):
    if make:
        make(Path("big"))
    capped = ["sh", "-c", 'ulimit -d 1000000; exec "$@"', "sh"]
    assert limit in error_line(
        cli.run(*arguments, prefix=capped, env={"OPENBLAS_NUM_THREADS": "1"}), 2
    )

"""The limits on users' files, scaled down. benchmarks/file_limits.py tries them at full size."""

import errno
import gzip
import itertools
from pathlib import Path

import pytest

import spatial_csma
from air_interface.errors import InputError
from spatial_csma import load_scenario
from spatial_csma.cli import main
from spatial_csma.experiments.sweep.plan import axes_from, parse_axes
from spatial_csma.scenario import keys, toml_text
from spatial_csma.site_files.stored import forget_parsed
from tests.support.commands import error_line

DEEP = ".".join("a" * 100_000)
LEVELS = "src,dst,rssi,remark\na,b,-50,x\nb,a,-52,y\n"


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    forget_parsed()


@pytest.mark.parametrize(
    "line",
    ["KEY = 1", "[KEY]", "[[KEY]]", "x = {KEY = 1}", "x = ['#', {KEY = 1}]", "KEY"],
)
@pytest.mark.parametrize("part", ["a", ' "a" ', "'.'", "1"])
def test_a_key_of_many_parts_is_refused_with_its_line(line, part):
    key = ".".join([part] * 2000)
    Path("deep.toml").write_text('name = """\n\\"""\n"""\n' + line.replace("KEY", key))
    with pytest.raises(InputError, match=r"deep\.toml: line 4: a key has .* limit of 64 parts"):
        load_scenario("deep.toml")


def test_a_key_of_many_parts_is_refused_on_the_command_line():
    with pytest.raises(InputError, match="limit of 64 parts"):
        load_scenario("paper", {f"mac.params.{DEEP}": 1})
    with pytest.raises(InputError, match="limit of 64 parts"):
        toml_text.parse_assignment(f"mac={{{DEEP}=1}}")
    with pytest.raises(InputError, match="limit of 64 parts"):
        parse_axes([f"mac={{{DEEP}=1}}"])
    assert toml_text.parse_assignment(f"layout.file={DEEP}") == ("layout.file", DEEP)


def test_dotted_text_is_no_deep_key():
    address = ".".join("f" * 32) + ".ip6.arpa"
    text = f"x = '{address}'  # {'.' * 99}"
    assert toml_text.parse_toml(text, Path("s.toml")) == {"x": address}


@pytest.mark.parametrize(
    "text", ["[a]\n[b]\n[c]", "[a.1.1]", "a.b.1 = 5", "a = [1, 2]", "a = {b = 2}"]
)
def test_tables_and_values_are_counted_however_they_are_written(text, monkeypatch):
    monkeypatch.setattr(toml_text, "MAX_PUNCTUATION", 3)
    assert toml_text.parse_toml(text, Path("s.toml"))
    monkeypatch.setattr(toml_text, "MAX_PUNCTUATION", 2)
    with pytest.raises(InputError, match=r"s\.toml: more than the limit of 2 brackets"):
        toml_text.parse_toml(text, Path("s.toml"))


def test_one_of_very_many_wrong_values_is_named(monkeypatch):
    data = {"traffic": {"rate": [0.1] + ["x"] * 2000}}
    with pytest.raises(InputError, match=r"traffic\.rate\[\d+\] = 'x'"):
        load_scenario(data)
    monkeypatch.setattr(keys, "_MAX_ERRORS", 300)
    with pytest.raises(InputError, match="full of wrong values"):
        load_scenario(data)


def test_an_endless_axis_is_refused():
    with pytest.raises(InputError, match="limit of 100,000 values"):
        axes_from({"slots": itertools.count(1)})


def test_a_run_and_its_report_share_one_reading_of_the_site():
    Path("levels.csv").write_text(LEVELS)
    first = load_scenario({"slots": 5, "channel": {"measurements": "levels.csv"}})
    stored = spatial_csma.run(first, runtime="inproc", out="run").scenario
    key = "channel.measurements"
    assert stored.site_files[key].data is first.site_files[key].data
    assert (
        f"{Path('run/measurements.csv').absolute()}: ignored the columns 'remark'"
        in stored.warnings
    )


def test_a_fault_in_arrivals_names_the_file_that_was_given():
    for name in ("one.csv", "two.csv"):
        Path(name).write_text("slot,link\n1,nowhere\n")
        with pytest.raises(InputError, match=f"{name}, line 2: the layout has no link"):
            load_scenario("paper", {"traffic.file": name})


def test_too_little_memory_for_a_file_names_it_and_leaves_nothing(cli):
    Path("big.gz").write_bytes(gzip.compress(b"1" * 2**20) * 500)
    capped = ["sh", "-c", 'ulimit -d 400000; exec "$@"', "sh"]
    failed = cli.run(
        "run", "--set=channel.measurements=big.gz", prefix=capped, env={"OMP_NUM_THREADS": "1"}
    )
    assert "big.gz: out of memory while reading it" in error_line(failed, 2)
    assert not Path("results").exists()


@pytest.mark.parametrize(
    "error",
    [MemoryError(), OSError(errno.ENOMEM, ""), ExceptionGroup("", [MemoryError()])],
    ids=repr,
)
def test_running_out_of_memory_in_a_command_is_one_line(error, monkeypatch, capsys):
    def fail(*_arguments, **_flags):
        raise error

    monkeypatch.setattr(keys, "validate", fail)
    assert main(["capacity"]) == 1
    assert capsys.readouterr().err.startswith("error: out of memory")

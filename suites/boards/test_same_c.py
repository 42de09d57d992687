"""One C file means the same in every runtime."""

import contextlib
import random
import shutil
from pathlib import Path

import pytest

from spatial_csma import InputError, load_result, run
from spatial_csma.running import summarise
from suites.boards.test_bridge import scenario_file
from tests.node_agent.agent.test_helpers import write
from tests.support.c_macs import c_file
from tests.support.commands import COMMAND
from tests.support.serial_line import SerialLine, in_qemu
from tests.support.simulation import TRIANGLE, scenario_of

RUNTIMES = ["inproc", "processes", "kernel", "qemu"]
STDIO = "#include <inttypes.h>\n#include <math.h>\n#include <stdarg.h>\n#include <stdio.h>"
INTEGERS = {"hh": "int", "h": "int", "": "int", "ll": "long long", "j": "intmax_t"}
REALS = "0.0 -0.0 1.5 2.5 -0.1 1e21 0x1.08p3 0x1.fffffp-9 5e-324 INFINITY NAN".split()  # noqa: SIM905


def scenario_with(policy):
    return scenario_of(TRIANGLE, slots=20, mac__policy=policy, traffic__rate=0.5)


def digest_of(policy, runtime="inproc"):
    return summarise(scenario_with(policy), runtime)["digest"]


@pytest.fixture
def always_on():
    digest = digest_of(c_file("radio_decide(radio, true);"))
    assert digest != digest_of(c_file("radio_decide(radio, false);"))
    return digest


def printed(capsys, runtime, body, before=""):
    once = f"if (radio_slot(radio) == 2 && radio_link(radio) == 0) {{ {body} }}"
    digest_of(c_file(once, before=f"{STDIO}\n{before}"), runtime)
    return capsys.readouterr().out


@pytest.mark.parametrize("runtime", RUNTIMES)
def test_includes_from_anywhere_are_stored_and_replay(cli, always_on, runtime):
    write(
        {
            "project/include/cfg.h": '#include "../src/once.h"\n#include "../../top.h"',
            "project/src/once.h": "#pragma once\nenum { ONE = 1 };",
            "project/src/queue/two.h": '\ufeff#include "../empty/../deep.h"',
            "project/src/deep.h": "#define TWO 2",
            "top.h": "#define THREE 3",
            "far.h": "#define FOUR 4",
        }
    )
    headers = ["once.h", "../include/cfg.h", "queue/two.h", Path("far.h").absolute()]
    mine = c_file(
        "radio_decide(radio, ONE + TWO + THREE + FOUR == 10);",
        before="\n".join(f'#include "{header}"' for header in headers),
        name="project/src/mine.c",
    )
    result = run(scenario_with(mine), runtime=runtime, out="project/out")
    assert result.summary["digest"] == always_on
    assert Path("project/out/_parent/include/cfg.h").exists()
    write({"far.h": "#define FOUR 0"})
    assert digest_of(mine, runtime) != always_on
    write({"project/include/cfg.h": "#error today's file"})
    shutil.rmtree("project/src")
    assert cli.json("replay", "project/out")["digest"] == always_on
    assert summarise(load_result("project/out").scenario, runtime)["digest"] == always_on


@pytest.mark.parametrize(
    ("before", "said"),
    [
        ('#include "../bad.h"', r"compile: \.\./bad\.h:1:2: error: #error here"),
        ('#include "../absent.h"', r"\.\./absent\.h: No such file or directory; if it is"),
        ('#include "..\\bad.h"', "separate folders with /"),
        ('#define BAD "../bad.h"\n#include BAD', "not by a macro"),
    ],
)
def test_a_bad_include_is_named_as_it_was_written(before, said):
    write({"bad.h": "#error here", "src/other.h": ""})
    with pytest.raises(InputError, match=said):
        digest_of(c_file("", before=before, name="src/mine.c"))


@pytest.mark.parametrize("runtime", RUNTIMES)
def test_a_plain_char_is_signed_and_a_name_may_hold_a_backslash(always_on, runtime):
    mine = c_file("char rssi = -70; radio_decide(radio, rssi < -60);", name='my\\ "mac".c')
    assert digest_of(mine, runtime) == always_on


def test_a_path_from_windows_is_pointed_out():
    with pytest.raises(InputError, match="No such file or directory; separate folders with /"):
        scenario_with("src\\mine.c")


def test_long_is_warned_of_in_qemu(capsys):
    digest_of(c_file('long long n = 1LL; (void)n; (void)"long"; /* long */'), "qemu")
    assert "narrower" not in capsys.readouterr().err
    for body in ("unsigned long n = 1; (void)n;", "self->count = 1UL;"):
        digest_of(c_file(body, before="/* two\nlines */"), "qemu")
        assert "mine.c:5: long and long double are narrower" in capsys.readouterr().err


def test_every_printf_takes_the_formats_of_c99(capsys):
    say = """static void say(const char *format, ...) {
        va_list list;
        va_start(list, format); vprintf(format, list); va_end(list);
        va_start(list, format); vfprintf(stdout, format, list); va_end(list); }"""
    body = r"""
        printf("slot %llu size %zu then %d %.1f %s\n", 2ULL, (size_t)5, 7, 1.5, "end");
        char text[8]; int count;
        int size = snprintf(text, sizeof text, "%" PRIu64 "%n!", UINT64_MAX, &count);
        fprintf(stdout, "%s %d %d %" PRIdFAST64 "%%\n", text, size, count, (int_fast64_t)INT64_MIN);
        say("%td %*.*s|%-3c|%Lg\n", (ptrdiff_t)-3, -4, 2, "abc", 'x', 0.5L);
        printf("%d %2$d %s\n", 1, 2);"""
    assert printed(capsys, "qemu", body, say).splitlines() == [
        "slot 2 size 5 then 7 1.5 end",
        "1844674 21 20 -9223372036854775808%",
        *["-3 ab  |x  |0.5"] * 2,
        "1 %2$d %s",
    ]


def test_random_formats_print_as_on_this_computer(capsys):
    draw, calls = random.Random(1), []
    for _ in range(600):
        flags = "".join(draw.sample("-+ #0", draw.randrange(4)))
        field = flags + draw.choice(["", "1", "7", "30"]) + draw.choice(["", ".0", ".1", ".15"])
        if draw.random() < 0.6:
            length, kind = draw.choice([*INTEGERS.items()])
            number = draw.choice([0, 2**63, 2**64 - 1, draw.getrandbits(draw.randint(1, 64))])
            form, value = length + draw.choice("diouxX"), f"({kind}){number}ULL"
        else:
            form, value = draw.choice("aAaAeEfFgG"), draw.choice(REALS)
        calls.append(f'printf("%%{field}{form} [%{field}{form}] %d\\n", {value}, 7);')
    ours, theirs = (printed(capsys, runtime, "\n".join(calls)) for runtime in ("inproc", "qemu"))
    assert len(ours.splitlines()) == len(calls)
    assert theirs.splitlines() == ours.splitlines()


def test_make_builds_a_board_alike(cli, firmware):
    body = r'char rssi = -70; printf("%" PRIu64 " %d %.1f\n", UINT64_MAX, rssi, 1.5);'
    mine = Path(c_file(body, before=STDIO, name="alike.c")).absolute()
    with contextlib.closing(SerialLine(in_qemu(firmware(mine)))) as line:
        agent = {
            "links": ["1"],
            "command": [str(COMMAND), "bridge", line.path],
            "policy": mine.name,
        }
        cli.json("run", scenario_file(line, agent=[agent]), "--slots=3", "--out=out")
    assert "board: 18446744073709551615 -70 1.5\n" in Path("out/agents.log").read_text()

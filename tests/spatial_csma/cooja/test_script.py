"""Cooja's macros as plain JavaScript."""

import contextlib
import json

import pytest
import quickjs
from hypothesis import given
from hypothesis import strategies as st

from air_interface.errors import InputError
from spatial_csma.cooja.script import parse_script


def parsed(text):
    return parse_script(text.encode(), "test.js", [])


def outcome(text):
    """Run a script whose YIELD counts `n` up, and return `n`, its loops' turns and `out`."""
    context = quickjs.Context()
    context.eval("n = turns = 0; out = null; YIELD = () => void n++; __turn = () => ++turns > 0")
    context.eval(parsed(text).body)()
    return json.loads(context.eval("JSON.stringify([n, turns, out])"))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("WAIT_UNTIL(n >= 0);", [0, 1, None]),
        ("WAIT_UNTIL(n == 2); WAIT_UNTIL(\n(n) == 3 // )\n)", [3, 5, None]),
        ("YIELD_THEN_WAIT_UNTIL(n >= 0);", [1, 0, None]),
        ("function f(k) { WAIT_UNTIL(n == k); } [1, 2].forEach(f)", [2, 4, None]),
        ("for (;;) if (++out == 3) break", [0, 3, 3]),
        ("for (var i = 0; i < 2; i++) out = i", [0, 3, 1]),
        ("for (var i in [5]) { out = i; }; out += 1;", [0, 0, "01"]),
        ("do out++; while (out < 2)", [0, 2, 2]),
        ("out = 'http://a while (' + \"TIMEOUT(1)\"", [0, 0, "http://a while (TIMEOUT(1)"]),
        ("out = 'a(\\''.split(/[/(]'/); WAIT_UNTIL(n)", [1, 2, ["a", ""]]),
        ("out = 8 / 2; WAIT_UNTIL(n); out /= 2 /* for ( */", [1, 2, 2]),
    ],
)
def test_macros_and_loops_are_rewritten_and_literals_are_not(text, expected):
    assert outcome(text) == expected


@pytest.mark.parametrize(
    ("text", "timeout_us"),
    [
        ("", 1_200_000_000),
        ("// TIMEOUT(5)\nTIMEOUT(0010);", 10_000),
        ("x = 1\nTIMEOUT( 7 , if (x) { f(x, 2); } )", 7000),
    ],
)
def test_the_time_out_is_found_wherever_it_stands(text, timeout_us):
    assert parsed(text).timeout_us == timeout_us


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("\nTIMEOUT(60 * 1000)", "line 2: TIMEOUT takes its milliseconds as a plain number"),
        ("\nTIMEOUT(1);\nTIMEOUT(2)", "line 2: a script may have only one TIMEOUT"),
        ("\n\nWAIT_UNTIL(f(x);", "line 3: a parenthesis is never closed"),
        ("TIMEOUT(1,\nf()\n);\n/*\n*/ x = ;", "line 5: SyntaxError"),
        ("\nTIMEOUT(1,\nx = ;)", "line 3: SyntaxError"),
        ("if (x) {\n", "the script ends with a brace or a comment still open"),
    ],
)
def test_a_mistake_is_refused_with_its_line(text, problem):
    with pytest.raises(InputError, match=f"test.js[,:] {problem}"):
        parsed(text)


WORDS = ["WAIT_UNTIL(", "YIELD_THEN_WAIT_UNTIL(", "TIMEOUT(1,", "for(", "while(", "//", "/*", "*/"]


@given(st.lists(st.sampled_from([*WORDS, *"()){};\n\n/'\"`\\x é"]), max_size=12).map("".join))
def test_any_text_keeps_its_lines_or_is_refused(text):
    with contextlib.suppress(InputError):
        assert parsed(text).body.count("\n") == text.count("\n") + 1

"""Ids that are spelled with characters which Python calls unprintable."""

from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from air_interface.errors import InputError
from air_interface.wording import one_line, quoted
from spatial_csma import load_result, load_scenario, run
from spatial_csma.results.tables import table_bytes
from spatial_csma.results.terminal import print_findings
from spatial_csma.slotted.results.terminal import print_summary
from tests.support.simulation import fault

JOINED = (
    "\U0001f469\u200d\U0001f52c",  # a scientist
    "\u06a9\u062a\u0627\u0628\u200c\u0647\u0627",  # "books", in Persian
    "\U0001f3f4\U000e0067\U000e0062\U000e0077\U000e006c\U000e0073\U000e007f",  # the Welsh flag
    "\U0001fa77",  # a pink heart, from Unicode 15
)


def site(*ids, **keys):
    rows = "".join(f"{name},{row},0\n" for row, name in enumerate(ids))
    Path("site.csv").write_text("id,x,y\n" + rows, encoding="utf-8")
    return load_scenario({"layout": {"file": "site.csv"}, **keys})


def test_they_run_and_show_as_themselves(capsys):
    deaf = fault("ack-loss", list(JOINED), probability=1.0)
    result = run(site(*JOINED, slots=60, fault=[deaf]), runtime="inproc")
    print_summary(result.figures)
    print_findings(result.figures)
    table, warnings = capsys.readouterr()
    exported = table_bytes(result.summary["per_link"]).decode()
    for text in (table, warnings, exported, (result.path / "layout.csv").read_text("utf-8")):
        assert all(name in text for name in JOINED)
    assert load_result(result.path).scenario.link_ids == JOINED


@pytest.mark.parametrize("name", JOINED)
def test_a_refusal_shows_them_as_themselves(name):
    with pytest.raises(InputError, match=f"the id '{name}' is already used"):
        site(name, name)
    with pytest.raises(InputError, match=f"no link '{name}x'; did you mean '{name}'"):
        site(name, fault=[fault("crash", [name + "x"])])


def test_a_missing_joiner_is_pointed_out():
    with pytest.raises(InputError, match=r"'a\\u200cb', which only looks the same"):
        site("a\u200cb", fault=[fault("crash", ["ab"])])


@pytest.mark.parametrize("char", "\u202e\u2066\u200f\x1b\x9b\u2028\u200b\U000e0041")
def test_controls_stay_refused_and_escaped(char):
    with pytest.raises(InputError, match="unprintable") as refusal:
        site(f"a{char}b")
    assert char not in str(refusal.value) + one_line(f"a\u200d{char}b")


def test_a_joiner_alone_is_no_id():
    with pytest.raises(InputError, match=r"unprintable character '\\u200d'"):
        site("\u200d")


@given(st.text("ab'\"\\\n\x1b\u202eü "))
def test_any_other_name_is_quoted_as_python_would(text):
    assert quoted(text) == repr(text)

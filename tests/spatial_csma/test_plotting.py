import warnings
from pathlib import Path

import pytest
from matplotlib.figure import Figure
from matplotlib.image import imread

from spatial_csma import InputError, plotting
from spatial_csma.report.differences import legends
from spatial_csma.report.names import shortened, shown

NO_FONT = "\U00016a40"  # of the Mro script
SENSORS = [f"warehouse-sensor-{number:02}" for number in range(1, 7)]


def figure_of(size, label="a line", title="A title"):
    figure = Figure(plotting.parse_size(size))
    axes = figure.subplots()
    axes.plot([0, 1], label=label)
    axes.set(title=title, ylabel="Throughput per link (packets per link and slot)")
    axes.legend()
    return figure


def saved(name, size, **words):
    """The pixels of its PNG."""
    plotting.save(figure_of(size, **words), Path(), name)
    return imread(f"{name}.png")


def test_a_size_is_in_inches_centimetres_or_millimetres():
    for text in ("3.5x2in", "8.89x5.08cm", "88.9 X 50.8 mm"):
        assert plotting.parse_size(text) == pytest.approx((3.5, 2))


@pytest.mark.parametrize("text", ["", "8x6", "8cm", "0x6cm", "-8x6cm", "900x6cm", "nanx2in"])
def test_a_bad_size_is_refused(text):
    with pytest.raises(InputError, match="--size"):
        plotting.parse_size(text)


def test_a_figure_has_its_size_and_grows_only_for_what_cannot_wrap():
    with plotting.styled():
        wrapped = saved("wrapped", "3.5x2.4in", title="A title of many words " * 3)
        grown = saved("grown", "3.5x2.4in", label="unbroken" * 12)
    assert wrapped.shape[:2] == (720, 1050)
    assert grown.shape[1] > 1050
    assert grown[:, [0, -1]].min() == 1
    assert Path("grown.pdf").read_bytes().startswith(b"%PDF")


def test_letters_with_no_font_get_one_warning(caplog):
    with warnings.catch_warnings(action="error"):
        plotting.save_all(
            ((name, figure_of("2x2in", title=NO_FONT)) for name in "ab"), Path(), None
        )
    (message,) = caplog.messages
    assert f"no installed font has letters such as {NO_FONT}," in message
    assert NO_FONT in Path("a.svg").read_text(encoding="utf-8")


def test_lines_differ_without_their_colour():
    styles = [plotting.line_style(number) for number in range(14)]
    assert len({style["linestyle"] for style in styles[:7]}) == 7
    assert len({(style["linestyle"], style["marker"]) for style in styles}) == 14


def test_short_names_keep_what_tells_them_apart():
    assert shortened(["gate", *SENSORS[:2]]) == ["gate", "warehouse-s…01", "warehouse-s…02"]
    for names in (
        [f"warehouse-sensor-{n}-temperature-inside" for n in range(120)],
        [f"warehouse-{hall:02}-sensor-number-{n}" for hall in range(12) for n in range(12)],
        ["a" * length for length in range(1, 40)],
    ):
        assert len(set(shortened(names))) == len(names)
    assert max(map(len, shortened([f"{'long-' * 9}{n}{'-end' * 9}" for n in range(9)]))) <= 14


@pytest.mark.parametrize(
    ("differences", "expected"),
    [
        ({}, ["a", "b", "c"]),
        ({"seed": [1, 2, 2]}, ["seed = 1", "seed = 2 (b)", "seed = 2 (c)"]),
        (
            {"mac.window": [None, 8, 8], "rate": [0.1, 0.1, 2.0], "mac.policy": ["x", "y", "y"]},
            ["x, rate = 0.1", "y, rate = 0.1", "y, rate = 2"],
        ),
        ({"file": ["checksum 9", "checksum 4", None]}, ["file of a", "file of b", "no file"]),
    ],
)
def test_legends_name_what_differs(differences, expected):
    assert legends("abc", differences) == expected


def test_a_little_is_not_rounded_to_nothing():
    assert [shown(value) for value in (0.0003, 0.0, 0.25, 1234.5)] == [
        "0.0003",
        "0",
        "0.250",
        "1,234",
    ]

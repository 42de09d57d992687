"""Lays a report out as HTML."""

import base64
import hashlib
import json
import math
from pathlib import Path

import jinja2
from matplotlib.figure import Figure

from spatial_csma import plotting
from spatial_csma.report import site_map
from spatial_csma.report.content import Content, Plot, Table
from spatial_csma.report.export import export_parts, title_of
from spatial_csma.report.numbers import shown
from spatial_csma.report.repeating import repeat_command
from spatial_csma.results.files import replacing
from spatial_csma.results.findings import describe_finding
from spatial_csma.results.result import REPORT_FILE, Result
from spatial_csma.results.revision import MODEL_REVISION, describe_revision
from spatial_csma.results.tables import table_bytes, without_controls

_HERE = Path(__file__).parent
_PIXELS_PER_INCH = 96
_MOST_ROWS_SHOWN = 2000
_MOST_RUNS_ACROSS = 5  # more fit neither paper nor a phone


def write_page(
    report: Content,
    results: list[Result],
    folder: Path,
    export: bool = False,
    size: plotting.Inches | None = None,
) -> None:
    """`size` is that of the exported plots."""
    report.tables = [table for table in report.tables if table.rows]
    report.warnings += [
        f"{label} {describe_revision(revision)}."
        for label, run in report.runs.items()
        if (revision := run.result.summary["model_revision"]) != MODEL_REVISION
    ]
    with plotting.styled():
        figures = {plot.name: plot.figure() for plot in report.plots}
        svgs = {name: plotting.svg_of(figure) for name, figure in figures.items()}
    places = _places(results[0], figures) if len(results) == 1 else {}
    with replacing(folder / REPORT_FILE) as scratch:
        scratch.write_text(_render(report, svgs, places), encoding="utf-8")
    if export:
        export_parts(report, folder, size)


def _places(result: Result, figures: dict[str, Figure]) -> dict[str, str]:
    """By the name of a map: each member's id and place on it, as JSON."""
    return {
        name: json.dumps(list(zip(result.ids, found.round(2).tolist(), strict=True)))
        for name, figure in figures.items()
        if (found := site_map.places(figure)) is not None
    }


def _render(report: Content, svgs: dict[str, bytes], places: dict[str, str]) -> str:
    loader = jinja2.FileSystemLoader([_HERE / "templates", _HERE.parent / "live/static"])
    environment = jinja2.Environment(
        loader=loader,
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: without_controls(value) if type(value) is str else value,
    )

    def titled_url(plot: Plot) -> str:
        width, height = (round(_PIXELS_PER_INCH * side) for side in plot.inches)
        drawing = svgs[plot.name].decode()
        svg = environment.get_template("titled.svg").render(
            title=title_of(plot, report),
            covers=plot.covers,
            width=width,
            height=height,
            drawing=drawing[drawing.index("<svg") :],
        )
        return _data_url("image/svg+xml", svg.encode())

    environment.filters |= {
        "titled_url": titled_url,
        "shown": shown,
        "svg_url": lambda plot: _data_url("image/svg+xml", svgs[plot.name]),
        "csv_url": lambda rows: _data_url("text/csv", table_bytes(rows)),
        "finding": describe_finding,
        "command": repeat_command,
        "column_blocks": _column_blocks,
    }
    # The page allows this script and no other, whatever a name in it may hold.
    script = (_HERE / "templates/report.js").read_text(encoding="utf-8")
    script_hash = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    return environment.get_template("report.html").render(
        report=report,
        places=places,
        most_rows=_MOST_ROWS_SHOWN,
        script=script,
        revision=MODEL_REVISION,
        script_hash=script_hash,
    )


def _column_blocks(table: Table) -> list[list[str]]:
    """Many runs are shown a few at a time, each time with the first column."""
    first, *rest = table.rows[0]
    if table.shape != "runs":
        return [[first, *rest]]
    across = math.ceil(len(rest) / math.ceil(len(rest) / _MOST_RUNS_ACROSS))
    return [[first, *rest[start : start + across]] for start in range(0, len(rest), across)]


def _data_url(media_type: str, data: bytes) -> str:
    return f"data:{media_type};base64,{base64.b64encode(data).decode()}"

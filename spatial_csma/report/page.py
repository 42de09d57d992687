"""Lays a report out as HTML, and exports its plots and tables."""

import base64
import math
from pathlib import Path
from typing import Any

import jinja2

from air_interface.errors import InputError
from spatial_csma import plotting
from spatial_csma.air import Air
from spatial_csma.airs import air_of
from spatial_csma.report.content import Content
from spatial_csma.report.repeating import repeat_command
from spatial_csma.results.files import replacing
from spatial_csma.results.findings import describe_finding
from spatial_csma.results.result import REPORT_FILE, Result
from spatial_csma.results.tables import table_bytes, write_table

_HERE = Path(__file__).parent
_MOST_ROWS_SHOWN = 500


def common_air(results: list[Result]) -> Air:
    air = air_of(results[0].summary)
    for result in results:
        if (other := air_of(result.summary)) is not air:
            raise InputError(
                f"{results[0].path} is a run of {air.name} and {result.path} one of {other.name}, "
                "which have different figures; report each by itself"
            )
    return air


def write_report(results: list[Result], folder: Path, export: bool = False) -> None:
    report = common_air(results).report(results)
    report.tables = [table for table in report.tables if table.rows]
    with plotting.styled():
        figures = {plot.name: plot.figure() for plot in report.plots}
        svgs = {name: plotting.svg_of(figure) for name, figure in figures.items()}
        with replacing(folder / REPORT_FILE) as scratch:
            scratch.write_text(_render(report, svgs), encoding="utf-8")
        if export:
            for name, figure in figures.items():
                plotting.save(figure, folder, name)
            for table in report.tables:
                write_table(folder / f"{table.name}.csv", table.rows)


def _render(report: Content, svgs: dict[str, bytes]) -> str:
    loader = jinja2.FileSystemLoader([_HERE / "templates", _HERE.parent / "live/static"])
    environment = jinja2.Environment(
        loader=loader, autoescape=True, undefined=jinja2.StrictUndefined
    )
    environment.filters |= {
        "shown": _shown,
        "svg_url": lambda plot: _data_url("image/svg+xml", svgs[plot.name]),
        "csv_url": lambda rows: _data_url("text/csv", table_bytes(rows)),
        "finding": describe_finding,
        "command": repeat_command,
    }
    return environment.get_template("report.html").render(report=report, most_rows=_MOST_ROWS_SHOWN)


def _data_url(media_type: str, data: bytes) -> str:
    return f"data:{media_type};base64,{base64.b64encode(data).decode()}"


def _shown(value: Any) -> str:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "\N{EN DASH}"
    if isinstance(value, float):
        return f"{value:,.{3 if abs(value) < 1 else 2 if abs(value) < 100 else 0}f}"
    return f"{value:,}" if type(value) is int else str(value)[:200]

"""Figures, tables and findings as people read them in a terminal."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import click
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from air_interface.wording import one_line
from spatial_csma.results.findings import describe_finding
from spatial_csma.results.footprints import callback_rows, describe_footprint
from spatial_csma.results.overlaps import describe_overlaps

_MOST_FINDINGS_SHOWN = 10


def number(value: float | None, digits: int = 2) -> str:
    return "-" if value is None else f"{value:,.{digits}f}"


def with_margin(value: float | None, margin: float | None, digits: int) -> str:
    return number(value, digits) + ("" if margin is None else f" ± {number(margin, digits)}")


def print_table(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """The first column is text and the others are figures. No cell is read as markup."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for column, header in enumerate(headers):
        table.add_column(Text(header), justify="right" if column else "left", overflow="fold")
    for row in rows:
        table.add_row(*(Text(one_line(str(cell))) for cell in row))
    console = Console()
    if not console.is_terminal:
        console.width = 400
    console.print(table)


def print_fault_notes(
    faults: Sequence[dict[str, Any]], describe_cover: Callable[[dict[str, Any]], str] | None = None
) -> None:
    """Below the table of faults: whose figures a row has, and what else is in them."""
    for place, fault in enumerate(faults, 1):
        notes = [f"covers {describe_cover(fault)}"] if describe_cover else []
        if others := describe_overlaps(fault):
            notes.append(f"overlaps {others}, so its figures are not its own doing alone")
        if notes:
            click.echo(one_line(f"Fault {place} {'; it '.join(notes)}."))


def print_footprints(summary: dict[str, Any], urgent_key: str) -> None:
    firmware = summary.get("firmware")
    for mac in firmware["macs"] if firmware else ():
        click.echo(f"\n{one_line(describe_footprint(mac))}")
        if rows := callback_rows(mac, summary["firmware"]["clock_mhz"], urgent_key):
            print_table(list(rows[0]), (list(row.values()) for row in rows))


def print_findings(summary: dict[str, Any]) -> None:
    for label in ("violation", "warning"):
        findings = summary[f"{label}s"]
        for finding in findings[:_MOST_FINDINGS_SHOWN]:
            click.echo(f"{label}: {one_line(describe_finding(finding))}", err=True)
        total = sum(summary["violation_counts"].values()) if label == "violation" else len(findings)
        if total > _MOST_FINDINGS_SHOWN:
            click.echo(f"{label}: {total - _MOST_FINDINGS_SHOWN:,} more are not shown", err=True)

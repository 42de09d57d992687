"""Numbers and tables as people read them in a terminal."""

from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from air_interface.wording import one_line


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

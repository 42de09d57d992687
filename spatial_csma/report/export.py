"""A report's plots and tables as files, each of which can stand alone."""

from pathlib import Path

from spatial_csma import plotting
from spatial_csma.plotting import Inches
from spatial_csma.report.content import Content, Plot
from spatial_csma.results.tables import write_table

_INCHES, _LARGE_INCHES = (6.0, 4.0), (8.0, 6.2)


def title_of(plot: Plot, report: Content) -> str:
    return plotting.printable(": ".join(filter(None, (plot.title, report.subject))))


def export_parts(report: Content, folder: Path, size: Inches | None) -> None:
    with plotting.styled(size):
        for plot in report.plots:
            figure = plot.figure(size or (_LARGE_INCHES if plot.large else _INCHES))
            figure.suptitle(title_of(plot, report), x=0.01, ha="left", size="medium")
            figure.axes[0].set_title(plot.covers, color=plotting.GREY, size="small")
            plotting.save(figure, folder, plot.name)
    for table in report.tables:
        write_table(folder / f"{table.name}.csv", table.rows)

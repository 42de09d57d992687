"""The parts of a report, before they are laid out."""

from xml.etree import ElementTree

from spatial_csma import plotting
from spatial_csma.report.differences import those_that_differ
from spatial_csma.slotted.report.links import LinkReport


def settings_that_differ(results):
    return those_that_differ([LinkReport(result, results).inputs() for result in results])


def words_in(svg):
    return [
        text.text for text in ElementTree.fromstring(svg).iter("{http://www.w3.org/2000/svg}text")
    ]


def drawn(plot):
    """Its axes, and the words in its SVG."""
    with plotting.styled():
        figure = plot.figure()
        return figure.axes[0], words_in(plotting.svg_of(figure))


def chart_of(report, name):
    (plot,) = [plot for plot in report.plots if plot.name == name]
    return drawn(plot)


def table_of(report, name):
    (table,) = [table for table in report.tables if table.name == name]
    return table

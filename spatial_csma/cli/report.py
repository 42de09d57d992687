"""`spatial-csma report`"""

import click

from spatial_csma.cli import options


@click.command()
@click.argument("folders", nargs=-1, required=True, metavar="DIR...")
@options.out_option
@click.option("--size", metavar="WxH", help="Of the exported plots, such as 8.8x6cm or 3.5x2.4in.")
def report(folders: tuple[str, ...], out: str | None, size: str | None) -> None:
    """Compare runs side by side, or export one run's plots and tables.

    It writes report.html, with the plots as PNG, SVG and PDF and the tables as CSV.
    """
    from spatial_csma import load_result
    from spatial_csma.plotting import parse_size
    from spatial_csma.report.page import common_air, write_report
    from spatial_csma.results.files import claim_folder
    from spatial_csma.results.result import REPORT_FILE

    inches = None if size is None else parse_size(size)
    results = [load_result(folder) for folder in folders]
    common_air(results)  # mixed airs and damaged folders are refused before anything is created
    for result in results:
        _ = result.scenario
    folder = claim_folder(out, "report", REPORT_FILE)
    write_report(results, folder, export=True, size=inches)
    click.echo(f"Report: {(folder / REPORT_FILE).absolute()}")

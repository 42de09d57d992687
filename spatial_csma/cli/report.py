"""`spatial-csma report`"""

from pathlib import Path

import click

from air_interface.errors import InputError
from spatial_csma.cli import options


@click.command()
@click.argument("folders", nargs=-1, required=True, metavar="DIR...")
@options.out_option
@click.option("--size", metavar="WxH", help="Of the exported plots, such as 8.8x6cm or 3.5x2.4in.")
def report(folders: tuple[str, ...], out: str | None, size: str | None) -> None:
    """Compare runs side by side, or export one run's or one sweep's plots and tables.

    It writes the plots as PNG, SVG and PDF, the tables as CSV, and for runs report.html.
    """
    from spatial_csma.experiments.sweep.journal import PLAN_FILE
    from spatial_csma.plotting import parse_size

    inches = None if size is None else parse_size(size)
    sweeps = [folder for folder in folders if list(Path(folder).glob(PLAN_FILE))]
    if sweeps and folders[1:]:
        raise InputError(f"{sweeps[0]} holds a sweep, which is reported by itself")
    written = _of_sweep(Path(sweeps[0]), out, inches) if sweeps else _of_runs(folders, out, inches)
    click.echo(f"Report: {written.absolute()}")


def _of_runs(folders: tuple[str, ...], out: str | None, inches: tuple[float, float] | None) -> Path:
    from spatial_csma.air import write_report
    from spatial_csma.airs import load_result
    from spatial_csma.results.files import claim_folder
    from spatial_csma.results.result import REPORT_FILE

    results = [load_result(folder) for folder in folders]
    for result in results:
        if result.air is not results[0].air:
            raise InputError(
                f"{results[0].path} is a run of {results[0].air.name} and {result.path} one of "
                f"{result.air.name}, which have different figures; report each by itself"
            )
    for result in results:  # a damaged folder is refused before anything is created
        _ = result.resolved
    folder = claim_folder(out, "report", REPORT_FILE)
    write_report(results, folder, export=True, size=inches)
    return folder / REPORT_FILE


def _of_sweep(stored: Path, out: str | None, inches: tuple[float, float] | None) -> Path:
    from dataclasses import replace

    from spatial_csma.airs import AIRS
    from spatial_csma.experiments.sweep.plots import plot_sweep
    from spatial_csma.experiments.sweep.tables import copy_tables, load_sweep
    from spatial_csma.experiments.sweep.terminal import print_sweep
    from spatial_csma.results.files import claim_folder

    plan, done = load_sweep(AIRS, stored)
    folder = claim_folder(out, "report", "points.csv")
    copy_tables(done, folder)
    if done.means:
        plot_sweep(plan, replace(done, path=folder), inches)
        print_sweep(plan, done)
    options.print_warnings(done.warnings)
    return folder

"""`spatial-csma capacity`"""

import json
import math
from typing import Any

import click

from air_interface.wording import counted
from spatial_csma.cli import options


@click.command()
@options.scenario_argument
@options.seed_option
@options.set_option
@options.json_option
def capacity(scenario: str, as_json: bool, **keys: Any) -> None:
    """The largest load that any scheduler could carry.

    It is in packets per link and slot, with the links' rates in the scenario's proportions.
    """
    from spatial_csma.airs import AIRS
    from spatial_csma.slotted.scenario.resolving import without_macs
    from spatial_csma.slotted.theory import capacity as theory

    loaded = without_macs(AIRS, scenario, options.take_overrides(keys))
    options.print_warnings(loaded.warnings, "input: ")
    found = theory.capacity(loaded.world)
    if as_json:
        click.echo(json.dumps(found, indent=1))
        return
    links = counted(found["links"], "link")
    conditions = (
        f"offered: {found['offered']:g}, interference: {loaded.settings.channel.interference}"
    )
    click.echo(f"Largest mean rate for {links} ({conditions})")
    for label, key in (("SIR model", "sir"), ("Conflict graph", "conflict_graph")):
        bounds = theory.Bounds(*found["bounds"][key])
        low, high = math.floor(bounds.lower * 1e5) / 1e5, math.ceil(bounds.upper * 1e5) / 1e5
        text = f"{bounds.lower:.5f}" if bounds.exact else f"between {low:.5f} and {high:.5f}"
        click.echo(f"  {label:<16}{text}")
    if found["product_form_approximation"]:
        fading = loaded.settings.channel.fading
        click.echo(f"With {fading} fading, the SIR figure is only the product form's estimate.")

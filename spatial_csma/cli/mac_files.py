"""`new` and `fingerprint`, which work on the file of a user's MAC."""

import shlex
from pathlib import Path
from typing import Any

import click

from air_interface.errors import InputError
from air_interface.wording import one_line
from spatial_csma.cli import options

_STARTERS = Path(__file__).parents[1] / "starters"


@click.command()
@click.argument("file", type=click.Path(path_type=Path, readable=False))
@click.option("--nodes", is_flag=True, help="For nodes, in place of links.")
def new(file: Path, nodes: bool) -> None:
    """Write a working MAC to start from.

    FILE ends in .py or in .c. The two starters give the same trace.
    """
    from node_agent.boards.compiling import FIRMWARE

    if file.suffix not in (".py", ".c"):
        raise InputError(f"{file}: name a file that ends in .py or .c, such as my_mac.c")
    if nodes:
        stem, python_class, header = "my_node_mac", "MyMac", "nodes/node_mac.h"
        keys = "--set nodes.count=10 --set routing.policy=static"
    else:
        stem, python_class, header = "my_mac", "MyPolicy", "kit/mac.h"
        keys = "--set traffic.rate=0.1"  # at the default rate, this starter falls behind
    try:
        with file.open("xb") as written:
            written.write((_STARTERS / f"{stem}{file.suffix}").read_bytes())
    except FileExistsError:
        raise InputError(f"{file} exists, and is left as it is; choose another name") from None
    except OSError as error:
        raise InputError(f"cannot write {file}: {error.strerror}") from None
    policy = f"{file}:{python_class}" if file.suffix == ".py" else file
    command = f"spatial-csma run --runtime inproc --set {shlex.quote(f'mac.policy={policy}')}"
    click.echo(f"Wrote {one_line(str(file))}. To run it:\n  {one_line(command)} {keys}")
    if file.suffix == ".c":
        click.echo(f"Its interface is {one_line(str(FIRMWARE / header))}")


@click.command()
@click.argument("source", metavar="FILE.c|SCENARIO")
@options.set_option
def fingerprint(source: str, **keys: Any) -> None:
    """Print what identifies a MAC in C, for a board's MAC_FINGERPRINT.

    Name the scenario if that has further sources, folders or defines under [firmware].
    """
    from node_agent.agent import policy_files
    from node_agent.agent.references import is_c
    from spatial_csma.airs import load_scenario

    overrides = options.take_overrides(keys)
    files = [source] if is_c(source) else load_scenario(source, overrides).policy_files
    if not (in_c := list(filter(is_c, files))):
        raise InputError(f"{source} has no MAC in C")
    for reference in in_c:
        click.echo(policy_files.fingerprint(reference))

"""`spatial-csma new`"""

import shlex
from pathlib import Path
from typing import NamedTuple

import click

from air_interface.errors import InputError
from air_interface.wording import one_line

_STARTERS = Path(__file__).parents[1] / "starters"


class _Starter(NamedTuple):
    stem: str
    python_class: str
    header: str
    keys: str
    """With which it does well."""


# At the default rate, that of links falls behind.
_OF_LINKS = _Starter("my_mac", "MyPolicy", "kit/mac.h", "--set traffic.rate=0.1")
_OF_NODES = _Starter(
    "my_node_mac", "MyMac", "nodes/node_mac.h", "--set nodes.count=10 --set routing.policy=static"
)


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
    starter = _OF_NODES if nodes else _OF_LINKS
    source = _STARTERS / f"{starter.stem}{file.suffix}"
    try:
        with file.open("xb") as written:
            written.write(source.read_bytes())
    except FileExistsError:
        raise InputError(f"{file} exists, and is left as it is; choose another name") from None
    except OSError as error:
        raise InputError(f"cannot write {file}: {error.strerror}") from None
    policy = f"{file}:{starter.python_class}" if file.suffix == ".py" else file
    command = f"spatial-csma run --runtime inproc --set {shlex.quote(f'mac.policy={policy}')}"
    command += f" {starter.keys}"
    click.echo(f"Wrote {one_line(str(file))}. To run it:\n  {one_line(command)}")
    if file.suffix == ".c":
        click.echo(f"Its interface is {one_line(str(FIRMWARE / starter.header))}")

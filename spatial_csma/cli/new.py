"""`spatial-csma new`"""

import shlex
from pathlib import Path

import click

from air_interface.errors import InputError
from air_interface.wording import one_line

_STARTERS = Path(__file__).parents[1] / "starters"


@click.command()
@click.argument("file", type=click.Path(path_type=Path, readable=False))
def new(file: Path) -> None:
    """Write a working MAC to start from.

    FILE ends in .py or in .c. The two starters give the same trace.
    """
    from node_agent.boards.compiling import FIRMWARE

    if file.suffix not in (".py", ".c"):
        raise InputError(f"{file}: name a file that ends in .py or .c, such as my_mac.c")
    try:
        with file.open("xb") as written:
            written.write((_STARTERS / f"my_mac{file.suffix}").read_bytes())
    except FileExistsError:
        raise InputError(f"{file} exists, and is left as it is; choose another name") from None
    except OSError as error:
        raise InputError(f"cannot write {file}: {error.strerror}") from None
    policy = f"{file}:MyPolicy" if file.suffix == ".py" else file
    command = f"spatial-csma run --runtime inproc --set {shlex.quote(f'mac.policy={policy}')}"
    command += " --set traffic.rate=0.1"  # a starter falls behind at the default rate
    click.echo(f"Wrote {one_line(str(file))}. To run it:\n  {one_line(command)}")
    if file.suffix == ".c":
        click.echo(f"Its interface is {one_line(str(FIRMWARE / 'kit/mac.h'))}")

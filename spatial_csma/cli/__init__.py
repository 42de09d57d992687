"""The `spatial-csma` command. Each sub-command imports what it needs only when it runs."""

import io
import os
import sys
from collections.abc import Sequence

import click

from air_interface.errors import InputError, RunError
from air_interface.wording import one_line
from spatial_csma.cli import memory
from spatial_csma.cli.agent import agent
from spatial_csma.cli.bridge import bridge
from spatial_csma.cli.capacity import capacity
from spatial_csma.cli.chaos import chaos
from spatial_csma.cli.conform import conform
from spatial_csma.cli.emulator import emulator
from spatial_csma.cli.fingerprint import fingerprint
from spatial_csma.cli.new import new
from spatial_csma.cli.paper import paper
from spatial_csma.cli.quick_start import with_little_collecting
from spatial_csma.cli.replay import replay
from spatial_csma.cli.report import report
from spatial_csma.cli.run import run
from spatial_csma.cli.sweep import sweep


@click.group(
    commands=[
        run,
        report,
        conform,
        sweep,
        paper,
        capacity,
        emulator,
        agent,
        replay,
        chaos,
        new,
        bridge,
        fingerprint,
    ],
    context_settings={"max_content_width": 100},
)
@click.help_option("-h", "--help")
@click.version_option(package_name="spatial-csma")
def cli() -> None:
    """A distributed emulation testbed for wireless scheduling."""


def main(arguments: Sequence[str] | None = None) -> int:
    """0: done. 1: the run failed or broke an invariant. 2: bad input."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # the locale may lack letters of a link's id
        sys.stdout.reconfigure(errors="backslashreplace")
    memory.reserve_little()
    try:
        with with_little_collecting():
            return int(cli.main(arguments, prog_name="spatial-csma", standalone_mode=False) or 0)
    except click.exceptions.NoArgsIsHelpError as error:
        click.echo(error.format_message(), err=True)
        return 2
    except click.ClickException as error:
        return _fail(" ".join(error.format_message().split()), 2)
    except InputError as error:
        return _fail(str(error), 2)
    except RunError as error:
        return _fail(str(error), 1)
    except (click.Abort, KeyboardInterrupt) as error:
        return _fail(str(error.__cause__ or error) or "stopped by Ctrl-C", 1)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except Exception as error:
        if not memory.ran_out(error):
            raise
    return _fail(memory.complaint(), 1)  # only here has the traceback let go of the memory


def _fail(message: str, code: int) -> int:
    click.echo(f"error: {one_line(message)}", err=True)
    return code

"""The `spatial-csma` command. Each sub-command imports what it needs only when it runs."""

import atexit
import gc
import io
import os
import sys
from collections.abc import Sequence

import click

from air_interface.errors import InputError, RunError
from air_interface.wording import one_line
from spatial_csma.cli import process
from spatial_csma.cli.by_hand import agent, bridge, emulator
from spatial_csma.cli.capacity import capacity
from spatial_csma.cli.chaos import chaos
from spatial_csma.cli.conform import conform
from spatial_csma.cli.mac_files import fingerprint, new
from spatial_csma.cli.paper import paper
from spatial_csma.cli.replay import replay
from spatial_csma.cli.report import report
from spatial_csma.cli.run import run
from spatial_csma.cli.sweep import sweep
from spatial_csma.runtimes.tuning import collecting_rarely


@click.group(context_settings={"max_content_width": 100, "show_default": True})
@click.help_option("-h", "--help")
@click.version_option(package_name="spatial-csma")
def cli() -> None:
    """A distributed emulation testbed for wireless scheduling."""


for command in (run, report, sweep, chaos, replay, paper, capacity, conform, new, fingerprint):
    cli.add_command(command)
for command in (emulator, agent, bridge):
    cli.add_command(command)


def main(arguments: Sequence[str] | None = None) -> int:
    """The exit code is 1 if a run failed or broke an invariant, and 2 for bad input."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # the locale may lack letters of a link's id
        sys.stdout.reconfigure(errors="backslashreplace")
    process.reserve_little_memory()
    # Scans of the libraries' objects, as they load and at exit, would take a fifth of a short run.
    atexit.register(gc.freeze)
    try:
        with collecting_rarely():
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
        if not process.is_out_of_memory(error):
            raise
    # Only here has the traceback let go of the memory.
    return _fail(process.describe_out_of_memory(), 1)


def _fail(message: str, code: int) -> int:
    click.echo(f"error: {one_line(message)}", err=True)
    return code

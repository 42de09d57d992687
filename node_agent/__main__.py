"""One agent process. Launchers start this directly, because it loads nothing but the agent."""

import argparse
import functools
import os
import sys

from air_interface.broker import DEFAULT_URL, URL_VARIABLE, Broker
from air_interface.errors import InputError, RunError
from air_interface.topics import DEFAULT_RUN, LINK_VARIABLE, RUN_VARIABLE
from air_interface.wording import one_line
from node_agent.service import DEFAULT_WAIT_S, run_agent


def main(arguments: list[str] | None = None) -> int:
    # To find the terminal's width, argparse would load shutil and three compressors.
    formatter = functools.partial(argparse.HelpFormatter, width=80)
    parser = argparse.ArgumentParser(prog="python -m node_agent", formatter_class=formatter)
    parser.add_argument("--run", default=os.environ.get(RUN_VARIABLE) or DEFAULT_RUN)
    parser.add_argument("--link", default=os.environ.get(LINK_VARIABLE) or None)
    parser.add_argument("--policy", action="append", default=[])
    parser.add_argument("--wait", type=float, default=DEFAULT_WAIT_S)
    parser.add_argument("--debug", action="store_true")
    options = parser.parse_args(arguments)
    try:
        broker = Broker.from_url(os.environ.get(URL_VARIABLE) or DEFAULT_URL)
        start = run_agent
        if options.debug:
            from node_agent.debugging.debugged import run_debugged_agent as start
        start(broker, options.run, options.policy, options.link, options.wait)
    except (InputError, RunError) as error:
        # A debugged agent shares its terminal with the launcher, which has the last word.
        label = "note" if options.debug else "error"
        print(f"{label}: {one_line(str(error))}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    return 0


if __name__ == "__main__":
    sys.exit(main())

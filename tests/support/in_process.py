"""Commands run in the test's own process, which saves their start-up."""

import contextlib
import io
import json

from spatial_csma.cli import main


def command(*arguments):
    """The exit code and the standard output."""
    with contextlib.redirect_stdout(io.StringIO()) as output:
        code = main([str(argument) for argument in arguments])
    return code, output.getvalue()


def json_of(*arguments):
    code, output = command(*arguments, "--json")
    assert code == 0, output
    return json.loads(output)

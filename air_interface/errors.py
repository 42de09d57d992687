"""The two kinds of failure that users see. Each message is one line that names the cause."""


class InputError(ValueError):
    """A scenario, file or option cannot be used as given."""


class RunError(RuntimeError):
    """A run could not start or could not finish."""

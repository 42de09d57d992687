"""What the emulator can do to the agents' processes, when the same program started them."""


class Fleet:
    """This base class stands for agents that somebody else started: it can do nothing."""

    def exit_of(self, link: int) -> str | None:
        """How the link's process ended, or None if it runs or nobody can tell."""
        return None

    def broker_exit(self) -> str | None:
        """The same for the broker."""
        return None

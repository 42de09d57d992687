"""What the emulator can do to the agents' processes, when the same program started them."""

from collections.abc import Iterable


class Fleet:
    """This base class stands for agents that somebody else started: it can do nothing.

    Such an agent sits a modelled crash out, and the next welcome wipes its state.
    """

    longest_ending_s = 3.0
    """From `terminate` until `last_output` has all that the member said."""

    def owns(self, member: int) -> bool:
        """Whether this fleet starts the member's agent. It gets orders only for such members."""
        return False

    def start(self, member: int) -> None:
        pass

    def start_all(self, members: Iterable[int]) -> None:
        pass

    def kill(self, member: int) -> None:
        pass

    def pause(self, member: int) -> None:
        pass

    def resume(self, member: int) -> None:
        pass

    def exit_of(self, member: int) -> str | None:
        """How the member's process ended, or None if it runs or nobody can tell."""
        return None

    def terminate(self, member: int) -> bool:
        """Ask the member's process to end. False if it has none."""
        return False

    def last_output(self, member: int) -> str:
        """The end of what the member's process has printed."""
        return ""

    def broker_exit(self) -> str | None:
        """The same for the broker."""
        return None

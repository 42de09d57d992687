"""What the emulator can do to the agents' processes, when the same program started them."""

from collections.abc import Iterable


class Fleet:
    """This base class stands for agents that somebody else started: it can do nothing.

    Such an agent sits a modelled crash out, and the next welcome wipes its state.
    """

    def owns(self, link: int) -> bool:
        """Whether this fleet starts the link's agent. It is given orders only for such links."""
        return False

    def start(self, link: int) -> None:
        pass

    def start_all(self, links: Iterable[int]) -> None:
        pass

    def kill(self, link: int) -> None:
        pass

    def pause(self, link: int) -> None:
        pass

    def resume(self, link: int) -> None:
        pass

    def exit_of(self, link: int) -> str | None:
        """How the link's process ended, or None if it runs or nobody can tell."""
        return None

    def terminate(self, link: int) -> bool:
        """Ask the link's process to end. False if it has none."""
        return False

    def last_output(self, link: int) -> str:
        """The end of what the link's process has printed."""
        return ""

    def broker_exit(self) -> str | None:
        """The same for the broker."""
        return None

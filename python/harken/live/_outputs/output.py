"""What the loop expects of whatever shows, sends or keeps its results."""

from harken.live._session import Session
from harken.live._sources.source import Block, Role
from harken.realtime import Update


class Output:
    """It is made before the sources are found, so that a bad option fails at once.

    No method may wait, since all run between two blocks.
    """

    def begin(self, session: Session) -> None:
        """The sources have been found."""

    def take(self, role: Role, block: Block) -> None:
        """A block has come in."""

    def event(self, what: str, value: object = None, ago: float = 0.0) -> None:
        """Something happened, ``ago`` seconds before the end of the latest sound."""

    def update(self, estimates: Update | None) -> None:
        """After each block, with the windows that it completed, if any."""

    def close(self) -> None:
        """The run is over, whether or not it began."""

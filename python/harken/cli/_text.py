"""Text on its way to a terminal."""

from harken._base.files import legible


def printable(text: str) -> str:
    """Make one line of text, without the breaks or terminal escapes that a file may hold."""
    return " ".join("".join(c if c.isprintable() else " " for c in legible(text)).split())

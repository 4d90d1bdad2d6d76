"""Text on its way to a terminal."""

from harken._base.files import legible


def printable(text: str) -> str:
    """Make one line of text, without the breaks or terminal escapes that a file may hold."""
    return " ".join("".join(c if c.isprintable() else " " for c in legible(text)).split())


def print_table(rows: list[list[str]]) -> None:
    """Print cells in columns: the first flush left, and the others flush right."""
    cells = [list(map(printable, row)) for row in rows]
    first, *widths = (max(map(len, column)) for column in zip(*cells, strict=True))
    for name, *values in cells:
        print(name.ljust(first), *map(str.rjust, values, widths), sep="  ")

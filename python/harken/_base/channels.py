"""Finding a model's channels among those of the data."""

from collections.abc import Sequence

from harken._base.checks import InputError, warn


def match_channels(
    wanted: Sequence[str] | None, count: int, offered: Sequence[str] | None, columns: int
) -> list[int]:
    """The data's column for each of the model's ``count`` channels; -1 where it has none.

    Names are compared without case. If either side has none, the counts must agree.
    """
    if wanted is None or offered is None:
        if columns != count:
            raise InputError(f"neural must have the model's {count} channels, found {columns}")
        return list(range(count))
    position = {name.casefold(): column for column, name in enumerate(offered)}
    sources = [position.get(name.casefold(), -1) for name in wanted]
    missing = [name for name, source in zip(wanted, sources, strict=True) if source < 0]
    if len(missing) == count:
        raise InputError(
            f"channels must include some of the model's ({listed(wanted)}), found {listed(offered)}"
        )
    if missing:
        warn(f"going on without missing channels: {listed(missing)}")
    return sources


def listed(names: Sequence[str], most: int = 12) -> str:
    rest = len(names) - most
    return ", ".join(names[:most]) + (f" and {rest} more" if rest > 0 else "")

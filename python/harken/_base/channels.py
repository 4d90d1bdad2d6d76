"""Finding a model's channels among those of the data."""

from collections.abc import Iterable, Sequence

from harken._base.checks import InputError, warn

MAGNETIC = ("mag", "grad", "ref_meg")  # MNE's kinds of MEG sensor, as `Recording.coils` counts them


def match_channels(
    wanted: Sequence[str] | None, count: int, offered: Sequence[str] | None, columns: int
) -> list[int]:
    """Return the data's column for each of the model's ``count`` channels, or -1.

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


def listed(items: Iterable[object], most: int = 12) -> str:
    """Name the first few of ``items``, for a message."""
    names = [" ".join(str(item).split())[:40] for item in items]
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more if names else "none"

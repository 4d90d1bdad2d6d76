"""Faulty electrodes, in words."""

from collections.abc import Mapping, Sequence

from harken._base.channels import listed


def channel_name(names: Sequence[str] | None, channel: int) -> str:
    return names[channel] if names else str(channel)


def describe_faults(faults: Mapping[int, str], names: Sequence[str] | None) -> list[str]:
    """One text for each family of fault, such as "dead channels: T7 (railed), Oz (flat)"."""
    families: dict[str, list[str]] = {}
    for channel, fault in faults.items():
        name = channel_name(names, channel)
        if fault == "noisy":
            families.setdefault("noisy channels", []).append(name)
        elif fault == "mains":
            families.setdefault("channels full of mains", []).append(name)
        else:
            families.setdefault("dead channels", []).append(f"{name} ({fault})")
    return [f"{family}: {listed(members)}" for family, members in families.items()]

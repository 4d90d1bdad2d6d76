"""Turns what the core notices about its input into warnings."""

from collections.abc import Mapping, Sequence

from harken import _core
from harken._base.checks import warn
from harken._base.faults import describe_faults

NO_SPEECH = "the audio of talker {} holds no speech: is it connected?"


class Monitor:
    """Says each thing once. ``names`` are those of the channels.

    With ``pauses``, a long silence is no sign of a loose cable.
    """

    def __init__(self, names: Sequence[str] | None, *, pauses: bool = False) -> None:
        self._names, self._pauses = names, pauses
        self._faulty: set[int] = set()
        self._said: set[object] = set()

    def check(self, health: _core.Health) -> None:
        self.check_electrodes(health.faults)
        for talker in () if self._pauses else health.silent:
            self._once(talker, NO_SPEECH.format(talker))
        if health.off_scale:
            size = f"{health.off_scale:.3g} times the model's scale"
            self._once("scale", f"neural is {size}: is it in another unit?")
        for message in health.warnings:
            self._once(message, message)

    def check_electrodes(self, faults: Mapping[int, str]) -> None:
        new = {channel: fault for channel, fault in faults.items() if channel not in self._faulty}
        if not new:
            return
        self._faulty.update(new)
        for text in describe_faults(new, self._names):
            warn(f"going on without {text}")

    def _once(self, topic: object, message: str) -> None:
        if topic not in self._said:
            self._said.add(topic)
            warn(message)

"""Plays clicks on a rig's card, and reports how late they come back."""

from collections.abc import Sequence
from contextlib import closing

import numpy as np

from harken._base.checks import Floats, InputError, warn
from harken._base.progress import working
from harken.live import _channels, _clicks
from harken.live._outputs.terminal import blanked
from harken.live._rig import Rig
from harken.live._sources.card import EARS
from harken.live._sources.playback import Playback
from harken.live._sources.source import Block

_ROUGH = 0.01  # seconds of jitter that deserve a warning


class Clicker:
    """``count`` clicks, whose ``level`` is in decibels of full scale."""

    def __init__(self, rig: Rig, count: int, level: float) -> None:
        self._rig, self._count, self._level = rig, count, level

    def to_amplifier(self, names: Sequence[str] | None, channel: str | None) -> float:
        """Seconds until they are in that ``channel``, or else where they are clearest."""
        rig, pitch = self._rig, _clicks.FOR_AMPLIFIERS
        neural = _channels.named(rig.headers["neural"], names)
        columns = list(range(neural.columns))
        if channel is not None:
            columns = [_channels.column_of(neural, channel, "--channel")]
        _, sent, _, blocks = self._play(pitch, columns)
        if not blocks:
            raise InputError(f"{rig.sources[0].title} sent nothing")
        values, stamps = _clicks.aligned(blocks, neural.fs)
        found = {
            f"channel {neural.labels[column]}": delay
            for column, heard in zip(columns, values.T, strict=True)
            if (delay := _clicks.find(heard, stamps, neural.fs, pitch, sent))
        }
        delay = self._clearest(found, f"channel {channel}" if channel else "any channel")
        print(f"audio delay {delay}")
        if delay.jitter > _ROUGH:
            warn("the stamps are rough. harken averages that out, but more --clicks would help")
        return delay.seconds

    def round_trip(self, where: str) -> None:
        """From the card's output to its last input."""
        fs, pitch = self._rig.card.fs, _clicks.FOR_CARDS
        frames, _, heard, _ = self._play(pitch, [])
        found = _clicks.find(heard, np.arange(len(heard)) / fs, fs, pitch, frames / fs)
        delay = self._clearest({where: found} if found else {}, where)
        print(f"round trip {round(delay.seconds * fs)} frames, {delay}")

    def _play(self, pitch: float, columns: list[int]) -> tuple[Floats, Floats, Floats, list[Block]]:
        """Each click's frame and stamp, the card's last input, and the amplifier's ``columns``."""
        card, say, logged, blocks = self._rig.card, self._rig.display.say, [], []
        sound, frames = _clicks.train(self._count, pitch, card.fs)
        say(f"playing {self._count} clicks on {card.name!r}, for {len(sound) / card.fs:.0f} s")
        playback = Playback(iter([10 ** (self._level / 20) * sound[:, None]]), card.core, card.fs)
        with closing(playback), working("clicks", self._count) as task:
            card.start()
            while not playback.ended:
                if received := self._rig.receive():
                    blocks.append(Block(received[1].values[:, columns], received[1].time))
                self._rig.check()
                if self._rig.stopped:
                    raise KeyboardInterrupt
                logged += card.logged()
                task.done = float(np.searchsorted(frames, playback.position))
        if card.core.underruns:
            say(f"sound: underruns {card.core.underruns}")
        logged += card.logged()
        self._rig.sound.close()
        starts = np.cumsum([0] + [len(block.values) for block in logged])
        within = np.searchsorted(starts, frames, side="right") - 1
        sent = np.array([b.time for b in logged])[within] + (frames - starts[within]) / card.fs
        return frames, sent, np.concatenate([b.values[:, -1 - EARS] for b in logged]), blocks

    def _clearest(self, found: dict[str, _clicks.Delay], searched: str) -> _clicks.Delay:
        if not found:
            raise InputError(
                f"found no clicks in {searched}: check the wire and the volume, or raise --level"
            )
        where, delay = max(found.items(), key=lambda item: item[1].clarity)
        polarity = ", inverted" if delay.inverted else ""
        print(f"found {len(delay.each)} of {self._count} clicks in {blanked(where)}{polarity}")
        return delay

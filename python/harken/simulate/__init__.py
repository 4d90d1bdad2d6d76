"""Recordings whose truth is known: envelopes, a listener, a scene in a room, published cases."""

from harken.simulate._listeners import listener, trials
from harken.simulate._miran import miran_eeg, miran_meg
from harken.simulate._scene import Scene, scene
from harken.simulate._speech import conversation, speech_envelopes

__all__ = [
    "Scene",
    "conversation",
    "listener",
    "miran_eeg",
    "miran_meg",
    "scene",
    "speech_envelopes",
    "trials",
]

"""Groups for cross-validation: trials that share any attended speech belong together."""

import hashlib
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike


def fingerprint(speech: ArrayLike) -> str:
    """Name a signal by its values, where a data set does not say which story it is."""
    return "speech-" + hashlib.sha256(np.asarray(speech, np.float32).tobytes()).hexdigest()[:8]


def linked(stories: Sequence[Sequence[str]]) -> list[str]:
    """Give each trial a group, from the names of the one or more stories attended in it.

    Sharing is transitive: a trial that switches from story A to B joins the groups of both.
    """
    parent: dict[str, str] = {}

    def root(story: str) -> str:
        while parent.setdefault(story, story) != story:
            story = parent[story]
        return story

    for names in stories:
        roots = [root(name) for name in names]
        parent.update(dict.fromkeys(roots, min(roots)))
    return [root(names[0]) for names in stories]

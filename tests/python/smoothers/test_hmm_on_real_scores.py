"""Reconstructions of Thornton et al. (2022), from the recordings of Etard and Reichenbach."""

import numpy as np

from bench.papers.heintz import real_scores, track_real_scores


def test_real_two_talker_scores_give_96_percent_and_34_seconds(shared):
    scores = real_scores(shared / "data/two-talker-reconstructions")
    found = track_real_scores(scores)
    assert 0.95 < found["steady_accuracy"] < 0.97 and 31 < found["switch_time"] < 37

    # Null control: the same listeners' emissions, on scores whose talkers are shuffled.
    shuffled = np.random.default_rng(0).permuted(scores, axis=2)
    assert abs(track_real_scores(scores, shuffled)["accuracy"] - 0.5) < 0.06

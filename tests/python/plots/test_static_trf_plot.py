import numpy as np
import pytest

import harken
from harken.decoders import StaticTRF
from harken.plots.static_trf import plot_static_trf


@pytest.mark.parametrize(("penalty", "panels"), [(None, 2), (0.01, 1)])
def test_shows_the_strongest_channel_against_lag(penalty, panels):
    envelope = harken.simulate.speech_envelopes(20, talkers=1)
    neural = np.roll(envelope, 8) * [0.1, 1] + np.random.default_rng(0).normal(0, 0.3, (1280, 2))
    recording = harken.Recording(neural, envelope, 64, channels=["Fz", "Cz"])
    figure = plot_static_trf(StaticTRF(penalty=penalty, remove_leakage=False).fit(recording))
    assert len(figure.axes) == panels
    assert figure.axes[0].get_legend().get_title().get_text() == "Cz"
    (line,) = (line for line in figure.axes[0].lines if line.get_label() == "attended")
    assert line.get_xdata()[line.get_ydata().argmax()] == 125


def test_an_unfitted_decoder_is_refused():
    with pytest.raises(ValueError, match="fitted"):
        plot_static_trf(StaticTRF())

"""Serving a newcomer's cap from other listeners'."""

import warnings

import numpy as np
import pytest
from scipy import signal

import harken
from harken import DataWarning, Recording, Tracker
from harken._base.model_file import STARTER, packed, read
from harken._base.montage import ten_five_system

CAP = ["Fz", "Cz", "Pz", "T7", "T8", "P7", "P8", "C3", "C4"]

pytestmark = pytest.mark.filterwarnings("ignore:.*follow nobody")


@pytest.fixture(scope="module")
def cohort(dtu):
    others = [dtu.training(dtu.trials(path), 0) for path in dtu.listeners()[:4]]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        return Tracker.cohort([r.replace(channels=dtu.CHANNELS) for r in one] for one in others)


@pytest.fixture(scope="module")
def newcomer(dtu):
    """100 s of speech that the cohort has not heard."""
    neural, envelopes = dtu.with_a_switch(dtu.trials(dtu.listeners()[-1]), 0)
    return Recording(neural, envelopes, 64, np.repeat([0, 1], 3200), channels=dtu.CHANNELS)


def on(recording, names):
    columns = [recording.channels.index(name) for name in names]
    return recording.replace(neural=recording.neural[:, columns], channels=names)


def margins(tracker, recording):
    return tracker.track(recording, learn=False).scores @ [1, -1]


def test_reference_unit_order_and_old_names_do_not_matter(cohort, newcomer):
    plain = on(newcomer, CAP)
    expected = margins(cohort, plain)
    mastoid = newcomer.neural[:, [newcomer.channels.index("P9")]]
    old = ["EEG FZ-REF", "cz", "Pz..", "T3", "T4", "T5", "T6", "C3", "C4"]
    other = plain.replace(neural=1e-6 * (plain.neural - mastoid)[:, ::-1], channels=old[::-1])
    assert np.corrcoef(margins(cohort, other), expected)[0, 1] > 0.999
    assert np.sum(expected * np.repeat([1, -1], 200)) > 0


def test_another_rate_is_served(cohort, newcomer):
    faster = [signal.resample_poly(x, 125, 32) for x in (newcomer.neural, newcomer.envelopes)]
    found = margins(cohort, Recording(*faster, 250, channels=newcomer.channels))
    assert np.corrcoef(found, margins(cohort, newcomer))[0, 1] > 0.9


@pytest.mark.parametrize("head", ["biosemi64", "colin27"])
def test_a_montage_serves_electrodes_with_other_names(cohort, newcomer, head):
    mne = pytest.importorskip("mne")
    names = [f"E{number}" for number in range(newcomer.n_channels)]
    montage = mne.channels.make_standard_montage(
        ten_five_system(head) if head == "colin27" else head
    )
    montage.rename_channels(dict(zip(newcomer.channels, names, strict=True)))
    found = margins(cohort.for_cap(names, montage), newcomer.replace(channels=names))
    assert np.corrcoef(found, margins(cohort, newcomer))[0, 1] > 0.85


def test_a_cohort_serves_electrodes_that_it_did_not_wear(cohort, newcomer):
    worn, others = newcomer.channels[::2], on(newcomer, newcomer.channels[1::2])
    found = margins(cohort.for_cap(worn), others)
    expected = margins(cohort, others)
    assert np.corrcoef(found, expected)[0, 1] > 0.7
    assert 0.7 < found.std() / expected.std() < 1.4


def test_low_passed_trials_give_calibrated_scores_and_no_leak(cohort, dtu):
    """Their joins are steps in both signals, and their residual is far from white."""
    low_pass = signal.butter(4, 8, fs=64, output="sos")
    trials = dtu.trials(dtu.listeners()[-1])
    neural = [signal.sosfiltfilt(low_pass, x, axis=0)[672:] for x, _, _ in trials]
    envelopes = np.concatenate([s[672:] for _, s, _ in trials])
    stream = cohort.stream()
    with warnings.catch_warnings():
        warnings.filterwarnings("error", ".*leak")
        track = stream.push(np.concatenate(neural), envelopes)
    signs = np.where(track.time // 39.5 % 2, -1, 1)
    seconds = (signs * (track.scores @ [1, -1]))[240:1560].reshape(-1, 4).sum(axis=1)
    # A true log-likelihood ratio has a variance of twice its mean.
    assert 0.5 < seconds.var() / (2 * seconds.mean()) < 2
    assert abs(track.delay[-1]) < 0.04


def test_listeners_are_joined_on_the_channels_that_they_share():
    def listener(subject, names):
        made = harken.simulate.listener(60, subject=subject, channels=len(names), snr=-10)
        return made.replace(channels=names)

    ann, bo = listener(0, CAP), listener(1, ["T3", "Cz", "Oz", "Fz"])
    assert Tracker.cohort([[ann], [bo]]).decoder.channels_ == ("Fz", "Cz", "T7")
    with pytest.raises(ValueError, match="all have channel names or all have none"):
        Tracker.cohort([[ann], [bo.replace(channels=None)]])
    with pytest.raises(ValueError, match="listener 1 of the cohort: neural must hold"):
        Tracker.cohort([[ann], [bo.replace(neural=0 * bo.neural)]])
    with pytest.raises(ValueError, match="at least one listener"):
        Tracker.cohort([])


def test_the_starter_is_small_credited_and_saved_whole(tmp_path):
    starter = Tracker.starter()
    assert STARTER.stat().st_size < 4e6 and "non-commercial" in starter.notes["credit"]
    starter.save(tmp_path / "again")
    assert (tmp_path / "again").read_bytes() == packed(read(STARTER))
    assert len(Tracker.load(tmp_path / "again").decoder.cohort) == 9


def test_whatever_is_made_from_the_starter_keeps_its_credit(tmp_path):
    starter = Tracker.starter()
    trial = harken.simulate.listener(24.0, channels=len(CAP)).replace(channels=CAP)
    stream = starter.stream(channels=CAP)
    stream.push(trial.neural, trial.envelopes)
    copies = [
        starter.clone().fit(trial),
        Tracker(starter.decoder, harken.smoothers.HMM(lag=1.0)),
        Tracker.cohort([starter.decoder.cohort] * 2),
        starter.for_cap(CAP).frozen(),
        stream.snapshot(),
    ]
    for copied in copies:
        copied.save(tmp_path / "m")
        assert Tracker.load(tmp_path / "m").notes["credit"] == starter.notes["credit"]
    assert "credit" not in starter.clone(decoder=harken.decoders.Adaptive()).notes


def test_the_starter_warns_of_another_kind_of_envelope():
    names = ["Fz", "Cz", "Pz", "Oz", "T7", "T8"]
    trial = harken.simulate.listener(5.0, (), channels=6).replace(channels=names)
    with pytest.warns(harken.DataWarning, match="has decibel envelopes, and the model gammatone"):
        harken.Tracker.starter().track(
            trial.replace(frontend=harken.frontend.FrontEnd(envelope="decibel"))
        )

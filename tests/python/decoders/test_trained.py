"""What every trained decoder must do with data as it comes."""

import tracemalloc
from functools import cache, partial

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

from harken import Recording, simulate
from harken.decoders import CCA, LeastSquares, Likelihood
from harken.decoders._base import refits

pytestmark = pytest.mark.filterwarnings("ignore:going on without", "error::RuntimeWarning")
SPARSE = pytest.param(partial(LeastSquares, shrinkage="l1"), id="l1")


@pytest.fixture(params=[Likelihood, LeastSquares, SPARSE, CCA])
def kind(request):
    return request.param


@cache
def trial(seed, duration=40.0, **options):
    return simulate.listener(
        duration, (duration / 2,), seed, **{"channels": 8, "snr": -8} | options
    )


def training(change=lambda recording: recording, **options):
    return [change(trial(seed, **options)) for seed in range(3)]


def accuracy(decoder, recording, labelled=None):
    labels = (labelled or recording).window_labels(decoder.window)
    return np.mean(decoder.scores(recording).argmax(axis=1) == labels)


def neural(change):
    return lambda recording: recording.replace(neural=change(recording.neural.copy()))


def envelopes(change):
    return lambda recording: recording.replace(envelopes=change(recording.envelopes))


def overwritten(index, value):
    def change(x):
        x[index] = value * x.std()
        return x

    return neural(change)


def zero_phase(*design):
    return lambda x: signal.sosfiltfilt(signal.butter(4, *design, fs=64, output="sos"), x, axis=0)


ORDINARY = {
    "average reference": neural(lambda x: x - x.mean(axis=1, keepdims=True)),
    "repeated channels": neural(lambda x: np.c_[x, x]),
    "flat channel": overwritten(np.s_[:, 2], 0),
    "channel lost midway": overwritten(np.s_[1000:, 2], np.nan),
    "gap": overwritten(np.s_[650:700], np.nan),
    "pop": overwritten(np.s_[900, 3], 1e4),
    "offsets": neural(lambda x: x + 1e4 * x.std() * np.arange(8)),
    "low-passed": neural(zero_phase(8)),
    "band-passed envelopes": envelopes(zero_phase((1, 9), "bandpass")),
    "decibel envelopes": envelopes(lambda s: 20 * np.log10(s / s.max() + 0.05)),
}


@pytest.mark.parametrize("change", ORDINARY)
def test_ordinary_data_is_decoded(kind, change):
    decoder = kind().fit(training(ORDINARY[change]))
    assert accuracy(decoder, ORDINARY[change](trial(9, 100.0))) > 0.7


def test_another_trials_speech_is_at_chance(kind):
    unrelated = trial(9, 400.0).replace(envelopes=trial(10, 400.0).envelopes)
    assert abs(accuracy(kind().fit(training()), unrelated) - 0.5) < 0.08


@pytest.mark.parametrize(
    "options", [{"channels": 1, "snr": 0}, {"talkers": 4}, {"fs": 250.0}, {"fs": 40.0}], ids=str
)
def test_other_layouts_are_decoded(kind, options):
    assert accuracy(kind().fit(training(**options)), trial(9, 400.0, **options)) > 0.65


@pytest.mark.parametrize("kind", [Likelihood, LeastSquares, CCA])
def test_three_hundred_channels_are_reduced(kind):
    decoder = kind(components=24).fit(trial(0, channels=300))
    assert accuracy(decoder, trial(9, channels=300)) > 0.75


def test_a_few_seconds_are_enough_to_fit(kind):
    assert np.ptp(kind().fit(trial(0, 4.0)).scores(trial(9))) > 0


def test_a_missing_channel_is_filled_in_better_than_by_zero(kind):
    decoder, whole = kind().fit(training(channels=16)), trial(9, channels=16)
    damaged = overwritten(np.s_[:, [3, 9]], np.nan)(whole)
    expected, filled = decoder.scores(whole), decoder.scores(damaged)
    decoder.precision_ = np.eye(16)
    assert np.std(filled - expected) < 0.7 * np.std(decoder.scores(damaged) - expected)


def test_a_gap_gives_no_evidence_and_leaves_no_trace(kind):
    fixed = {"adaptation": 0} if kind is Likelihood else {}  # the next test has the adapting one
    decoder, whole = kind(**fixed).fit(training()), trial(9)
    scores = decoder.scores(overwritten(np.s_[640:832], np.nan)(whole))
    assert_array_equal(scores[10:13], 0)
    assert_allclose(scores[20:], decoder.scores(whole)[20:], atol=1e-6)


def test_a_gap_fades_from_the_adapting_covariance():
    """Its memory loses a quarter every half second, so 1e-6 takes half a minute, not 7 s."""
    decoder, whole = Likelihood().fit(training()), trial(9, 60.0)
    scores = decoder.scores(overwritten(np.s_[640:832], np.nan)(whole))
    assert_allclose(scores[30:], decoder.scores(whole)[30:], atol=0.01)
    assert_allclose(scores[45:], decoder.scores(whole)[45:], atol=1e-6)


def test_samples_of_unknown_attention_are_not_learned_from(kind):
    def hidden(talkers):
        def change(recording):
            attended, speech = recording.labels.copy(), recording.envelopes.copy()
            attended[1800:], speech[1800:] = -1, speech[1800:, talkers]
            return recording.replace(attended=attended, envelopes=speech)

        return kind().fit(training(change)).scores(trial(9)).ravel()

    assert np.corrcoef(hidden([0, 1]), hidden([1, 0]))[0, 1] > 0.999


def test_held_out_scores_do_not_depend_on_their_own_labels(kind):
    recordings = training()
    flipped = [recordings[0].replace(attended=1 - recordings[0].labels), *recordings[1:]]
    fixed = {} if kind in (Likelihood, CCA) else {"penalty": 0.01}
    first, second = (kind(**fixed).fit_held_out(data) for data in (recordings, flipped))
    assert_allclose(first[0][1], second[0][1], atol=1e-6)
    assert np.mean(second[0][1].argmax(axis=1) == recordings[0].window_labels(1.0)) > 0.7
    assert not np.allclose(first[1][1], second[1][1], atol=0.01)


@pytest.mark.parametrize("count", [1, 3])
def test_cross_validation_leaves_the_plain_fit(kind, count):
    decoder, recordings = kind(), training()[:count]
    decoder.fit_held_out(recordings)
    assert_allclose(decoder.scores(trial(9)), kind().fit(recordings).scores(trial(9)), atol=1e-6)


@pytest.mark.parametrize("kind", [Likelihood, LeastSquares])
def test_fitting_without_labels_comes_close_to_fitting_with_them(kind):
    labelled, test = training(duration=120.0, snr=-14), trial(9, 400.0, snr=-14)
    blind = kind().fit([recording.replace(attended=None) for recording in labelled])
    assert accuracy(blind, test) > max(0.65, accuracy(kind().fit(labelled), test) - 0.03)


@pytest.mark.parametrize("kind", [Likelihood, LeastSquares])
def test_memory_does_not_grow_with_the_number_of_recordings(kind):
    def peak(count):
        recordings = [trial(0)] * count
        tracemalloc.start()
        kind().fit(recordings)
        _, highest = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return highest

    assert peak(50) < 1.2 * peak(10)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (envelopes(np.zeros_like), "envelopes must vary"),
        (envelopes(np.ones_like), "envelopes must vary"),
        (neural(np.zeros_like), "neural must hold some data"),
        (lambda recording: recording.crop(0, 0.3), "at least 1 s"),
    ],
)
def test_data_that_teaches_nothing_is_refused(kind, change, message):
    decoder = kind()
    with pytest.raises(ValueError, match=message):
        decoder.fit(training(change))
    if "neural" not in message:
        assert not decoder.fitted


@pytest.mark.parametrize(("kind", "floor"), [(Likelihood, 0.68), (LeastSquares, 0.58), (CCA, 0.58)])
def test_real_eeg_is_decoded(dtu, kind, floor):
    listener = dtu.trials(dtu.listeners()[0])
    decoder = kind().fit(dtu.training(listener, 4))
    right = [
        decoder.scores(Recording(x, s, dtu.FS))[40:].argmax(axis=1) == attended
        for x, s, attended in listener
    ]
    assert np.mean(right) > floor


def test_least_squares_reconstructs_the_attended_envelope():
    envelopes = simulate.speech_envelopes(60)
    noise = np.random.default_rng(0).standard_normal((len(envelopes), 3))
    neural = np.roll(envelopes[:, [1]], 6, axis=0) / envelopes.std() + 0.1 * noise
    recording = Recording(neural, envelopes, 64, 1)
    decoder = LeastSquares(band=None, highpass=0, remove_leakage=False).fit(recording.crop(0, 40))
    test = recording.crop(40)
    found = decoder.reconstruct(test)
    assert np.isnan(found[-16:]).all()
    expected = np.corrcoef(found[:-16], test.envelopes[:-16].T)[0, 1:]
    assert expected[1] > 0.98 and abs(expected[0]) < 0.3
    np.testing.assert_allclose(decoder.correlations(test), expected, atol=1e-4)


@pytest.mark.parametrize("kind", [Likelihood, LeastSquares, CCA])
def test_one_long_recording_is_fitted_in_little_memory(kind):
    recording = simulate.listener(1200.0, (), 0, channels=16, fs=32)
    tracemalloc.start()
    decoder = kind().fit(recording)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 2 * recording.neural.nbytes
    assert np.mean(decoder.scores(recording.crop(0, 100)).argmax(axis=1) == 0) > 0.55


def test_a_refit_from_sums_equals_a_solution_from_the_recordings():
    common, more = np.split(np.array(simulate.trials(5, 12.0, channels=3)), [2])
    decoder = Likelihood()
    decoder.fit_held_out(list(common))
    trainer, trainings = decoder.trainer_, [[*common, *np.delete(more, k)] for k in range(3)]
    for refitted, training in zip(refits(decoder, trainings), trainings, strict=True):
        direct, _ = trainer.solve(trainer.sums(training), [], training, [])
        assert np.abs(refitted.response_) == pytest.approx(np.abs(direct.response), abs=1e-6)

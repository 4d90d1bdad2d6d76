import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

import harken
from harken import DataWarning, Denoiser, Recording, _core
from harken._base.model_file import to_entries
from harken.cli.main import main
from harken.frontend import FrontEnd

FS = 400
NAMES = [f"MEG {number}" for number in range(12)] + ["REF 1", "REF 2"]
FRONT_END = FrontEnd(fs=100, reference=None, highpass=1, lowpass=8)


def smooth(rng, samples, columns):
    sos = signal.butter(2, 12, fs=FS, output="sos")
    return 4 * signal.sosfilt(sos, rng.standard_normal((samples, columns)), axis=0)


def sensors(source, seed):
    """In tesla: the source, six stronger ones, and a far stronger room that arrives late."""
    head, rng = np.random.default_rng(0), np.random.default_rng(seed)
    room = 30 * smooth(rng, len(source), 2)
    meg = np.c_[source, 5 * smooth(rng, len(source), 6)] @ head.standard_normal((7, 12))
    meg += np.roll(room, 4, axis=0) @ head.standard_normal((2, 12))
    noisy = np.c_[meg, room] + 0.3 * rng.standard_normal((len(source), 14))
    return 1e-13 * (noisy + rng.uniform(-1e4, 1e4, 14))


def prepare(raw, envelopes, attended=0, frontend=FRONT_END):
    neural = frontend.neural(raw, FS)
    return Recording(neural, envelopes, 100, attended, channels=NAMES, frontend=frontend)


@pytest.fixture(scope="module")
def source():
    return smooth(np.random.default_rng(1), 10 * FS, 1)


@pytest.fixture(scope="module")
def trials(source):
    envelopes = np.c_[source[::4], source[::-4]]
    return [prepare(sensors(source, seed), envelopes) for seed in range(2, 8)]


@pytest.fixture(scope="module")
def denoiser(trials):
    return Denoiser(noise_channels=["ref 1", "REF 2"]).fit(trials[:-1])


def recovered(neural, source):
    return abs(np.corrcoef(neural[:, 0], FRONT_END.neural(source, FS)[:, 0])[0, 1])


def test_dss_equals_meegkit(trials):
    dss = pytest.importorskip("meegkit.dss")
    stack = np.stack([trial.neural - trial.neural.mean(axis=0) for trial in trials], axis=2)
    theirs, _, total, evoked = dss.dss1(stack * 1e13, keep2=1e-12)
    ours = Denoiser(components=3).fit(trials)
    scores = (evoked / total)[:3]  # meegkit has its own scale
    assert_allclose(ours.reliability_ / ours.reliability_[0], scores / scores[0], rtol=1e-6)
    found = ours.transform(trials[0]).neural
    for component in range(3):
        expected = stack[:, :, 0] @ theirs[:, component]
        assert abs(np.corrcoef(found[:, component], expected)[0, 1]) > 1 - 1e-8


def test_regression_equals_meegkit():
    tspca = pytest.importorskip("meegkit.tspca")
    rng = np.random.default_rng(0)
    room = rng.standard_normal((4000, 2))
    meg = rng.standard_normal((4000, 5)) + sum(
        np.roll(room, shift, axis=0) @ rng.standard_normal((2, 5)) for shift in (-1, 0, 2)
    )
    trial = Recording(np.c_[meg, room], room, 100)
    ours = Denoiser(components=None, noise_channels=[5, 6]).fit(trial).transform(trial).neural
    theirs = tspca.tsr(meg, np.roll(room, -2, axis=0), shifts=np.arange(5))[0].squeeze()
    difference = (ours - theirs)[5:-5]
    assert difference.std(axis=0).max() < 0.01 * ours.std() < 0.005 * meg.std()


def test_the_source_is_found_in_a_new_trial(denoiser, trials, source):
    clean = denoiser.transform(trials[-1])
    assert clean.channels == ("DSS 1",) and recovered(clean.neural, source) > 0.97
    assert max(recovered(trials[-1].neural[:, [c]], source) for c in range(14)) < 0.3


def test_sensors_keep_their_positions_and_components_get_none(trials):
    placed = trials[0].replace(positions=np.arange(42.0).reshape(14, 3))
    cleaned = Denoiser(components=None, noise_channels=["MEG 0"]).fit(trials).transform(placed)
    assert_allclose(cleaned.positions, placed.positions[1:])
    components = Denoiser(components=14).fit(trials).transform(placed)
    assert components.n_channels == 14 and components.positions is None


def test_trials_that_share_no_response_give_nothing(trials, source):
    unrelated = [
        prepare(sensors(np.roll(source, 500 * seed), seed), trials[0].envelopes)
        for seed in range(1, 7)
    ]
    assert Denoiser().fit(unrelated).reliability_[0] < 0.3 < Denoiser().fit(trials).reliability_[0]


@pytest.mark.parametrize("causal", [True, False])
def test_the_saved_front_end_gives_the_same_from_raw_blocks(trials, source, tmp_path, causal):
    raws = [sensors(source, seed) for seed in (1, 2)]
    raws[1][1000:1500, 4] = raws[1][2000:2100] = raws[1][3000:, 13] = np.nan
    pair = [prepare(raw, trials[0].envelopes, 0, FRONT_END.clone(causal=causal)) for raw in raws]
    denoiser = Denoiser(components=2, noise_channels=[12, 13]).fit(pair)
    denoiser.transform(pair[1]).save(tmp_path / "trial.npz")
    saved = Recording.read(tmp_path / "trial.npz")
    assert saved.frontend.sensors_ == tuple(NAMES)
    assert np.isnan(saved.neural).sum() == 2 * 25
    assert_allclose(saved.frontend.neural(iter(np.array_split(raws[1], 77)), FS), saved.neural)


def test_float_agrees_with_double(denoiser, trials, source):
    raw, entries = sensors(source, 9), to_entries(denoiser.transform(trials[0]).frontend)
    single, double = (
        s.neural(entries, FS, 14).process(raw) for s in (_core.FloatStage, _core.Stage)
    )
    assert_allclose(single, double, atol=5e-3)


def test_missing_channels_are_predicted_from_the_rest(denoiser, trials, source):
    strongest = np.argsort(-np.abs(denoiser.filters_[0]))[:2]
    rest = np.delete(np.arange(14), strongest)[::-1]
    trial = trials[-1].replace(neural=trials[-1].neural[:, rest], channels=np.take(NAMES, rest))
    with pytest.warns(DataWarning, match="missing channels"):
        assert recovered(denoiser.transform(trial).neural, source) > 0.9
    zeroed = trials[-1].neural.copy()
    zeroed[:, strongest] = 0
    assert recovered(denoiser.transform(trials[-1].replace(neural=zeroed)).neural, source) < 0.5


def test_dead_and_duplicate_channels_are_fitted_around(trials, source):
    def spoil(neural):
        return np.c_[neural, neural[:, 0], np.full((len(neural), 2), np.nan)]

    spoilt = [trial.replace(neural=spoil(trial.neural), channels=None) for trial in trials]
    denoiser = Denoiser(noise_channels=[12, 13, 16]).fit(spoilt[:-1])
    assert recovered(denoiser.transform(spoilt[-1]).neural, source) > 0.97


@pytest.mark.parametrize(
    ("settings", "count", "message"),
    [
        ({}, 1, "repeats"),
        ({"components": 15}, 2, "components"),
        ({"components": None}, 2, "nothing to learn"),
        ({"noise_channels": ["REF 3"]}, 2, "REF 3"),
        ({"noise_channels": NAMES}, 2, "leave a channel"),
        ({"noise_channels": [13], "shift": -1}, 2, "shift"),
    ],
)
def test_bad_settings_are_named(trials, settings, count, message):
    with pytest.raises(ValueError, match=message):
        Denoiser(**settings).fit(trials[:count])


def test_unsuitable_recordings_are_named(denoiser, trials):
    with pytest.raises(ValueError, match="repeats"):
        Denoiser().fit([trials[0], trials[1].replace(attended=1)])
    with pytest.raises(ValueError, match="already denoised"):
        Denoiser().fit(map(denoiser.transform, trials))
    with pytest.raises(ValueError, match="prepared alike"):
        denoiser.transform(trials[0].replace(frontend=FrontEnd(fs=100)))
    with pytest.raises(ValueError, match="14 sensors, found 13"):
        denoiser.transform(trials[0]).frontend.neural(np.zeros((9, 13)), FS)


def test_the_command_writes_trials_that_carry_the_steps(trials, source, tmp_path, capsys):
    for number, trial in enumerate(trials):
        trial.save(tmp_path / ("pilot" if number else "test") / f"{number}.npz")
    command = ["denoise", str(tmp_path / "test"), "--pilot", str(tmp_path / "pilot")]
    assert main([*command, "--noise-channels", *NAMES[12:], "--out", str(tmp_path / "out")]) == 0
    assert "DSS 1" in capsys.readouterr().out
    (written,) = harken.load(tmp_path / "out")
    assert recovered(written.frontend.neural(sensors(source, 20), FS), source) > 0.97
    assert main([*command, "--out", str(tmp_path / "test")]) == 2


def test_the_component_of_real_eeg_repeats_on_speech_that_it_was_not_fitted_to(dtu):
    def agreement(signals):
        return np.corrcoef(signals)[np.triu_indices(len(signals), 1)].mean()

    band = FrontEnd(reference=None, highpass=1, lowpass=8)
    component, channel, null = [], [], []
    for path in dtu.listeners():
        trials = [Recording(band.neural(x, 64), s, 64, a) for x, s, a in dtu.trials(path)]
        pilot, new = [t.crop(0, 30) for t in trials], [t.crop(31) for t in trials]
        denoiser = Denoiser().fit(pilot)
        best = np.argmax([agreement([t.neural[:, c] for t in pilot]) for c in range(64)])
        signals = [denoiser.transform(trial).neural[:, 0] for trial in new]
        component.append(agreement(signals))
        channel.append(agreement([trial.neural[:, best] for trial in new]))
        null.append(agreement([np.roll(x, 120 * i) for i, x in enumerate(signals)]))
    assert np.mean(component) > 1.5 * np.mean(channel) and abs(np.mean(null)) < 0.02


def test_drift_is_not_learned_from_trials_without_a_high_pass(source):
    plain, envelopes = FrontEnd(fs=100, reference=None), np.c_[source[::4], source[::-4]]
    settling = np.outer(np.exp(-np.arange(len(source)) / (4 * FS)), np.linspace(1, 3, 14) * 1e-10)
    trials = [
        prepare(sensors(source, s) + settling, envelopes, frontend=plain) for s in range(2, 8)
    ]
    trials[0].neural[300:320] = np.nan
    denoiser = Denoiser(noise_channels=NAMES[-2:]).fit(trials[:-1])
    assert recovered(FRONT_END.neural(denoiser.transform(trials[-1]).neural, 100), source) > 0.8

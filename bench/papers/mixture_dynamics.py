"""The simulation of section 4.3.2 in Miran's dissertation: two talkers' TRFs over 90 s.

python -m bench.papers.mixture_dynamics [--runs 10] [--particle-runs 1]
"""

import argparse
import time
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.stats import norm

import harken
from bench.harness import FIGURES
from harken import trf
from harken.plots import _style
from harken.plots.dynamic_trf import heat_map
from harken.trf._start import fit_to_samples

FS, WINDOWS, SAMPLES, HOLD, ALPHA = 100, 300, 30, 5, 0.99
SNRS = -5.3 + 3 * np.arange(6)
TIME, LAGS = (np.arange(WINDOWS) + 0.5) * SAMPLES / FS, np.arange(25) / FS
ATOMS = np.exp(-0.5 * ((LAGS[:, None] - 0.05 * np.arange(5)) / 0.018) ** 2)
M100 = 7  # the second talker's, among the states

LAYOUT = dict(duration=0.25, window=0.3, spacing=0.05, width=0.018, whiten=False, highpass=0)  # noqa: C408
MIXTURE = trf.DynamicTRF(components=5, hold=1.5, transition=ALPHA, regularize=False, **LAYOUT)
METHODS = {
    "ridge RLS": trf.RecursiveTRF(forgetting=1 - 0.3 / 2, **LAYOUT),
    "linear-Gaussian": MIXTURE.clone(components=1, tolerance=1e-5),
    "mixture, two-filter": MIXTURE,
    "mixture, particles": MIXTURE.clone(smoother=trf.ParticleSmoother(particles=2000)),
}


@cache
def scene():
    """The true states (windows, 10), the envelopes, and the design (windows, samples, 10)."""
    switches = np.arange(7.5, 90, 15)
    attention = np.interp(TIME, np.ravel([switches - 1.5, switches + 1.5], "F"), [0, 1, 1, 0] * 3)
    late = np.interp(TIME, [12, 16.5, 30, 34.5, 57, 61.5, 72, 76.5], [0, 1, 1, 0] * 2)
    states = np.zeros((WINDOWS, 2, 5))
    states[:, :, 1] = 0.6
    states[:, :, 2] = -0.2 - 0.8 * np.c_[1 - attention, attention]
    states[:, :, 4] = 0.5 * late[:, None]

    speech = np.log(harken.simulate.speech_envelopes(90, fs=FS))
    speech = (speech - speech.mean(axis=0)) / speech.std(axis=0)
    lagged = sliding_window_view(np.pad(speech, ((24, 0), (0, 0))), 25, axis=0)[..., ::-1]
    return states.reshape(WINDOWS, 10), speech, (lagged @ ATOMS).reshape(WINDOWS, SAMPLES, 10)


def observe(snr, run):
    """The response (windows, samples) at a signal-to-noise ratio in decibels."""
    states, _, design = scene()
    clean = np.einsum("nos,ns->no", design, states)
    noise = np.random.default_rng([run, round(10 * snr) + 100]).standard_normal(clean.shape)
    return clean + noise * np.sqrt(np.mean(clean**2) / 10 ** (snr / 10))


def estimate(method, snr, run):
    recording = harken.Recording(observe(snr, run).ravel(), scene()[1], FS)
    return METHODS[method].clone().fit(recording).responses(recording)


def error(responses):
    """The normalised RMSE of the states."""
    found = np.einsum("al,nlt->nta", np.linalg.pinv(ATOMS), responses.trf).reshape(WINDOWS, 10)
    return np.linalg.norm(found - scene()[0]) / np.linalg.norm(scene()[0])


def sweep(runs):
    """Each method's errors (SNRs, runs), its seconds per fit, and its first estimate."""
    errors, seconds, examples = {}, {}, {}
    for method, count in runs.items():
        start = time.process_time()
        results = [[estimate(method, snr, run) for run in range(count)] for snr in SNRS]
        seconds[method] = (time.process_time() - start) / (count * len(SNRS))
        errors[method] = np.array([list(map(error, row)) for row in results])
        examples[method] = results[0][0]
    return errors, seconds, examples


def process_noise():
    """At 6.7 dB: the true process noise, its mixture, and a fit to the observations."""
    states, _, design = scene()
    drawn = np.r_[(1 - ALPHA) * states[:1], states[1:] - ALPHA * states[:-1]]
    windows, floor = drawn.reshape(-1, HOLD, 10), np.full(10, 1e-6)
    oracle = fit_to_samples(windows, 5, floor, False, np.random.default_rng(0))
    model = trf.MixtureDynamics(components=range(1, 8), hold=HOLD, transition=ALPHA)
    chosen = len(model.fit(observe(6.7, 0), design).dynamics_.process_noise)
    return drawn, oracle, model.set_params(components=5).fit(observe(6.7, 0), design), chosen


def draw(errors, examples, drawn, model):
    figure, axes = _style.figure(3, 2, size=(9, 7.2), height_ratios=[1, 1, 1.7])
    true = np.einsum("la,nta->nlt", ATOMS, scene()[0].reshape(WINDOWS, 2, 5))
    maps = {"truth, talker 0": trf.Responses(TIME, LAGS, true)}
    maps |= {f"{name}, -5.3 dB": examples[name] for name in list(examples)[:3]}
    for panel, (title, responses) in zip(axes[:2].flat, maps.items(), strict=True):
        heat_map(panel, responses, 0, 1.1).set_interpolation("nearest")
        panel.set(title=title, xlabel="time (s)")

    for method, values in errors.items():
        axes[2, 0].plot(SNRS, values.mean(axis=1), "o-", label=method)
    axes[2, 0].set(xlabel="SNR (dB)", ylabel="normalised RMSE", ylim=0, xticks=SNRS)
    axes[2, 0].legend(frameon=False)

    panel, grid = axes[2, 1], np.linspace(-0.15, 0.15, 400)
    panel.hist(
        drawn[:, M100], 40, range=(-0.15, 0.15), density=True, color="#cccccc", label="truth"
    )
    for index, dynamics in ((1, model.gaussian_), (2, model.dynamics_)):
        noise = dynamics.process_noise
        deviations = np.sqrt(noise.covariances[:, M100, M100])
        density = norm.pdf(grid[:, None], noise.means[:, M100], deviations) @ noise.weights
        panel.plot(grid, density, color=_style.colour(index), label=list(METHODS)[index])
    panel.set(xlabel="process noise of talker 1's M100, 6.7 dB", ylabel="density")
    panel.legend(frameon=False, loc="upper right")
    _style.save(figure, FIGURES / "mixture-dynamics.png", dpi=80)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=10)
    parser.add_argument("--particle-runs", type=int, default=1)
    args = parser.parse_args()
    runs = dict.fromkeys(METHODS, args.runs) | {"mixture, particles": args.particle_runs}
    errors, seconds, examples = sweep({method: count for method, count in runs.items() if count})

    print("| method | " + " | ".join(f"{snr:.1f} dB" for snr in SNRS) + " | runs | s per fit |")
    print("| --- " * (len(SNRS) + 3) + "|")
    for method, values in errors.items():
        means = " | ".join(f"{mean:.3f}" for mean in values.mean(axis=1))
        print(f"| {method} | {means} | {values.shape[1]} | {seconds[method]:.1f} |")
    baseline = np.minimum(errors["ridge RLS"], errors["linear-Gaussian"])
    for method, values in list(errors.items())[2:]:
        wins = values[:, : args.runs] < baseline[:, : values.shape[1]]
        print(f"\n{method} is below both baselines in {wins.sum()} of {wins.size} runs")

    drawn, oracle, model, chosen = process_noise()
    print(f"\nAt 6.7 dB AIC chooses {chosen}. Five take {len(model.history_) - 1} iterations.")
    for name, noise in (("oracle", oracle), ("estimate", model.dynamics_.process_noise)):
        order = np.argsort(noise.means[:, M100])
        print(f"{name}: weights {noise.weights[order].round(2)}", end=", ")
        print(f"M100 means {noise.means[order, M100].round(3)}", end=", ")
        print(f"M100 variance within {noise.weights @ noise.covariances[:, M100, M100]:.2g}")
    print(f"linear-Gaussian: M100 variance {model.gaussian_.process_noise.variance[M100]:.2g}")
    draw(errors, examples, drawn, model)


if __name__ == "__main__":
    main()

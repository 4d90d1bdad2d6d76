"""The sparse spectrum of spike trains, beside its dense NumPy oracle."""

import subprocess
import sys

import numpy as np

from bench.harness import Figure, Row, Versus, seconds, seconds_in_turns
from harken import spectra
from harken.papers.spike_spectra import CASES
from harken.spectra._model import MEAN_VARIANCE
from oracles import spike_spectra as oracle

HALF_PERIOD, HARMONICS, GAMMA, ITERATIONS = 1200, 139, 1e-4, 130  # the thesis's settings

# In a process of its own, so that the peak counts what C++ allocates too. The duration is fixed,
# which keeps all bins in one realisation.
_MEMORY_PROBE = """
import sys
import numpy as np
from harken import spectra

def peak():
    return int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]) / 1024

def fit(bins):
    raster = np.zeros((bins, 10), dtype=bool)
    raster.flat[np.random.default_rng(0).integers(raster.size, size=200)] = True
    spectra.SparseSpectrum(
        max_frequency=17.375, drive="shared", penalty=4, max_iterations=2, samples=0
    ).fit(raster, bins * 0.3)

fit(1000)
before = peak()
fit(int(sys.argv[1]))
print(peak() - before)
"""


def _megabytes(bins: int) -> float:
    return float(subprocess.check_output([sys.executable, "-c", _MEMORY_PROBE, str(bins)]))


def _against_the_oracle() -> Versus:
    raster = spectra.simulate.dual_tone()
    model = CASES["10 trains"].estimator()
    start = 0.2 / (raster.sum() * (1 - raster.mean()))  # where harken starts

    def dense() -> None:
        power = oracle.fit(raster, HALF_PERIOD, HARMONICS, GAMMA, ITERATIONS, start, MEAN_VARIANCE)
        np.testing.assert_allclose(model.spectrum_.power, 2 * power, rtol=1e-3)

    ours, theirs = seconds_in_turns(lambda: model.fit(raster, 300), dense)
    work = "dual-tone spike spectrum, 130 EM iterations"
    return Versus(work, ours, "NumPy oracle, warm-started", theirs, target=10)


def rows() -> list[Row]:
    short, long = (spectra.simulate.dual_tone(bins=bins) for bins in (10_000, 100_000))
    segmented = spectra.SparseSpectrum(
        max_frequency=17.375, max_iterations=10, tolerance=0, penalty=4
    )
    growth = [seconds(lambda r=raster: segmented.fit(r, 300), 2) for raster in (short, long)]
    raster, default = spectra.simulate.dual_tone(), spectra.SparseSpectrum(max_frequency=17.375)
    found: list[Row] = [
        _against_the_oracle(),
        Figure(
            "dual-tone spike spectrum with cross-validation and intervals",
            seconds(lambda: default.fit(raster, 300), 3),
            "s",
        ),
        Figure(
            "spike spectrum: time for ten times the bins", growth[1] / growth[0], "x", at_most=12
        ),
    ]
    if sys.platform == "linux":
        small, large = _megabytes(100_000), _megabytes(1_000_000)
        found += [
            Figure("spike spectrum: memory for a million bins of 10 trains", large, "MB"),
            Figure("spike spectrum: memory for ten times the bins", large / small, "x", at_most=12),
        ]
    return found

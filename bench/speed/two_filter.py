"""The two-filter smoother beside its NumPy oracle, its growth with the recording's length, and the
dynamic TRFs beside the ridge."""

import subprocess
import sys

import numpy as np

from bench.harness import Figure, Row, Unavailable, Versus, seconds, seconds_in_turns
from harken import simulate, trf
from oracles import mixture_dynamics as oracle

STEPS = 300  # 90 s

# tracemalloc does not see the core's memory, so this reads the peak of a fresh process.
MEMORY = """
import re, sys
from pathlib import Path
from bench.speed.two_filter import problem, trf

def status(key):
    return int(re.search(key + r":\\s*(\\d+)", Path("/proc/self/status").read_text())[1])

arguments, before = problem(int(sys.argv[1])), status("VmRSS")
trf.TwoFilterSmoother().smooth(*arguments)
print(status("VmHWM") - before)
"""


def problem(steps: int) -> tuple[trf.Dynamics, np.ndarray, np.ndarray]:
    """The sizes of the published simulation: 10 states, 30 samples a step, 5 components."""
    rng = np.random.default_rng(0)
    noise = trf.Mixture([0.2] * 5, rng.normal(0, 0.03, (5, 10)), rng.uniform(1e-3, 3e-3, (5, 10)))
    labels = np.repeat(rng.integers(5, size=steps // 5), 5)
    states = [np.zeros(10)]
    for m in labels:
        drawn = rng.normal(noise.means[m], np.sqrt(np.diag(noise.covariances[m])))
        states.append(0.99 * states[-1] + drawn)
    design = rng.normal(size=(steps, 30, 10))
    y = np.einsum("nos,ns->no", design, states[1:]) + rng.normal(size=(steps, 30))
    return trf.Dynamics(0.99, noise, np.eye(30), hold=5), y, design


def kilobytes(steps: int) -> int:
    if sys.platform != "linux":
        raise Unavailable("reads the peak memory from /proc")
    code = f"import sys; sys.path[:] = {sys.path!r}\n{MEMORY}"
    return int(subprocess.check_output([sys.executable, "-c", code, str(steps)]))


def dynamic_trfs() -> list[Row]:
    trials = simulate.trials(60, 50.0, channels=64)

    def estimate(model: trf.DynamicTRF | trf.RecursiveTRF) -> object:
        return list(map(model.fit(trials).responses, trials))

    ridge, rls = seconds_in_turns(
        lambda: trf.RidgeTRF().fit(trials), lambda: estimate(trf.RecursiveTRF()), rounds=3
    )
    mixture = seconds(lambda: estimate(trf.DynamicTRF()), 1)
    return [
        Figure("RecursiveTRF on 50 minutes, over RidgeTRF's time", rls / ridge, "x"),
        Figure("DynamicTRF on 50 minutes, over RidgeTRF's time", mixture / ridge, "x"),
    ]


def rows() -> list[Row]:
    smooth = trf.TwoFilterSmoother().smooth
    short, long, longer = (problem(factor * STEPS) for factor in (1, 8, 32))
    ours, theirs = smooth(*short), oracle.two_filter(*short, 5, 5, 5)
    np.testing.assert_allclose(ours.mean, theirs.mean, atol=1e-6)

    slower, slow = seconds_in_turns(lambda: smooth(*longer), lambda: smooth(*long))
    slowdown = slower / slow
    growth = kilobytes(32 * STEPS) / kilobytes(8 * STEPS)
    return [
        Versus(
            "two-filter mixture smoother: 90 s, 10 states, 5 components",
            seconds(lambda: smooth(*short), 20),
            "NumPy oracle, batched over the mixture's terms",
            seconds(lambda: oracle.two_filter(*short, 5, 5, 5), 3),
            target=20,
        ),
        Figure("two-filter smoother: time for 48 min over that for 12", slowdown, "x", at_most=5),
        Figure("two-filter smoother: memory for 48 min over that for 12", growth, "x", at_most=4.5),
        *dynamic_trfs(),
    ]

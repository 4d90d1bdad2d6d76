"""The recursive lasso and the sparse RLS decoder beside their peers, on real EEG.

Every solver must meet the optimality conditions to 1 % of the penalty in 95 % of the windows, and
a peer gets the loosest setting that does.
"""

import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
import sklearn
from scipy.linalg.blas import dgemm
from sklearn.linear_model import enet_path

from bench import real_eeg
from bench.harness import Kernel, Row, Versus, seconds, seconds_in_turns
from harken import Recording, RecursiveLasso
from harken.decoders import SparseRLS
from oracles import lasso as oracle
from oracles import sparse_rls

CHANNELS, LAGS, ROWS, FORGETTING, TOLERANCE = 28, 17, 16, 0.975, 0.01
FEATURES = 1 + CHANNELS * LAGS


def ours(windows, penalty):
    lasso = RecursiveLasso(FEATURES, 2, forgetting=FORGETTING, penalty=penalty)
    return [lasso.update(x, y) for x, y in windows]


def with_sums(solve, windows, penalties):
    """Keep the sums with BLAS, in place, and give them to a solver of one target."""
    gram, cross = np.zeros((FEATURES, FEATURES), order="F"), np.zeros((2, FEATURES))
    energy, solutions = np.zeros(2), [np.zeros((2, FEATURES))]
    for (x, y), penalty in zip(windows, penalties, strict=True):
        gram = dgemm(1.0, x.T, x.T, FORGETTING, gram, trans_b=True, overwrite_c=True)
        cross, energy = FORGETTING * cross + y.T @ x, FORGETTING * energy + (y * y).sum(0)
        starts = solutions[-1].copy()
        solved = [solve(gram.T, cross[j], energy[j], penalty, starts[j]) for j in range(2)]
        solutions.append(np.array(solved))
    return [solution.T for solution in solutions[1:]]


def fista(gram, cross, energy, penalty, start):
    return oracle.fista(gram, cross, penalty, start, TOLERANCE)


def descent(tol, gram, cross, energy, penalty, start):
    """scikit-learn. Given a Gram matrix, it reads only the shape of X and the norm of y."""
    x, y = np.zeros((1, FEATURES), order="F"), np.sqrt([energy])
    given = {"precompute": gram, "Xy": cross, "coef_init": start, "check_input": False}
    path = enet_path(x, y, l1_ratio=1, alphas=[penalty / 2], tol=tol, max_iter=10_000, **given)
    return path[1][:, 0]


def accurate(windows, penalties, solutions) -> bool:
    cases = zip(oracle.sums(windows, FORGETTING), penalties, solutions, strict=True)
    off = [oracle.violation(*sums, penalty, c) / penalty for sums, penalty, c in cases]
    return np.percentile(off, 95) <= TOLERANCE


def scikit_learn(windows, penalties) -> Callable:
    for tol in np.logspace(-2, -6, 13):
        run = partial(with_sums, partial(descent, tol), windows, penalties)
        if accurate(windows, penalties, run()):
            return run
    raise AssertionError("scikit-learn did not reach the tolerance")


def design_solvers() -> dict[str, Callable]:
    """The peers that take a design matrix, as far as they are installed."""
    try:
        from celer import celer_path
        from skglm import datafits, penalties, solvers
    except ImportError:
        return {}

    def skglm(tol, x, y, alpha, start):
        solver = solvers.AndersonCD(tol=tol * alpha, fit_intercept=False)
        datafit = datafits.Quadratic()
        datafit.initialize(x, y)
        return solver.solve(x, y, datafit, penalties.L1(alpha), start.copy(), x @ start)[0]

    def celer(tol, x, y, alpha, start):
        path = celer_path(x, y, "lasso", alphas=[alpha], coef_init=start.copy(), tol=tol)
        return path[1][:, 0]

    return {"skglm": skglm, "celer": celer}


def design_seconds(solve, windows, penalty) -> float:
    """Time per window on a sample. The square root of the Gram matrix is the peer's for free."""
    warm, cases = ours(windows, penalty), []
    for k, (gram, cross) in enumerate(oracle.sums(windows, FORGETTING)):
        if k >= 40 and k % 16 == 0:
            root = np.linalg.cholesky(gram)
            cases.append(
                (gram, cross, root.T, np.linalg.solve(root, cross).T.copy(), warm[k - 1].T)
            )

    def run(tol):
        alpha = penalty / (2 * FEATURES)
        return [[solve(tol, x, y[j], alpha, c[j]) for j in range(2)] for *_, x, y, c in cases]

    for tol in np.logspace(-2, -8, 13):
        pairs = zip(cases, run(tol), strict=True)
        off = [oracle.violation(*case[:2], penalty, np.transpose(c)) for case, c in pairs]
        if np.median(off) <= TOLERANCE * penalty:
            return seconds(partial(run, tol), 2) / len(cases)
    raise AssertionError("the peer did not reach the tolerance")


def lasso_rows(recording: Recording) -> list[Row]:
    signals = ((v - v.mean(0)) / v.std(0) for v in (recording.neural, recording.envelopes))
    windows = sparse_rls.decoding_windows(*signals, LAGS, ROWS)
    count, found = len(windows), []
    for penalty in (60.0, 20.0):
        penalties = np.full(count, penalty)
        assert accurate(windows, penalties, ours(windows, penalty))
        run = partial(ours, windows, penalty)
        mine, theirs = np.divide(seconds_in_turns(run, scikit_learn(windows, penalties)), count)
        peers = {"NumPy and scikit-learn": theirs}
        for name, solve in design_solvers().items():
            peers[name] = design_seconds(solve, windows, penalty)
        best = min(peers, key=peers.get)
        work = f"RecursiveLasso alone, penalty {penalty:g}, one window"
        found += [
            Versus(work, mine, name, t, 8 if name == best else None) for name, t in peers.items()
        ]
    # Under a penalty that keeps every coefficient at zero, only the sums are left to do.
    # Reversed, the rows no longer pass for lags, so that every product is computed.
    reversed_rows = [(x[::-1].copy(), y) for x, y in windows]
    update = seconds(partial(ours, reversed_rows, 1e9), 9) / count
    return [*found, Kernel("Gram update, 477 features, 16 rows", update, ROWS * FEATURES**2)]


def decoder_rows(recording: Recording, decoder: SparseRLS) -> list[Row]:
    """The peers are given their rows ready made, whereas harken starts from the recording."""
    fs = recording.fs
    neural = sparse_rls.z_scores(recording.neural, fs)
    speech = sparse_rls.z_scores(sparse_rls.log_level(recording.envelopes, fs), fs)
    windows = sparse_rls.decoding_windows(neural, speech, LAGS, ROWS)
    count = len(windows)
    penalties = decoder.penalty * fs * np.sqrt(1 - FORGETTING ** np.arange(1, count + 1))
    found = decoder.coefficients(recording)
    assert found.converged.all()
    times = seconds_in_turns(
        partial(decoder.scores, recording),
        scikit_learn(windows, penalties),
        partial(with_sums, fista, windows, penalties),
    )
    mine, by_descent, by_fista = np.divide(times, [len(found.time), count, count])
    work = f"sparse RLS decoder, 477 features, penalty {decoder.penalty:g}, one window"
    return [
        Versus(work, mine, "NumPy and scikit-learn", by_descent, 12),
        Versus(work, mine, "FISTA in NumPy", by_fista, 100),
    ]


def rows() -> list[Row]:
    recording = real_eeg.for_timing()[0].pick(range(CHANNELS))
    quick = sklearn.config_context(skip_parameter_validation=True, assume_finite=True)
    with quick, warnings.catch_warnings(action="ignore"):
        return [
            *decoder_rows(recording, SparseRLS(highpass=0, balance=False)),
            *decoder_rows(recording, SparseRLS(highpass=0, balance=False, penalty=0.4)),
            *lasso_rows(recording),
        ]

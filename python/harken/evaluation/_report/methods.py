"""An evaluation's methods in prose. Each sentence follows from a setting or from the data."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import harken
from harken._base.component import Component
from harken._base.model_file import is_built_in
from harken._fitting.leaks import REMOVED
from harken.evaluation._held_out import Preparation
from harken.evaluation._outside import Frozen, Scores
from harken.evaluation._report.prose import count, series, varied_settings
from harken.evaluation._statistics.listener import Row
from harken.evaluation._surrogates import FEWEST_SHIFTS
from harken.evaluation._variants import setting_text
from harken.tracker import Tracker

REFERENCES = {
    "Akram et al., 2016": "Akram, Presacco, Simon, Shamma and Babadi (2016). Robust decoding of "
    "selective auditory attention from MEG in a competing-speaker environment via state-space "
    "modeling. NeuroImage 124, 906-917.",
    "Biesmans et al., 2017": "Biesmans, Das, Francart and Bertrand (2017). Auditory-inspired "
    "speech envelope extraction methods for improved EEG-based auditory attention detection in a "
    "cocktail party scenario. IEEE Trans. Neural Syst. Rehabil. Eng. 25, 402-412.",
    "de Cheveigné et al., 2018": "de Cheveigné, Wong, Di Liberto, Hjortkjær, Slaney and Lalor "
    "(2018). Decoding the auditory brain with canonical component analysis. NeuroImage 172, "
    "206-216.",
    "Geirnaert et al., 2020": "Geirnaert, Francart and Bertrand (2020). An interpretable "
    "performance metric for auditory attention decoding algorithms in a context of neuro-steered "
    "gain control. IEEE Trans. Neural Syst. Rehabil. Eng. 28, 307-317.",
    "Heintz et al., 2025": "Heintz, Francart and Bertrand (2025). Post-processing of EEG-based "
    "auditory attention decoding decisions via hidden Markov models. Preprint.",
    "Holm, 1979": "Holm (1979). A simple sequentially rejective multiple test procedure. "
    "Scandinavian Journal of Statistics 6, 65-70.",
    "MacKinnon and White, 1985": "MacKinnon and White (1985). Some heteroskedasticity-consistent "
    "covariance matrix estimators with improved finite sample properties. Journal of Econometrics "
    "29, 305-325.",
    "Miran et al., 2018": "Miran, Akram, Sheikhattar, Simon, Zhang and Babadi (2018). Real-time "
    "tracking of selective auditory attention from M/EEG: a Bayesian filtering approach. Frontiers "
    "in Neuroscience 12, 262.",
    "O'Sullivan et al., 2015": "O'Sullivan et al. (2015). Attentional selection in a cocktail "
    "party environment can be decoded from single-trial EEG. Cerebral Cortex 25, 1697-1706.",
    "Seabold and Perktold, 2010": "Seabold and Perktold (2010). Statsmodels: econometric and "
    "statistical modeling with Python. Proceedings of the 9th Python in Science Conference.",
    "Virtanen et al., 2020": "Virtanen et al. (2020). SciPy 1.0: fundamental algorithms for "
    "scientific computing in Python. Nature Methods 17, 261-272.",
}
_FORWARD = (
    "the likelihood of the whitened neural data under a forward model of the responses to attended "
    "and ignored speech, with lags of up to {lags} s"
)
_PARTS = {
    "Likelihood": _FORWARD,
    "Adaptive": _FORWARD + ", which can go on learning without labels",
    "LeastSquares": "the correlation of their envelope with one that a regularised backward model "
    "reconstructed from lags of up to {lags} s, in the band {band} (O'Sullivan et al., 2015)",
    "CCA": "canonical correlations between their envelope and the neural data, with lags of up to "
    "{lags} s, in the band {band} (de Cheveigné et al., 2018)",
    "SparseRLS": "the {marker} marker of a sparse {model} model, which was updated recursively "
    "with a forgetting factor of {forgetting} (Miran et al., 2018)",
    "StaticTRF": "how well a sparse response function of {duration} s predicted the neural data "
    "(Akram et al., 2016)",
    "HMM": "a hidden Markov model that expected {switch_rate} switches a second "
    "(Heintz et al., 2025)",
    "StateSpace": "a state-space model with a lag of {lag} s (Miran et al., 2018)",
    "VonMisesFisher": "a state-space model of von Mises-Fisher observations (Akram et al., 2016)",
}
_ENVELOPES = {
    "gammatone": "the sums of gammatone bands raised to the power 0.6 (Biesmans et al., 2017)",
    "hilbert": "the magnitudes of the analytic signal",
    "decibel": "the magnitudes of the analytic signal, in decibels",
}


def in_words(tracker: Tracker) -> str:
    """Describe a tracker, as the rest of a sentence that begins with its name."""
    return (
        f"scored each talker every {tracker.decoder.window:g} s by {_part(tracker.decoder)}, and "
        f"smoothed the scores with {_part(tracker.smoother)}"
    )


def paragraph(
    results: Any, prepared: Mapping[tuple[str, str], Preparation], trackers: Mapping[str, str]
) -> str:
    """Write the methods. ``prepared`` is by tracker and listener, and ``trackers`` `in_words`."""
    protocol, summary, listeners = results.protocol, results.summary, results.listeners
    seconds = {row["listener"]: row["duration"] for row in listeners}
    minutes = sum(seconds.values()) / len(seconds) / 60
    each = list({listener: one for (_, listener), one in prepared.items()}.values())
    counts = sorted({one["channels"] for one in each})
    channels = f"{counts[0]} to {counts[-1]}" if counts[1:] else counts[0]
    rates = series([f"{one['fs']:g}" for one in each], "or")
    bases: dict[str, str] = {}
    for row in summary:
        bases.setdefault(row["settings"]["base"], trackers[row["tracker"]])
    sentences = [
        f"Auditory attention was decoded with harken {harken.__version__} in "
        f"{count(len(seconds), 'listener')}, with a mean of {minutes:.1f} minutes tested.",
        f"The neural data had {channels} channels at {rates} Hz.",
        *dict.fromkeys(map(_front_end, each)),
        *_left_out(results.problems, results.warnings, each),
        "Unless a tracker says otherwise, any electrical copy of the envelope that was found in "
        "the training data was projected out of the channels.",
        *(
            f"In the condition “{name}” the neural data were {1000 * delay:.0f} ms later than in "
            "the earliest, as estimated over all listeners without regard to who was attended, "
            "and the speech was delayed to match."
            for name, delay in protocol["delays"].items()
        ),
        *(f"The tracker “{name}” {text}." for name, text in bases.items()),
        *_variations(protocol, summary, any(one["rereferenced"] for one in prepared.values())),
        *_cross_validation(protocol, listeners, any(one["regrouped"] for one in each)),
        *_measures(summary),
        *_null(protocol, len(seconds), any(one["relabelled"] for one in prepared.values())),
        *_tests(protocol, results.comparisons),
    ]
    return " ".join(sentences)


def _part(part: object) -> str:
    """Describe a decoder or smoother, with any other setting that is not its default."""
    name = type(part).__name__
    if isinstance(part, Frozen | Scores):
        return "a decoder that had been trained elsewhere"
    if not (is_built_in(part) and isinstance(part, Component)):
        return f"the authors' own {name}"
    phrase, settings = _PARTS.get(name, f"harken's {name}"), part.get_params()
    defaults = type(part)().get_params()
    texts = {key: setting_text(value) for key, value in settings.items()}
    changed = [
        f"{key} = {text if len(text) < 20 else 'given'}"
        for key, text in texts.items()
        if text != setting_text(defaults[key]) and key != "window" and f"{{{key}}}" not in phrase
    ]
    band = settings.get("band")
    texts["band"] = f"from {band[0]:g} to {band[1]:g} Hz" if band else "that the data had"
    return phrase.format(**texts) + (f", with {series(changed)}" if changed else "")


def _front_end(prepared: Preparation) -> str:
    if (made := prepared["frontend"]) is None:
        reference = " They had an average reference." if prepared["averaged"] else ""
        return f"They and the speech envelopes had been prepared beforehand.{reference}"
    steps = ["kept in their recorded reference"]
    if reference := made["reference"]:
        mean = "their average" if reference == "average" else f"the mean of {series(reference)}"
        steps = [f"referenced to {mean}"]
    corners = {side: made[f"{side}pass"] for side in ("high", "low")}
    edges = [f"{side}-pass filtered at {hz:g} Hz" for side, hz in corners.items() if hz]
    if edges:
        phase = "causal" if made["causal"] else "zero phase"
        steps.append(f"{series(edges)} (Butterworth, order {made['order']}, {phase})")
    if made["fitted"]:
        steps.append("denoised by spatial filters")
    return (
        f"They were {series(steps)}, and the speech envelopes were {_ENVELOPES[made['envelope']]}."
    )


def _left_out(
    problems: Sequence[Row], warnings: Sequence[Row], each: Sequence[Preparation]
) -> Iterator[str]:
    trials, untested = (sum(one["trials"] for one in each), sum(one["untested"] for one in each))
    faulty = [one["faulty"] for one in each if one["faulty"]]
    for row in problems:
        yield f"{row['listener']} was left out of {series(row['trackers'])}: {row['message']}."
    if untested:
        yield f"Of {trials} trials, {untested} had no labels or data of their own to test."
    elif not problems:
        yield f"No listener and none of the {trials} trials was left out."
    if faulty:
        yield (
            f"In {count(len(faulty), 'listener')}, up to {count(max(faulty), 'channel')} were "
            "dead or noisy at times, and harken's decoders then left them out."
        )
    if found := {row["listener"] for row in warnings if REMOVED in row["message"]}:
        yield (
            f"In {count(len(found), 'listener')} the sound leaked electrically into the neural "
            "data, and the mixture of channels that carried it was projected out."
        )


def _variations(protocol: Row, summary: Sequence[Row], averaged: bool) -> Iterator[str]:
    varied = varied_settings(summary)
    for key, values in varied.items():
        if "." in key and len(values) > 1:
            yield f"The setting {key} took the values {series(values)} in turn."
    if candidates := "; ".join(protocol["candidates"]):
        yield (
            f"In the nested choice, each split took whichever of {candidates} "
            "was most accurate in a cross-validation within its training data."
        )
    if subsets := [", ".join(names or ["all"]) for names in protocol["channels"].values()]:
        yield f"The channels were {'; or '.join(subsets)}."
    if "best_channels" in varied:
        yield (
            f"The best {series(varied['best_channels'])} channels were chosen within each split's "
            "training data, by backward elimination from a least-squares decoder."
        )
    if "minutes" in varied:
        yield f"Training was limited to the first {series(varied['minutes'])} minutes."
    if "worn" in varied:
        yield (
            "The cohort tracker started from the other listeners, less any trials that share the "
            f"tested speech. It ran without labels on the first {series(varied['worn'])} minutes "
            "of each split's training data, and was tested with learning off and with a smoother "
            "that was not fitted."
        )
    if "train_on" in varied:
        yield f"Training was limited to one condition at a time: {series(varied['train_on'])}."
    if protocol["test_on"]:
        yield f"Only {series(protocol['test_on'])} was tested."
    if averaged:
        yield "Where fewer channels were used, they were referenced to their own average."
    elif (reference := protocol["reference"]) and reference != ["recorded"]:
        yield f"The channels in use were referenced to the mean of {series(reference)}."


def _cross_validation(protocol: Row, listeners: Sequence[Row], regrouped: bool) -> Iterator[str]:
    bundled = f", in at most {protocol['folds']} folds" if protocol["folds"] else ""
    yield {
        "group": "Cross-validation within each listener left out each group of trials that share "
        f"attended speech{bundled}.",
        "trial": f"Cross-validation within each listener left out each trial{bundled}.",
        "listener": "Each listener was tested with trackers fitted to the other listeners, less "
        f"any trials that share the tested speech{bundled}.",
    }[protocol["leave_out"]]
    if regrouped:
        yield (
            "Trials were also kept together where their attended envelopes or their neural data "
            "were found to match."
        )
    if any(row["cut_in_time"] for row in listeners):
        yield "A lone group was cut in time, and 0.5 s was dropped on each side of a cut."
    if any(row["bundled"] for row in listeners):
        yield (
            "With more than five splits, the decoder's filter was solved from all data but the "
            "tested, and all else was fitted on four fifths of the splits that excluded it."
        )
    if protocol["smoother_from"] == "others":
        yield "Smoothers were fitted on the other listeners' held-out scores."
    else:
        yield "Smoothers were fitted on cross-validated scores within the training data."
    if protocol["switch_every"]:
        yield (
            "Trials without a switch of attention were tracked end to end, and the talkers traded "
            f"places every {protocol['switch_every']:g} s."
        )


def _measures(summary: Sequence[Row]) -> Iterator[str]:
    windows = series([f"{row['window'] - row['memory']:.3g}" for row in summary], "or")
    yield (
        f"Decoding accuracy is the share of {windows} s windows in which the attended talker "
        "scored highest, and tracking accuracy the share of time in which the causal smoother "
        "favoured that talker, counted when each estimate was available."
    )
    for name, memory in {row["settings"]["base"]: row["memory"] for row in summary}.items():
        if memory:
            yield f"Each score of “{name}” also rests on about {memory:.0f} s before its window."
    if any(row["mesd"] > 0 for row in summary):
        yield "The minimal expected switch duration (Geirnaert et al., 2020) was also computed."


def _null(protocol: Row, listeners: int, relabelled: bool) -> Iterator[str]:
    combined = f"; each draw took one of at least {FEWEST_SHIFTS} shifts for each group of trials"
    if protocol["null"]:
        yield (
            f"Each listener's null came from {count(protocol['null'], 'draw')} in which the tested "
            "envelopes were shifted circularly in time and passed through the same fitted "
            f"trackers{combined if protocol['null'] > FEWEST_SHIFTS else ''}. It was widened for "
            "the dependence between folds and between draws."
        )
        if relabelled:
            yield "For scores that do not follow the envelopes, the labels were permuted instead."
        if listeners > 1:
            yield (
                "The listeners as a group were tested by a one-sided t-test of how far each lay "
                "above the mean of their own null."
            )
        yield "These p-values are not corrected for the number of listeners or measures."
    yield (
        "Intervals are 95 %: Student's over listeners, and for one listener from a jackknife over "
        "groups of trials."
    )


def _tests(protocol: Row, comparisons: Sequence[Row]) -> Iterator[str]:
    def kinds(test: str) -> set[str]:
        return {row["between"] for row in comparisons if row["test"] == test}

    if paired := sorted(kinds("Wilcoxon") - {"covariate"}):
        yield (
            f"{series(paired).capitalize()} were compared by Wilcoxon's signed-rank test over "
            "listeners, with the matched-pairs rank-biserial correlation as the size of the effect."
        )
    if "covariate" in kinds("Wilcoxon"):
        yield "For a covariate of the trials, each listener's slope went into Wilcoxon's test."
    if kinds("Welch"):
        yield "Groups of listeners were compared by Welch's t-test, with Hedges' g."
    if kinds("regression"):
        adjusted = protocol["adjust_for"] and series(protocol["adjust_for"])
        subject = f"Adjusted for {adjusted}, groups and covariates" if adjusted else "Covariates"
        yield (
            f"{subject} were tested by linear regression with HC3 standard errors (MacKinnon and "
            "White, 1985), in statsmodels (Seabold and Perktold, 2010)."
        )
    if any(row["between"] == "interaction" for row in comparisons):
        yield "Interactions were tested likewise, on each listener's difference between conditions."
    if comparisons:
        yield (
            "These tests are two-sided, use SciPy (Virtanen et al., 2020), and are corrected for "
            "each effect and measure over all trackers and pairs of levels (Holm, 1979)."
        )

"""Write a small simulated study to the folder `study`, as a lab would have recorded it.

Ten listeners each hear four pairs of stories, two of them with hearing aids. Five have a hearing
loss, and a weak response while unaided. Their EEG is one file each, at 512 Hz, from an amplifier
whose clock runs fast. Needs the program espeak-ng and the packages edfio and pybv.
"""

import subprocess
from pathlib import Path

import edfio
import numpy as np
import pybv
import soundfile
from scipy.interpolate import CubicSpline
from scipy.signal import resample_poly

import harken

FS, SECONDS, PAUSE, DRIFT = 512, 30, 3, 500e-6
ENVELOPE_FS = 150
START, END = 1, 2  # trigger codes
AGES = [58, 71, 64, 55, 69, 66, 73, 57, 62, 70]
ATTENDED = [0, 1, 0, 1]
ELECTRODES = "Cz FCz C3 C4 Fz Pz F3 F4 P3 P4 T7 T8 Fp1 Fp2 O1 O2"
WORDS = """the a old quiet river morning garden window letter captain mountain kitchen yellow
carried opened watched forgot painted followed under beside before slowly never, again. today."""


def speak(path, voice, rng):
    """Write a story of random words, and return its level over time."""
    text = " ".join(rng.choice(WORDS.split(), 4 * SECONDS))
    subprocess.run(["espeak-ng", "-v", voice, "-w", path, text], check=True)
    audio, fs = soundfile.read(path)
    audio = audio[: SECONDS * fs]
    soundfile.write(path, audio, fs)
    return resample_poly(np.abs(audio), ENVELOPE_FS, fs).clip(0)


def hearing(subject):
    return "normal" if subject <= len(AGES) / 2 else "impaired"


def condition(subject, trial):
    """Every other listener begins with the aids."""
    return "aided" if (subject + trial // 2) % 2 else "unaided"


def session(stories, subject):
    """Return EEG and an eye channel in volts, and the triggers as (sample, code)."""
    rng = np.random.default_rng(subject)
    time = np.arange((len(stories) * (SECONDS + PAUSE) + PAUSE) * FS) / FS
    channels = len(ELECTRODES.split())
    volts = 1e-6 * rng.standard_normal((len(time), channels + 1))
    triggers = []
    for trial, envelopes in enumerate(stories):
        struggles = (hearing(subject), condition(subject, trial)) == ("impaired", "unaided")
        brain = harken.simulate.listener(
            switches=(),
            seed=trial,
            subject=subject,
            channels=channels,
            fs=ENVELOPE_FS,
            first=ATTENDED[trial],
            snr=-28 if struggles else -16,
            envelopes=envelopes,
        )
        onset = PAUSE + trial * (SECONDS + PAUSE)
        audio_time = (time - onset) / (1 + DRIFT)
        playing = np.flatnonzero((audio_time >= 0) & (audio_time < SECONDS))
        response = CubicSpline(np.arange(len(envelopes)) / ENVELOPE_FS, brain.neural)
        volts[playing, :channels] += response(audio_time[playing])
        triggers += [(playing[0], START), (playing[-1] + 1, END)]
    return volts + rng.uniform(-2e-3, 2e-3, channels + 1), np.array(triggers)


def write_edf(path, volts, names, triggers):
    status = np.zeros(len(volts))
    for sample, code in triggers:
        status[sample : sample + 5] = code
    signals = [
        edfio.EdfSignal(1e6 * channel, FS, label=name, physical_dimension="uV")
        for channel, name in zip(volts.T, names, strict=True)
    ]
    signals.append(edfio.EdfSignal(status, FS, label="Status", physical_range=(-32768, 32767)))
    edfio.Edf(signals).write(path)


def write_brainvision(path, volts, names, triggers):
    pybv.write_brainvision(
        data=volts.T,
        sfreq=FS,
        ch_names=names,
        events=triggers,
        fname_base=path.stem,
        folder_out=path.parent,
        overwrite=True,
    )


def write_study(folder):
    folder.mkdir(exist_ok=True)
    rng = np.random.default_rng(0)
    numbers = range(1, len(ATTENDED) + 1)
    voices = {"a": "en+m3", "b": "en+f3"}
    stories = [
        np.column_stack([speak(folder / f"story{n}_{t}.wav", voices[t], rng) for t in voices])
        for n in numbers
    ]
    names = [*ELECTRODES.split(), "VEOG"]

    columns = "listener,neural,audio_0,audio_1,trigger,occurrence,end_trigger,attended"
    rows = [f"{columns},condition,hearing,age"]
    for subject, age in enumerate(AGES, 1):
        write, suffix = (write_brainvision, "vhdr") if subject == 2 else (write_edf, "edf")
        volts, triggers = session(stories, subject)
        write(folder / f"S{subject}.{suffix}", volts, names, triggers)
        rows += [
            f"S{subject},S{subject}.{suffix},story{n}_a.wav,story{n}_b.wav,{START},{n},{END},"
            f"{ATTENDED[n - 1]},{condition(subject, n - 1)},{hearing(subject)},{age}"
            for n in numbers
        ]
    (folder / "manifest.csv").write_text("\n".join(rows) + "\n")


if __name__ == "__main__":
    write_study(Path("study"))

"""The blinded trial: its table, its order and its conditions, with the command in lockstep."""

import csv
import re
from collections import Counter
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
import soundfile
from scipy import stats

import harken
from harken.cli.main import main
from harken.io.shared import read_trial_table
from harken.live import _conditions
from harken.live._conditions import CONDITIONS, counterbalanced
from harken.live._outputs.page import Page
from lab import FRAMES, RATE

QUESTION, CHOICE = "<script>alert(1)</script> {{ 7 * 7 }} $x$?", "=1+1"
TABLE = f"""trial,audio_0,audio_1,attended,switches,duration,question,choices,answer
@first,a.wav,b.wav,left,2,8,{QUESTION},NA | {CHOICE},{CHOICE}
second,a.wav,b.wav,1,2,8,,,
third,a.wav,b.wav,b.wav,2,8,Who?,Ann|Bo,ann
fourth,a.wav,b.wav,0,2,8,,,
"""
TRIAL = "trial trials.csv --model model.harken --cue 1"


def rows_of(path):
    with Path(path).open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def obedient(lab, stop_at=None):
    """The keys of someone who does as the screen says, and always picks the second choice."""
    seen = 0

    def keys():
        nonlocal seen
        new, seen = " ".join(lab.screen[seen:]), len(lab.screen)
        if cue := re.search(r"attend: (\w+)", new):
            lab.brain.attended = int(cue[1] == "right")
        if stop_at and lab.time > stop_at:
            return "q"
        return " " if "press space" in new else "x2" if re.search("  2  |effort", new) else ""

    return keys


@pytest.mark.parametrize("count", [2, 3, 4])
def test_a_set_of_seeds_balances_places_and_neighbours(count):
    names, rows = CONDITIONS[:count], count * (1 + count % 2)
    orders = [counterbalanced(names, 3 * count, seed) for seed in range(rows, 2 * rows)]
    for first in range(0, 3 * count, count):
        blocks = [order[first : first + count] for order in orders]
        assert all(sorted(block) == sorted(names) for block in blocks)
        places = Counter(pair for block in blocks for pair in enumerate(block))
        neighbours = Counter(pair for block in blocks for pair in pairwise(block))
        assert list(places.values()) == [rows // count] * count**2
        assert list(neighbours.values()) == [rows // count] * (count * (count - 1))


@pytest.mark.parametrize("talkers", [2, 3])
def test_a_sham_moves_like_another_trial_but_does_not_help_even_if_their_cues_agree(talkers):
    cues = _conditions.cued([1], [], 60)
    earlier = np.where(np.arange(talkers) == 1, 1, np.linspace(0.2, 0.4, 450)[:, None])
    sham = _conditions.aims("sham", cues, talkers, harken.Gains(), earlier)
    assert _conditions.benefit(earlier, cues[:450]) > 10
    assert abs(_conditions.benefit(sham, cues)) < 0.3
    assert np.isin(sham.min(axis=1), earlier).all() and (sham.min(axis=1) < 0.5).all()


def test_a_session_is_stopped_resumed_measured_and_replayed(lab, capsys):
    Path("trials.csv").write_text(TABLE)
    line = f"{TRIAL} --session S1 --seed 2 --listener +Jo"
    lab.keys = obedient(lab, stop_at=26)
    assert lab.run(line) == 130 and len(rows_of("S1/results.csv")) == 2
    assert QUESTION in lab.screen
    assert lab.run(line.replace("seed 2", "seed 3")) == 2
    assert "--seed is not as when S1 began" in capsys.readouterr().err
    lab.keys = obedient(lab)
    assert lab.run(line) == 0 and "oracle" in capsys.readouterr().out

    rows = rows_of("S1/results.csv")
    assert [row["condition"] for row in rows] == counterbalanced(CONDITIONS, 4, 2)
    assert [row["attempt"] + row["run"] for row in rows] == ["11", "11", "22", "12"]
    assert [row["correct"] for row in rows] == ["1", "nan", "0", "nan"]
    assert [rows[0][key] for key in ("listener", "trial", "answer_1")] == [
        "'+Jo",
        "'@first",
        "'=1+1",
    ]
    benefit, switch = (
        {r["condition"]: float(r[k]) for r in rows} for k in ("benefit", "switch_time")
    )
    assert benefit["oracle"] > 8 and benefit["oracle"] > benefit["on"] > 1
    assert benefit["off"] == pytest.approx(0, abs=0.01) and abs(benefit["sham"]) < 0.5
    assert switch["oracle"] < 0.6 < switch["on"] and switch["off"] == pytest.approx(6)

    # Each talker has an ear, so the benefit can be measured from the recorded sound alone.
    trials = harken.load("S1")
    assert [trial.name for trial in trials] == ["@first", "second", "third", "fourth"]
    for trial, row in zip(trials, rows, strict=True):
        assert trial.condition == row["condition"]
        assert trial.duration == pytest.approx(8, abs=0.05)
        assert np.flatnonzero(np.diff(trial.labels)) / 64 == pytest.approx([2], abs=0.05)
        run = Path(f"S1/sourcedata/harken/run-0{row['run']}")
        sound, ears = (soundfile.read(run / f"{name}.wav")[0] for name in ("sound", "ears"))
        both = np.flatnonzero(sound.all(axis=1))
        first = both[np.diff(both, prepend=-RATE) > RATE][1 - int(row["order"]) % 2]
        before, after = (
            x[first : first + 8 * RATE].reshape(80, -1, 2).std(axis=1) for x in (sound, ears)
        )
        left = 20 * np.log10(after / before) @ [1, -1]
        heard = np.mean(left * np.repeat([1, -1], [20, 60])) * (1 - 2 * trial.labels[0])
        assert heard == pytest.approx(float(row["benefit"]), abs=0.3)

    assert main(["replay", "S1", "--out", "again"]) == 0
    again = soundfile.read("again/run-02/after.wav")[0]
    np.testing.assert_allclose(again, np.concatenate(lab.ears), atol=1e-5)
    page = Path("again/run-01/index.html").read_text()
    assert "&lt;script&gt;alert(1)&lt;/script&gt; {{ 7 * 7 }}" in page and QUESTION not in page


def test_in_a_live_room_the_screen_and_the_page_are_the_same_in_every_condition(
    lab, wearer, monkeypatch
):
    Path("trials.csv").write_text("attended,switches,duration\nright,2,4\n")
    lab.room = np.column_stack([soundfile.read(f"{name}.wav")[0] for name in "ab"])
    respond, update, last = wearer.Brain.respond, Page.update, {}

    def to_the_room(brain, ears):
        """The same EEG in each condition, so that any other difference is the command's."""
        return respond(brain, lab.room[: round(lab.time * RATE)][-FRAMES:].reshape(ears.shape))

    def watched(page, estimates):
        update(page, estimates)
        if lab.time < 5:
            last.update(page._describe(page._session))

    monkeypatch.setattr(wearer.Brain, "respond", to_the_room)
    monkeypatch.setattr(Page, "update", watched)
    texts, curves, heard = [], [], []
    for condition in CONDITIONS:
        lab.keys = obedient(lab)
        options = f"--session {condition} --conditions {condition}"
        assert lab.run(f"{TRIAL} --inputs 1 2 --page --seed 0 {options}") == 0
        lines = [line for line in lab.screen if not re.search("http|wrote|jitter| in all", line)]
        texts.append((lines, last["bypass"], last["attenuation"]))
        curves.append(np.array(last["windows"][:16]))
        heard.append(np.std(lab.ears))
    assert texts == [texts[0]] * 4 and len(set(heard)) == 4
    # The stamps jitter, so the probabilities and the gains differ a little.
    assert curves[0][:, 3:].min() < 0.8 and np.ptp(curves, axis=0).mean(axis=0).max() < 0.05


@pytest.mark.parametrize("levels", [(3, 0), (0, 3)])
def test_from_microphones_the_oracle_favours_the_talker_on_the_cued_side(lab, levels):
    scene = harken.simulate.scene(16.0, (), channels=1, azimuths=(50, -50), levels=levels)
    Path("trials.csv").write_text("attended,switches,duration\nleft,3,6\n")
    lab.room, lab.keys = scene.microphones, obedient(lab)
    room = "--inputs 1 2 3 4 --microphones --talkers 2"
    assert lab.run(f"{TRIAL} {room} --session S1 --seed 0 --conditions oracle") == 0
    assert "waiting until all 2 talkers have been heard" in lab.screen
    ears = np.concatenate(lab.ears)[RATE // 100 :]  # less the separator's latency
    favour = []
    for end in lab.time - 3.5, lab.time - 0.5:
        part = slice(round((end - 1.5) * RATE), round(end * RATE))
        talkers = scene.talkers[part].transpose(0, 2, 1).reshape(-1, 2)
        left, right = np.linalg.lstsq(talkers, ears[part].ravel(), rcond=None)[0]
        favour.append(20 * np.log10(left / right))
    assert favour[0] > 3 and favour[1] < -3


def test_a_long_rest_between_trials_is_no_fault(lab):
    Path("trials.csv").write_text("audio_0,audio_1,attended,duration\na.wav,b.wav,1,5\n")
    keys = obedient(lab)
    lab.keys = lambda: keys() if lab.time > 40 else ""
    assert lab.run(f"{TRIAL} --session S1 --seed 0 --conditions on") == 0
    assert "warning" not in str(lab.screen) and float(rows_of("S1/results.csv")[0]["benefit"]) > 5


def test_a_trial_waits_for_the_amplifier_and_keeps_news_until_its_questions_are_answered(lab):
    Path("trials.csv").write_text("audio_0,audio_1,attended,duration\na.wav,b.wav,1,5\n")
    keys = obedient(lab)
    lab.keys = lambda: keys() if lab.time > 3 else ""
    lab.lost = [*range(50, 200), *range(350, 375)]
    assert lab.run(f"{TRIAL} --session S1 --seed 0 --conditions on") == 0
    order = (
        r"waiting for the amplifier\n(.*\n)*attend: right\nHow much effort.*\n(.*\n)*.* lost 0.5 s"
    )
    assert re.search(order, "\n".join(lab.screen))


def test_evaluate_pairs_the_conditions_over_the_listeners(tmp_path, capsys):
    effort = np.random.default_rng(0).normal([[4], [3]], 1, (8, 2, 3))  # listener, condition, trial
    for number, listener in enumerate(effort):
        lines = ["listener;condition;correct;effort;benefit;switch_time;accuracy"]
        for condition, trials in zip(("off", "on"), listener, strict=True):
            lines += [f"S{number};{condition};1;{x};0;nan;0.5".replace(".", ",") for x in trials]
        (tmp_path / f"S{number}.csv").write_text("\n".join(lines))
    tables = list(map(str, tmp_path.glob("*.csv")))
    assert main(["evaluate", *tables, "--csv", str(tmp_path / "out")]) == 0
    tests = {row["measure"]: row for row in rows_of(tmp_path / "out/comparisons.csv")}
    off, on = effort.mean(axis=2).T
    assert float(tests["effort"]["p"]) == pytest.approx(stats.wilcoxon(off, on).pvalue)
    assert float(tests["effort"]["difference"]) == pytest.approx(np.mean(off - on))
    assert tests["correct"]["p"] == "1" and "switch_time" not in tests
    lower = stats.ttest_1samp(on, 0).confidence_interval().low
    assert float(rows_of(tmp_path / "out/conditions.csv")[1]["effort_lower"]) == pytest.approx(
        lower
    )
    assert main(["evaluate", *tables, "--out", str(tmp_path / "a.html")]) == 2
    Path(tables[0]).write_text("\n".join(lines).replace("nan", "inf"))
    assert main(["evaluate", *tables, "--csv", str(tmp_path / "out")]) == 2
    assert "line 2: switch_time: found 'inf'" in capsys.readouterr().err


def test_a_table_from_a_spreadsheet_is_read(lab):
    text = "Pilot\r\nAudio 0;Audio 1;Attended;Switches;Duration (s);Ratio\r\n"
    Path("t.csv").write_text(text + "a.wav;b.wav;Right;2,5;7,5;-1,5\r\na.wav;b.wav;0;;;", "utf-16")
    first, second = read_trial_table(Path("t.csv"), 0, 3)
    assert (first.turns, first.switches, first.duration, first.ratio) == ([1, 0], [2.5], 7.5, -1.5)
    assert (second.start, second.duration, second.name) == (10.5, 26.5, "2")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("Ann|Bo,ann", "Ann|Bo,Cy", "line 4: answer must be one of"),
        ("Ann|Bo", "Ann", "line 4: question needs"),
        ("Who?", "", "line 4: question: found no text"),
        ("1,2,8", "2,2,8", "line 3: attended"),
        ("1,2,8", "-1,,6", "line 3: attended"),
        ("1,2,8", "1,8,8", "line 3: switches must lie within 8 s"),
        ("0,2,8", "0,3,20", "line 5: the files must last 48 s"),
        ("second", "third", "a second trial called 'third'"),
        ("second,a.wav", "second,c.wav", "c.wav: no such file"),
        ("second,a.wav,b.wav", "second,,", "or else --inputs"),
        ("attended", "whom", "found no header row"),
    ],
)
def test_a_bad_table_is_refused_before_any_sound(lab, capsys, old, new, message):
    Path("trials.csv").write_text(TABLE.replace(old, new))
    assert lab.run(f"{TRIAL} --session S1 --seed 0") == 2
    assert message in capsys.readouterr().err and not lab.ears and not Path("S1").exists()

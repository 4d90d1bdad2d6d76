"""Count what harken executes on ARM, and estimate the load. Run by ``make arm-load``.

Counts are exact under emulation, unlike times. Each is the difference between two lengths of
signal, so set-up is left out.
"""

import json
import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path

import numpy as np

from bench.harness import ROOT
from bench.tables import number, table
from harken._base.model_file import STARTER

BUILD = ROOT / "build"
SHORT, LONG = 20, 50  # seconds; the learner is at work by the first
CORTEX_A53 = 1.2e9 / 2  # instructions a second, at an assumed two cycles each
CORTEX_A8 = 1e9  # cycles a second, as count_instructions.c estimates them
WHOLE_CHAIN = "four microphones and 64 raw channels to two ears, learning"
MOST_INSTRUCTIONS, MOST_LOAD, LARGEST_ADDITION = 100e6, 0.5, 1024  # the last in KiB
WORKS = {
    WHOLE_CHAIN: ("microphones", STARTER),
    "the same with two separate talkers": ("raw", STARTER),
    **{f"`{name}`": ("raw", name) for name in ("likelihood", "heintz", "miran-eeg", "akram")},
}


@cache
def counting_plugin() -> Path:
    source, plugin = ROOT / "bench/board/count_instructions.c", BUILD / "count_instructions.so"
    subprocess.run(["cc", "-O2", "-shared", "-fPIC", source, "-o", plugin], check=True)
    return plugin


def per_second(qemu: str, build: str, work: str) -> tuple[float, float, float]:
    """Instructions and estimated cycles for a second of signal, and bytes of memory."""
    counts = []
    for seconds in (SHORT, LONG):
        command = [qemu, "-plugin", counting_plugin(), BUILD / build / "bench/board/harken_bench"]
        command += ["--json", "--seconds", str(seconds), "--stage", *WORKS[work]]
        done = subprocess.run(command, capture_output=True, text=True, check=True)
        counts.append([int(word) for word in done.stderr.split()])
    instructions, cycles = np.subtract(counts[1], counts[0]) / (LONG - SHORT)
    return instructions, cycles, json.loads(done.stdout)["rows"][0]["memory"]


def measure(work: str) -> tuple[float, ...]:
    wide, _, _ = per_second("qemu-aarch64", "aarch64", work)
    narrow, cycles, memory = per_second("qemu-arm", "armv7", work)
    return memory, wide, narrow, wide / CORTEX_A53, cycles / CORTEX_A8


def added_size() -> float:
    """KiB by which the stripped static host exceeds an empty C++ program."""
    with tempfile.NamedTemporaryFile() as empty:
        command = ["aarch64-linux-gnu-g++", "-xc++", "-O3", "-static", "-s", "-", "-o", empty.name]
        subprocess.run(command, input=b"int main() {}", check=True)
        host = BUILD / "aarch64" / "cpp" / "examples" / "harken_host"
        return (host.stat().st_size - (ROOT / empty.name).stat().st_size) / 1024


def main() -> bool:
    counting_plugin()
    with ThreadPoolExecutor(2) as pool:
        found = dict(zip(WORKS, pool.map(measure, WORKS), strict=True))
    header = ["from raw signals", "KiB", "M instructions, aarch64", "M instructions, ARMv7"]
    rows = [
        [work, f"{memory / 1024:,.0f}", number(wide / 1e6), number(narrow / 1e6)]
        + [f"{100 * load:.2g} %" for load in loads]
        for work, (memory, wide, narrow, *loads) in found.items()
    ]
    print(table([*header, "Cortex-A53 (estimate)", "Cortex-A8 (estimate)"], rows))
    added, (_, instructions, _, _, load) = added_size(), found[WHOLE_CHAIN]
    print(f"The static host adds {added:.0f} KiB to an empty program (at most {LARGEST_ADDITION}).")
    return instructions <= MOST_INSTRUCTIONS and load <= MOST_LOAD and added <= LARGEST_ADDITION


if __name__ == "__main__":
    raise SystemExit(not main())

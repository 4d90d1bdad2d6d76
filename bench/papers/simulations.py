"""The papers' simulations over many seeds, and their pictures for the manual.

usage: python -m bench.papers.simulations [NAME...]
"""

import sys

from bench.harness import FIGURES
from harken import papers
from harken.plots import _style

if __name__ == "__main__":
    for name in sys.argv[1:] or papers.NAMES:
        result = papers.reproduce(name, range(10 if name == "mixture" else 20))
        print(result, end="\n\n", flush=True)
        _style.save(result.figure, FIGURES / f"paper-{name}.png", dpi=75)

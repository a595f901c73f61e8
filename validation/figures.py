"""Draw what the four papers plot, in out/figures: all, or those named on the command line."""

import sys
from importlib import import_module

from sheets import OUT

PAPERS = ("dileo", "zhao", "roper", "ryu")

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(PAPERS):
        sys.exit(f"There is no paper {unknown.pop()!r}, only {', '.join(PAPERS)}.")
    for paper in sys.argv[1:] or PAPERS:
        import_module(paper).draw()
    print(f"The figures are in {OUT}")

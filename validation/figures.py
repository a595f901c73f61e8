"""Draw the figures of the validation: all, or those that are named."""

import sys
from importlib import import_module

from sheets import OUT

SUBJECTS = ("dileo", "zhao", "roper", "ryu", "crystalline")

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(SUBJECTS):
        sys.exit(f"There are no figures for {unknown.pop()!r}, only {', '.join(SUBJECTS)}.")
    for subject in sys.argv[1:] or SUBJECTS:
        import_module(subject).draw()
    print(f"The figures are in {OUT}")

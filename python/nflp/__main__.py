"""Run the command line as ``python -m nflp``."""

import sys

from ._cli import run

if __name__ == "__main__":
    sys.exit(run())

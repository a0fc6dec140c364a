"""Runs the interpol program that is inside the package."""

import os
import sys

from ._program import PROGRAM


def main() -> None:
    os.execv(PROGRAM, ["interpol", *sys.argv[1:]])


if __name__ == "__main__":
    main()

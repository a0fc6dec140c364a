"""`python3 -m interpol.serve FILE CLASS` is the command of a protocol in a scenario's file."""

import os
import runpy
import sys

from ._host import host


def main() -> None:
    if len(sys.argv) != 3:
        sys.exit("usage: python3 -m interpol.serve FILE CLASS")
    path, name = sys.argv[1:]
    # What the protocol prints must not get into its answers.
    sink = os.dup(sys.stdout.fileno())
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    sys.path.insert(0, os.path.dirname(os.path.abspath(path)))
    names = runpy.run_path(path)
    if name not in names:
        sys.exit(f"{path} has no class {name}")
    host(names[name](), sys.stdin.fileno(), sink)


if __name__ == "__main__":
    main()

import sys

# `python -m` puts the current folder first, where a student's random.py would stand in for the real one.
if not sys.flags.safe_path:
    del sys.path[0]

from epimodels.cli import main

main(prog_name="epimodels")

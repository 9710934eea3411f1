"""The whole command on a small study, beside importing the libraries that it needs in the plain way."""

import statistics
import sys
import tempfile

from benchmarks.measure import COMMAND, process

IMPORTS = "import numba, pyomo.environ, highspy, pydantic, typer, jinja2, xlsxwriter, matplotlib.figure"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        process(*COMMAND, "new", "spares", folder)
        commands = {
            "plain imports alone": [sys.executable, "-c", IMPORTS],
            "availopt run on the study of availopt new": [*COMMAND, "run", folder],
            "availopt --help": [*COMMAND, "--help"],
        }
        rounds = [[process(*command)[0] for command in commands.values()] for _ in range(8)][
            1:
        ]  # the first may compile
    medians = [statistics.median(times) for times in zip(*rounds, strict=True)]
    for name, median in zip(commands, medians, strict=True):
        print(f"{name}: {median:.2f} s, {median / medians[0]:.2f} of the imports")

"""Rendering the report in a second process, which imports matplotlib while the command is still solving.

That import is a third of the time of a small study. The process ends with its input, so it cannot be left behind.
"""

import gc
import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from availopt.studies.answer import Answer


@contextmanager
def renderer(wanted: bool) -> Iterator["Callable[[Answer], str]"]:
    """Yields a function, for one use, that gives a report's HTML. If the process fails, it renders here."""
    process = None
    if wanted and (os.cpu_count() or 1) > 1 and "matplotlib.figure" not in sys.modules:
        with suppress(OSError):
            pipe = subprocess.PIPE
            process = subprocess.Popen([sys.executable, "-P", "-m", __name__], stdin=pipe, stdout=pipe, stderr=pipe)

    def html(answer: "Answer") -> str:
        from availopt.report.page import render

        if process:
            text, _ = process.communicate(pickle.dumps(answer))
            if process.returncode == 0:
                return text.decode()
        return render(answer)

    try:
        yield html
    finally:
        if process:
            process.kill()
            process.wait()


if __name__ == "__main__":
    gc.disable()
    from availopt.report import charts, page

    import_module("availopt.report.result")
    charts.svg(page.Chart(lambda axes: None, "loads the fonts"))
    page.template()
    sys.stdout.buffer.write(page.render(pickle.load(sys.stdin.buffer)).encode())
    sys.stdout.flush()
    os._exit(0)  # there is nothing to tidy, and tidying takes longer than the drawing

"""Figures as SVG and PNG. Matplotlib uses one core, so a second process draws some of them."""

import io
import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial

from matplotlib.figure import Figure

from atrisk.errors import log
from atrisk.presentation.canvas import styled

_DOTS_PER_INCH = 200
# Estimates for dividing the work, in units of the time that one panel takes to draw: the fixed cost
# of a figure, and the time that the second process needs to start.
_FIGURE_COST = 12
_START_COST = 15


@dataclass(frozen=True)
class Picture:
    """A figure that is yet to be drawn."""

    analysis: str
    caption: str
    panels: int
    draw: Callable[[], Figure]

    def figure(self) -> Figure:
        with styled():
            return self.draw()


Images = dict[str, dict[str, bytes]]
"""The contents of each figure's files, by its name and then their format."""


@contextmanager
def rendering(pictures: Mapping[str, Picture]) -> Iterator[Callable[[], Images]]:
    """Start the second process. Yields a function that draws the other figures and returns all."""
    theirs = _share(pictures)
    if not theirs or not sys.executable or (os.cpu_count() or 1) < 2:
        yield partial(_here, pictures)
        return
    # multiprocessing is avoided: forking is unsafe while threads run, and spawning would run the
    # caller's script again.
    process = subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
    )
    with process, ThreadPoolExecutor(1) as pool:
        answer = pool.submit(process.communicate, pickle.dumps(theirs))

        def finish() -> Images:
            found = _here({name: pictures[name] for name in pictures if name not in theirs})
            images, errors = answer.result()
            try:
                found |= pickle.loads(images)
            except (EOFError, pickle.UnpicklingError):
                log.debug("The second process drew nothing: %r", errors)
                found |= _here(theirs)
            return {name: found[name] for name in pictures}

        try:
            yield finish
        finally:
            process.kill()


def _share(pictures: Mapping[str, Picture]) -> dict[str, Picture]:
    """The figures for the second process, chosen so that both processes end at about one time."""
    # `lead` is how much more work the second process has so far than this one.
    theirs, lead = {}, _START_COST
    for name in sorted(pictures, key=lambda name: -pictures[name].panels):
        cost = _FIGURE_COST + pictures[name].panels
        if lead < 0:
            theirs[name] = pictures[name]
        lead += cost if name in theirs else -cost
    return theirs


def _here(pictures: Mapping[str, Picture]) -> Images:
    found = {}
    for name, picture in pictures.items():
        figure, svg, png = picture.figure(), io.BytesIO(), io.BytesIO()
        with styled():
            figure.savefig(svg, format="svg", metadata={"Date": None})
            figure.savefig(png, format="png", dpi=_DOTS_PER_INCH, pil_kwargs={"compress_level": 3})
        found[name] = {"svg": svg.getvalue(), "png": png.getvalue()}
    return found


if __name__ == "__main__":
    pickle.dump(_here(pickle.load(sys.stdin.buffer)), sys.stdout.buffer)

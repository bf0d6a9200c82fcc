"""The look of all figures, and grids of panels laid out in inches.

Matplotlib's own layout engines draw a figure several times over, which 29 panels cannot afford.
"""

import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from math import ceil, floor, log10
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator

WIDTH = 7.2
CHARACTER = 0.063
"""The width of an average character, in inches."""
# Okabe and Ito's colours, which stay apart under the common kinds of colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#888888")
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*")
DASHES: tuple[Any, ...] = ("-", "--", ":", "-.")

_STYLE: dict[str, Any] = {
    "font.size": 8,
    "font.sans-serif": ["DejaVu Sans", "Arial", "Helvetica"],
    "axes.titlesize": 8,
    "axes.titley": 1.0,
    "axes.titlepad": 4,
    "axes.titlelocation": "left",
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "xtick.labelsize": 7,
    "ytick.labelsize": 7,
    "xtick.major.size": 2.5,
    "ytick.major.size": 2.5,
    "xtick.major.pad": 2,
    "ytick.major.pad": 2,
    "legend.frameon": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "atrisk",
    "text.parse_math": False,
}


@contextmanager
def styled() -> Iterator[None]:
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        # The SVG holds text, which the reader's own fonts draw.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def shortened(text: str, most: int) -> str:
    return text if len(text) <= most else text[: most - 1] + "\N{HORIZONTAL ELLIPSIS}"


def panels(
    titles: Sequence[str],
    columns: int,
    heights: Sequence[float],
    labels: tuple[str, str],
    legend: Sequence[Artist],
    margins: tuple[float, float],
    tick_room: float = 0,
) -> tuple[Figure, list[Axes]]:
    """A panel per title. `heights` has one per row; `margins` lie left of the first column and
    between columns; `labels` are those of x and y. `tick_room` is for slanted ticks."""
    left, gap = margins
    width = (WIDTH - left - 0.2 - gap * (columns - 1)) / columns
    room = max(int((width + min(gap, 0.3)) / CHARACTER), 8)
    titles = [textwrap.fill(t, room, max_lines=3, placeholder="...") for t in titles]
    above = 0.08 + 0.14 * max(len(title.splitlines()) for title in titles)
    entries = [shortened(str(handle.get_label()), 50) for handle in legend]
    widths = sorted((len(entry) * CHARACTER + 0.45 for entry in entries), reverse=True)
    fitting = max(1, int((np.cumsum(widths) <= WIDTH).sum()))
    across = ceil(len(entries) / ceil(len(entries) / fitting)) if entries else 1
    top = 0.1 + 0.18 * ceil(len(entries) / across)
    below = 0.24 + tick_room if columns <= 3 else 0.16
    total = top + sum(heights) + (above + below) * len(heights) + 0.49 + tick_room - below
    figure, axes = Figure(figsize=(WIDTH, total)), []
    for n, title in enumerate(titles):
        row, column = divmod(n, columns)
        bottom = total - top - sum(heights[: row + 1]) - (above + below) * row - above
        x = left + column * (width + gap)
        own = figure.add_axes((x / WIDTH, bottom / total, width / WIDTH, heights[row] / total))
        own.set_title(title)
        # Fixed places spare matplotlib from measuring every tick's label.
        own.xaxis.set_label_coords(0.5, -0.2)
        own.yaxis.set_label_coords(-0.2, 0.5)
        axes.append(own)
    figure.supxlabel(labels[0], x=(left + WIDTH - 0.2) / 2 / WIDTH, y=0.07 / total, fontsize=8)
    if labels[1]:
        side = textwrap.fill(labels[1], int(total / CHARACTER) - 4)
        figure.supylabel(side, x=0.06 / WIDTH, fontsize=8)
    if legend:
        figure.legend(legend, entries, loc="upper center", ncols=across, columnspacing=1.4)
    return figure, axes


def scaled(
    axis: Axis, values: np.ndarray, is_log: bool, most: int, include: float | None = None
) -> tuple[float, float]:
    """Give an axis at most about `most` plain ticks, and return limits that hold the values."""
    values = np.append(values, [] if include is None else [include])
    values = values[np.isfinite(values) & ((values > 0) | (not is_log))]
    low, high = (float(values.min()), float(values.max())) if len(values) else (1.0, 1.0)
    if is_log and high / low < 1.001:
        low, high = low / 1.02, high * 1.02
    elif high - low < 1e-12:
        low, high = low - 0.05 * (abs(low) or 1), high + 0.05 * (abs(high) or 1)
    if is_log:
        pad = (high / low) ** 0.06
        low, high = low / pad, high * pad
    else:
        pad = 0.06 * (high - low)
        low, high = low - pad if low else low, high + pad
    ticks = list(MaxNLocator(most, steps=[1, 2, 5, 10]).tick_values(low, high))
    if is_log and high / low > 4:
        powers = range(floor(log10(low)), ceil(log10(high)) + 1)
        choices = [[m * 10.0**p for p in powers for m in ms] for ms in ((1, 2, 5), (1, 3))]
        choices += [[10.0**p for p in powers if p % stride == 0] for stride in (1, 2, 3, 5)]
        inside = [[tick for tick in choice if low <= tick <= high] for choice in choices]
        ticks = next((choice for choice in inside if len(choice) <= most + 1), inside[-1])
    ticks = [tick for tick in ticks if low <= tick <= high]
    if len(ticks) < 2:
        ticks = [t for t in MaxNLocator(2 * most).tick_values(low, high) if low <= t <= high]
    texts = [("\N{MINUS SIGN}" if t < -1e-12 else "") + f"{abs(round(t, 12)):,.10g}" for t in ticks]
    axis.set_minor_locator(NullLocator())
    axis.set_ticks(ticks, texts)
    return low, high

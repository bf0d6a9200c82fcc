"""Draws docs/lexis.svg, the diagram in time-at-risk.md: python docs/site/lexis.py"""

from datetime import date
from pathlib import Path

from matplotlib.figure import Figure

from atrisk.presentation.canvas import COLOURS, styled


def year(day: str) -> float:
    when = date.fromisoformat(day)
    first = date(when.year, 1, 1)
    return when.year + (when - first) / (date(when.year + 1, 1, 1) - first)


# Each woman's birth, and her line's pieces: from, to, and whether she is at risk.
WOMEN = {
    "A": ("1950-06-15", [("2000-01-01", "2001-03-10", True)]),
    "B": ("1951-10-01", [("2000-01-01", "2001-06-30", True), ("2001-06-30", "2003-01-01", False)]),
    "C": (
        "1949-03-01",
        [
            ("2000-01-01", "2001-01-01", True),
            ("2001-01-01", "2002-01-01", False),
            ("2002-01-01", "2003-01-01", True),
        ],
    ),
}
# A woman, a day on her line, the text, its marker, and its offset in points.
NOTES = [
    ("A", "2000-03-25", "166 days", "", (3, -12)),
    ("A", "2000-09-15", "200 days", "", (-40, 6)),
    ("A", "2001-02-01", "69 days", "", (4, -10)),
    ("A", "2001-03-10", "dies", "x", (7, 0)),
    ("B", "2001-06-30", "colon cancer", "o", (6, -9)),
    ("B", "2002-03-01", "not at risk", "", (2, -12)),
    ("C", "2001-07-01", "abroad", "", (-36, 3)),
]

with styled():
    figure = Figure(figsize=(4.0, 6.0), layout="constrained")
    axes, colours = figure.add_subplot(), dict(zip(WOMEN, COLOURS, strict=False))
    for name, (birth, pieces) in WOMEN.items():
        for start, end, is_at_risk in pieces:
            xs = [year(start), year(end)]
            look = {"linewidth": 2.2} if is_at_risk else {"linewidth": 1, "linestyle": ":"}
            axes.plot(xs, [x - year(birth) for x in xs], color=colours[name], **look)
        axes.text(1999.85, 2000 - year(birth), name, color=colours[name], size=10, va="center")
    for name, day, text, marker, offset in NOTES:
        place = year(day), year(day) - year(WOMEN[name][0])
        axes.plot(*place, marker=marker, color=colours[name], markersize=7, markeredgewidth=2)
        axes.annotate(text, place, offset, textcoords="offset points", color=colours[name])
    axes.set(xlim=(1999.75, 2003.02), ylim=(48, 54), aspect=1, xticks=range(2000, 2004))
    axes.set(xlabel="Calendar time (1 January of each year)", ylabel="Age, years")
    axes.grid(color="#cccccc", linewidth=0.6)
    figure.savefig(Path(__file__).parents[1] / "lexis.svg", metadata={"Date": None})

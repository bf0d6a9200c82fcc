"""What the demos share: their published figures, and the form of their summaries."""

from collections.abc import Iterable, Mapping, Sequence
from importlib.resources import files
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator
from rich.console import Console

from atrisk.analyses.summary import grid


def fixture(name: str, texts: Sequence[str] = ()) -> pd.DataFrame:
    with files("atrisk.fixtures").joinpath(f"{name}.csv").open("rb") as stream:
        return pd.read_csv(stream, dtype=dict.fromkeys(texts, str))


def drawn(rng: Generator, shares: Mapping[str, float], size: int) -> pd.Categorical:
    """A random sample of levels, with probabilities in proportion to their shares."""
    weights = np.array(list(shares.values()))
    codes = rng.choice(len(shares), size, p=weights / weights.sum())
    return pd.Categorical.from_codes(codes, list(shares))


def formatted(value: float, form: str = ".2f") -> str:
    return "-" if pd.isna(value) else format(value, form)


def with_limits(row: Mapping[str, Any], form: str = ".2f") -> str:
    limits = f" ({formatted(row['lower'], form)} to {formatted(row['upper'], form)})"
    return formatted(row["estimate"], form) + ("" if pd.isna(row["lower"]) else limits)


def show(
    console: Console, title: str, header: Sequence[str], rows: Iterable[Sequence[Any]], labels: int
) -> None:
    """Print a titled table. Its first `labels` columns are text, and the others are numbers."""
    console.print(title, style="bold", markup=False)
    console.print(grid(header, ([str(value) for value in row] for row in rows), labels))

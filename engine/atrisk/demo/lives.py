"""Simulated lives: birth, cancers with known hazards, death and migration. Times are in years."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.random import Generator

OLDEST = 110
SURVIVOR_RISK = 1.2
"""The rate of a new kind of cancer after any other, relative to that of a first cancer."""


def hazards(cancers: pd.DataFrame) -> np.ndarray:
    """Yearly rates of a first cancer, by sex (male first), completed age and kind.

    A rate grows as a power of age up to its peak, and then falls exponentially.
    """
    age = np.arange(OLDEST)[:, None] + 0.5
    peak, rise, fall = (cancers[name].to_numpy() for name in ("peak_age", "rise", "fall"))
    shape = np.minimum(age / peak, 1) ** rise * np.exp(-fall * np.maximum(age - peak, 0))
    return np.stack([shape * cancers[sex].to_numpy() / 100_000 for sex in ("male", "female")])


def age_at_death(
    rng: Generator, is_female: np.ndarray, reached: np.ndarray | float = 0
) -> np.ndarray:
    """Gompertz deaths from causes other than cancer, among those who have `reached` an age."""
    level, slope = np.where(is_female, 3.5e-6, 6.5e-6), 0.115
    exposure = rng.exponential(size=len(is_female)) * slope / level
    return np.asarray(np.log(np.exp(slope * reached) + exposure) / slope).clip(max=OLDEST - 1)


@dataclass
class Histories:
    death: np.ndarray
    """Each person's age at death."""
    tumours: pd.DataFrame
    """`person` (a position), `age` and `kind` (a row of the table of cancers)."""
    cause: np.ndarray
    """The kind of cancer that each person dies of, or -1."""


Share = Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray | float]
"""From persons, kinds and ages: the share of a table's figure that applies to each, up to 1."""


def histories(
    rng: Generator,
    is_female: np.ndarray,
    cancers: pd.DataFrame,
    incidence: Share = lambda *_: 1,
    fatality: Share = lambda *_: 1,
) -> Histories:
    """Draw each person's tumours one after another, from birth.

    A tumour may bring death forward. It also multiplies the rate of later tumours: by the cancer's
    `repeat` for the same cancer, and by SURVIVOR_RISK for the others.
    """
    death, age = age_at_death(rng, is_female), np.zeros(len(is_female))
    repeat = cancers["repeat"].to_numpy()
    # Sampling by thinning: draw candidate tumours at the highest rate that anyone can have, and
    # keep each with the probability of the person's own rate divided by that highest rate.
    ceiling = np.maximum(repeat, SURVIVOR_RISK)
    by_kind = np.cumsum(hazards(cancers) * ceiling, axis=2)
    accumulated = np.pad(np.cumsum(by_kind[:, :, -1], axis=1), ((0, 0), (1, 0)))
    had = np.zeros((len(is_female), len(cancers)), dtype=bool)
    alive, found, cause = np.arange(len(is_female)), [], np.full(len(is_female), -1)
    while len(alive):
        for sex, curve in enumerate(accumulated):
            who, ages = alive[is_female[alive] == sex], np.arange(OLDEST + 1)
            reached = np.interp(age[who], ages, curve) + rng.exponential(size=len(who))
            age[who] = np.interp(reached, curve, ages)
        alive = alive[age[alive] < death[alive]]
        shares = by_kind[is_female[alive].astype(int), age[alive].astype(int)]
        kind = (shares < rng.random((len(alive), 1)) * shares[:, -1:]).sum(axis=1)
        other = np.where(had[alive].any(axis=1), SURVIVOR_RISK, 1)
        own = np.where(had[alive, kind], repeat[kind], other) * incidence(alive, kind, age[alive])
        is_real = rng.random(len(alive)) * ceiling[kind] < own
        who, kind = alive[is_real], kind[is_real]
        had[who, kind] = True
        found.append(pd.DataFrame({"person": who, "age": age[who], "kind": kind}))
        risk = cancers["fatal"].to_numpy()[kind] * fatality(who, kind, age[who])
        is_fatal = rng.random(len(who)) < risk
        left = rng.exponential(cancers["years_to_death"].to_numpy()[kind])
        kills = is_fatal & (age[who] + left < death[who])
        death[who[kills]], cause[who[kills]] = (age[who] + left)[kills], kind[kills]
    return Histories(death, pd.concat(found, ignore_index=True), cause)


def residence(rng: Generator, death: np.ndarray) -> pd.DataFrame:
    """Spells as `person`, `start` and `end` in years of age; `end` is infinite if they stay."""
    size = len(death)
    arrival = np.where(rng.random(size) < 0.13, rng.gamma(4, 7, size), 0)
    leaving = np.where(rng.random(size) < 0.1, arrival + rng.gamma(2, 12, size), np.inf)
    back = np.where(rng.random(size) < 0.4, leaving + 0.1 + rng.exponential(4, size), np.inf)
    spells = pd.DataFrame(
        {
            "person": np.tile(np.arange(size), 2),
            "start": np.concatenate([arrival, back]),
            "end": np.concatenate(
                [np.where(leaving < death, leaving, np.inf), np.full(size, np.inf)]
            ),
        }
    )
    return spells[spells["start"] < np.tile(death, 2)]


def on_day(birth: np.ndarray, age: np.ndarray | pd.Series, last: np.datetime64) -> np.ndarray:
    """The date at each age; missing if it is after `last`."""
    days = birth + (np.minimum(np.asarray(age), 1000) * 365.25).astype("timedelta64[D]")
    return np.where(days <= last, days, np.datetime64("NaT", "D"))

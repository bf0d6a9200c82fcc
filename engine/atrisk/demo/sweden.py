"""The Swedish study: a national register of 2000-2010, with cancers recorded since 1958.

The truth is `fixtures/sweden_cancers.csv`. Its rates are round figures of a Nordic size, not
estimates. No definition is built in: their differences come from survival and second primaries.
"""

import numpy as np
import pandas as pd
from rich.console import Console

from atrisk.analyses.results import Results
from atrisk.demo import lives
from atrisk.demo.common import fixture, formatted, show

PERSONS = 500_000
_START, _END = np.datetime64("2000-01-01"), np.datetime64("2010-12-31")
_CODINGS = {"icd7_sweden": "1958-01-01", "icd9": "1987-01-01", "icd10": "1993-01-01"}


def simulate(persons: int, seed: int) -> dict[str, pd.DataFrame]:
    """A register of this many persons, each resident at some time in 2000-2010, and its true
    rates."""
    rng, cancers = np.random.default_rng(seed), fixture("sweden_cancers", list(_CODINGS))
    # Simulate more than are needed: only about seven in ten are resident during the study's years.
    size = int(persons * 1.6) + 200
    birth = _END - rng.integers(0, 115 * 365, size).astype("timedelta64[D]")
    is_female = rng.random(size) < 0.49
    life = lives.histories(rng, is_female, cancers)
    death = lives.on_day(birth, life.death, _END)

    spells = lives.residence(rng, life.death)
    for side in ("start", "end"):
        spells[f"{side}_date"] = lives.on_day(birth[spells["person"]], spells[side], _END)
    is_gone = (spells["end_date"] < _START) | (death[spells["person"]] < _START)
    chosen = np.unique(spells.loc[spells["start_date"].notna() & ~is_gone, "person"])[:persons]
    spells = spells[spells["person"].isin(chosen) & spells["start_date"].notna()]

    # The register knows only of tumours found in the country.
    tumours = life.tumours.merge(spells, on="person").query("start <= age <= end")
    dates = lives.on_day(birth[tumours["person"]], tumours["age"], _END)
    era = (
        np.searchsorted(np.array(list(_CODINGS.values()), dtype="datetime64[D]"), dates, "right")
        - 1
    )
    diagnoses = pd.DataFrame(
        {
            "person_id": np.searchsorted(chosen, tumours["person"]) + 1,
            "diagnosis_date": dates,
            "code": cancers[list(_CODINGS)].to_numpy()[tumours["kind"], era],
            "coding": np.array(list(_CODINGS))[era],
        }
    )
    return {
        "persons": pd.DataFrame(
            {
                "person_id": np.arange(len(chosen)) + 1,
                "sex": np.where(is_female[chosen], "female", "male"),
                "birth_date": birth[chosen],
                "death_date": death[chosen],
            }
        ),
        "residence": spells.assign(person_id=np.searchsorted(chosen, spells["person"]) + 1)[
            ["person_id", "start_date", "end_date"]
        ],
        "diagnoses": diagnoses[(era >= 0) & ~np.isnat(dates)],
        "truth": _truth(cancers),
    }


def _truth(cancers: pd.DataFrame) -> pd.DataFrame:
    """The rate per 100,000 of each cancer among those who have had none."""
    index = pd.MultiIndex.from_product(
        [["male", "female"], range(lives.OLDEST), cancers["cancer"]], names=["sex", "age", "cancer"]
    )
    return pd.DataFrame({"rate": lives.hazards(cancers).ravel() * 100_000}, index).reset_index()


def summarise(results: Results, console: Console) -> None:
    keys = ["site", "sex"]
    asr = results.tables["asr"].query("definition == 'site_specific'").set_index(keys)
    ratios = results.tables["definitions"].query("measure == 'ratio'")
    changes = ratios.pivot(index=keys, columns="definition", values="estimate") - 1
    published = fixture("sweden_published").set_index(keys)
    shown = asr["events"].nlargest(14).index.union(published.index.intersection(asr.index))
    rows = asr.loc[shown].join(changes).sort_values("events", ascending=False)

    others = ["aggregate", "first_except_nmsc", "first_ever"]
    show(
        console,
        "\nSimulated site-specific incidence per 100,000 (World standard, 2000-2010),\n"
        "and how far each other definition moves it",
        ["site", "sex", "cases", "rate", "aggregate", "first except\nskin", "first\never"],
        (
            [*key, f"{row['events']:,}", formatted(row["estimate"], ".1f")]
            + [formatted(row[name], "+.1%") for name in others]
            for key, row in rows.iterrows()
        ),
        labels=2,
    )
    show(
        console,
        "Aggregate against site-specific",
        ["site", "sex", "why", "here", "in Sweden"],
        (
            [*key, row["why"], formatted(row["aggregate"], "+.1%"), f"{row['change']:+.0%}"]
            for key, row in published.join(changes["aggregate"]).iterrows()
        ),
        labels=3,
    )

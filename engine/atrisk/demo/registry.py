"""A cancer registry of 1983-2022, with six cancers recorded since 1973 and a population forecast.

The true trends are `fixtures/registry_trends.csv`, in percent a year. The rates of 2005 and the
survival of 1973 start from `fixtures/sweden_cancers.csv`. None of these figures is an estimate.
"""

import numpy as np
import pandas as pd
from numpy.random import Generator
from rich.console import Console

from atrisk.analyses.results import Results
from atrisk.demo import lives
from atrisk.demo.common import fixture, formatted, show

PERSONS = 2_000_000
_SEXES = ("male", "female")
_RECORDED_FROM, _FIRST_YEAR, _LAST_YEAR, _HORIZON = 1973, 1983, 2022, 2047
_YEARS = np.arange(_RECORDED_FROM, _LAST_YEAR + 1)
_START, _END = np.datetime64(f"{_FIRST_YEAR}-01-01"), np.datetime64(f"{_LAST_YEAR}-12-31")
_FATALITY_PER_YEAR = 0.992
# Each cancer's topography and morphology in ICD-O-3, and its code as a cause of death.
_CODES = pd.DataFrame(
    [
        ("breast", "C504", 8500, "C509"),
        ("colon", "C187", 8140, "C189"),
        ("lung", "C341", 8140, "C349"),
        ("melanoma", "C445", 8720, "C439"),
        ("prostate", "C619", 8140, "C61"),
        ("stomach", "C163", 8140, "C169"),
    ],
    columns=["cancer", "code", "morphology", "cause"],
)
_OTHER_CAUSES = ("I219", "I64", "J189", "G309")


def simulate(persons: int, seed: int) -> dict[str, pd.DataFrame]:
    """A register of this many persons, each alive at some time in 1983-2022, and its trends."""
    rng, truth = np.random.default_rng(seed), fixture("registry_trends")
    cancers, levels = _CODES.merge(fixture("sweden_cancers")), _levels(truth)
    highest = levels.max(axis=2, keepdims=True)
    cancers[list(_SEXES)] *= highest[:, :, 0].T
    # Simulate more than are needed: some die too early, and some are born only for the forecast.
    size = int(persons * 1.5) + 300
    birth = np.datetime64(f"{_HORIZON}-12-31") - rng.integers(0, 170 * 365, size)
    born, is_female = 1970 + birth.astype(int) / 365.25, rng.random(size) < 0.49

    def era(who: np.ndarray, age: np.ndarray) -> np.ndarray:
        return np.asarray((born[who] + age).astype(int).clip(_YEARS[0], _YEARS[-1]) - _YEARS[0])

    life = lives.histories(
        rng,
        is_female,
        cancers,
        lambda who, kind, age: (levels / highest)[is_female[who].astype(int), kind, era(who, age)],
        lambda who, _, age: _FATALITY_PER_YEAR ** era(who, age),
    )
    death = lives.on_day(birth, life.death, _END)
    chosen = np.flatnonzero((birth <= _END) & ~(death < _START))[:persons]
    # A cause's number is that of its cancer, or else counts from the end of the list.
    causes = np.where(life.cause < 0, -1 - rng.integers(0, len(_OTHER_CAUSES), size), life.cause)
    names = [*cancers["cause"], *_OTHER_CAUSES]
    causes = np.where(np.isnat(death), -1, causes % len(names))

    tumours = life.tumours[life.tumours["person"].isin(chosen)]
    who, kind = tumours["person"].to_numpy(), tumours["kind"].to_numpy()
    diagnoses = pd.DataFrame(
        {
            "person_id": np.searchsorted(chosen, who) + 1,
            "diagnosis_date": lives.on_day(birth[who], tumours["age"], _END),
            **{name: cancers[name].to_numpy()[kind] for name in ("code", "morphology")},
            "behaviour": 3,
        }
    )
    diagnoses = _with_basis(rng, diagnoses, death[who], life.cause[who] == kind)
    drawn = slice(chosen[-1] + 1)
    return {
        "persons": pd.DataFrame(
            {
                "person_id": np.arange(len(chosen)) + 1,
                "sex": pd.Categorical.from_codes(is_female[chosen].astype(int), list(_SEXES)),
                "birth_date": birth[chosen],
                "death_date": death[chosen],
                "cause_of_death": pd.Categorical.from_codes(causes[chosen], names),
            }
        ),
        "diagnoses": diagnoses[diagnoses["diagnosis_date"].dt.year >= _RECORDED_FROM],
        "forecast": _forecast(born[drawn], life.death[drawn], is_female[drawn]),
        "truth": truth,
    }


def _levels(truth: pd.DataFrame) -> np.ndarray:
    """Rates relative to those of 2005, by sex, cancer and year."""
    changes = np.zeros((len(_SEXES), len(_CODES), len(_YEARS)))
    for row in truth.itertuples():
        place = _SEXES.index(row.sex), list(_CODES["cancer"]).index(row.cancer)
        changes[place][row.from_year < _YEARS] = np.log1p(row.change / 100)
    logs = changes.cumsum(axis=2)
    return np.asarray(np.exp(logs - logs[:, :, [2005 - _YEARS[0]]]))


def _with_basis(
    rng: Generator, diagnoses: pd.DataFrame, death: np.ndarray, is_cause: np.ndarray
) -> pd.DataFrame:
    """Add the basis of diagnosis: 7 for histology, 1 for clinical, 0 for a death certificate only.

    Without histology the morphology is 8000, unless that would hide a melanoma.
    """
    draw = rng.random(len(diagnoses))
    basis = np.select([(draw < 0.02) & is_cause & ~np.isnat(death), draw > 0.93], [0, 1], 7)
    is_vague = (basis < 7) & (diagnoses["code"] != "C445")
    return diagnoses.assign(
        diagnosis_date=diagnoses["diagnosis_date"].mask(basis == 0, death),
        morphology=diagnoses["morphology"].mask(is_vague, 8000),
        basis=basis,
        death_certificate_only=(basis == 0).astype(int),
    )


def _forecast(born: np.ndarray, age_at_death: np.ndarray, is_female: np.ndarray) -> pd.DataFrame:
    """The simulated population itself, in the middle of each future year."""
    is_seen, rows = born + age_at_death > _LAST_YEAR, []
    born, age_at_death, is_female = born[is_seen], age_at_death[is_seen], is_female[is_seen]
    index = pd.MultiIndex.from_product([_SEXES, range(0, 90, 5)], names=["sex", "age"])
    for year in range(_LAST_YEAR + 1, _HORIZON + 1):
        age = year + 0.5 - born
        cell = 18 * is_female + (age / 5).astype(int).clip(max=17)
        counts = np.bincount(cell[(age >= 0) & (age < age_at_death)], minlength=len(index))
        rows.append(pd.DataFrame({"period": year, "population": counts}, index).reset_index())
    return pd.concat(rows, ignore_index=True)


def summarise(results: Results, console: Console) -> None:
    keys, tables = ["site", "sex"], results.tables

    def column(name: str, condition: str, value: str) -> pd.Series:
        """Where several periods meet the condition, the last."""
        rows = tables[name].query(condition).drop_duplicates(keys, keep="last")
        return rows.set_index(keys)[value]

    incidence, mortality = (f"definition == '{name}'" for name in ("incidence", "mortality"))
    columns = {
        "cases": (column("yearly", incidence, "events"), ",.0f"),
        "rate": (column("yearly", incidence, "estimate"), ".1f"),
        "deaths": (column("yearly", mortality, "events"), ",.0f"),
        "living\nwith it": (column("prevalence", "within.isna()", "cases"), ",.0f"),
        "5-year net\nsurvival": (column("survival", "time == 5", "estimate"), ".0%"),
        "cases a year\nin 2043-47": (column("future", incidence, "cases") / 5, ",.0f"),
    }
    show(
        console,
        f"\nSimulated cancers in {_LAST_YEAR}. Rates are per 100,000 (European standard of 2013),\n"
        "and survival is of those diagnosed in the last ten years",
        [*keys, *columns],
        (
            [*key, *(formatted(values.get(key, np.nan), form) for values, form in columns.values())]
            for key in columns["cases"][0].index
        ),
        labels=2,
    )
    segments = tables["trends"].query("definition == 'incidence' and measure == 'apc'")
    truth = fixture("registry_trends").rename(columns={"cancer": "site", "change": "estimate"})
    found, true = (_changes(table) for table in (segments, truth))
    show(
        console,
        "Annual percent change in incidence, and the years in which it turns",
        ["site", "sex", "found", "simulated"],
        ([*key, found.get(key, "-"), text] for key, text in true.items()),
        labels=4,
    )


def _changes(segments: pd.DataFrame) -> dict[tuple[str, str], str]:
    """Such as `+2.0 (1993) -2.5`."""
    found = {}
    for key, own in segments.groupby(["site", "sex"]):
        words = [f"({r.from_year}) {formatted(r.estimate, '+.1f')}" for r in own.itertuples()]
        found[key] = " ".join(words).partition(" ")[2]
    return found

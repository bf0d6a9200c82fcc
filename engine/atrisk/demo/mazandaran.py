"""The Mazandaran study: a registry's tumour rows of 2001-2005, and the province's population.

The cases by site, sex and residence are those of the paper's Table 1. Their ages, and the age
structure of the population, are simulated to resemble what it reports.
"""

import numpy as np
import pandas as pd
from rich.console import Console

from atrisk.analyses.results import Results
from atrisk.demo.common import fixture, formatted, show, with_limits

PERSONS = 2_860_000
_YEARS = range(2001, 2006)
_AGE_SHARES = np.array(
    [7, 8.5, 12, 14, 13, 10.5, 7.5, 6.2, 5.2, 4.4, 3.3, 2.3, 1.9, 1.6, 1.3, 0.8, 0.35, 0.15]
)
_RESIDENCES = {"urban": 0.52, "rural": 0.48}
# For each site: its ICD-10 code, and the power of age by which its rate grows.
_SITES = {
    "oesophagus": ("C159", 5.9),
    "stomach": ("C169", 5.6),
    "colorectal": ("C189", 3.5),
    "other_digestive": ("C259", 3.5),
}


def simulate(persons: int, seed: int) -> dict[str, pd.DataFrame]:
    rng, shares = np.random.default_rng(seed), _AGE_SHARES / _AGE_SHARES.sum()
    population = pd.DataFrame(
        [
            (year, sex, place, 5 * band, persons * 1.014 ** (year - 2003) * part * share / 2)
            for year in _YEARS
            for sex in ("male", "female")
            for place, part in _RESIDENCES.items()
            for band, share in enumerate(shares)
        ],
        columns=["period", "sex", "residence", "age", "population"],
    )
    ages, rows = np.arange(5 * len(shares)), []
    for group in fixture("mazandaran_published").itertuples():
        (code, power), count = _SITES[group.site], round(group.cases * persons / PERSONS)
        weights = np.repeat(shares, 5) * (ages + 0.5) ** power
        days = rng.integers(0, 1826, count).astype("timedelta64[D]")
        columns = {"diagnosis_date": np.datetime64("2001-01-01") + days, "code": code}
        columns |= {
            "sex": group.sex,
            "residence": None if pd.isna(group.residence) else group.residence,
        }
        rows.append(
            pd.DataFrame(columns | {"age": rng.choice(ages, count, p=weights / weights.sum())})
        )
    return {
        "diagnoses": pd.concat(rows).astype({"residence": "string"}),
        "population": population.round(1),
    }


def summarise(results: Results, console: Console) -> None:
    tables = results.tables
    cases = tables["cases"].fillna({"residence": "unknown"})
    counts = cases.pivot(index="site", columns=["sex", "residence"], values="cases")
    show(
        console,
        "\nSimulated Mazandaran, 2001-2005: cases (Table 1)",
        ["site", *("\n".join(column) for column in counts)],
        ([site, *(formatted(n, ",.0f") for n in row)] for site, row in counts.iterrows()),
        labels=1,
    )
    show(
        console,
        "Life table of all digestive cancers (Table 2; Table 3 is sites.csv)",
        ["age", "crude", "partial crude", "years to occurrence"],
        (
            [
                r.age,
                formatted(r.crude, ".5f"),
                formatted(r.partial_crude, ".5f"),
                formatted(r.expected_time, ".1f"),
            ]
            for r in tables["digestive"].query("age % 10 == 0").itertuples()
        ),
        labels=1,
    )
    names = ("hazards_joint", "hazards_as_published_joint")
    ours, theirs = (tables[n].query("site == 'all_digestive'").to_dict("records") for n in names)
    show(
        console,
        "Hazard ratios of digestive cancer against rural women (Table 5; Table 4 is hazards.csv)",
        ["group", "from the cases observed", "with the population as radix"],
        ([a["level"], with_limits(a), with_limits(b)] for a, b in zip(ours, theirs, strict=True)),
        labels=1,
    )

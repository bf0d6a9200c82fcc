"""Rothman and Keller's case-control study of alcohol and tobacco, with their Table 2 as the truth.

Drinking and smoking are correlated, and about a fifth of the histories are incomplete, as there.
"""

import numpy as np
import pandas as pd
from rich.console import Console
from scipy.special import ndtr

from atrisk.analyses.results import Results
from atrisk.demo.common import fixture, formatted, show, with_limits

PERSONS = 20_000
# The subjects are drawn from a population this many times their number.
_POPULATION_RATIO = 10
_CORRELATION = 0.45
# The share of the population below each amount: ounces, and cigarette equivalents, a day.
_OUNCES = {0: 0.24, 0.4: 0.5, 1.6: 0.78, 8: 1}
_EQUIVALENTS = {0: 0.19, 20: 0.47, 40: 0.85, 80: 1}


def _amounts(ranks: np.ndarray, below: dict[float, float]) -> np.ndarray:
    return np.asarray(np.interp(ranks, list(below.values()), list(below)))


def simulate(persons: int, seed: int) -> dict[str, pd.DataFrame]:
    rng, truth, size = (
        np.random.default_rng(seed),
        fixture("oral_published"),
        _POPULATION_RATIO * persons,
    )
    ranks = ndtr(rng.multivariate_normal([0, 0], [[1, _CORRELATION], [_CORRELATION, 1]], size))
    ounces = _amounts(ranks[:, 0], _OUNCES).round(2)
    equivalents = np.ceil(_amounts(ranks[:, 1], {float(k): v for k, v in _EQUIVALENTS.items()}))
    level = 4 * np.digitize(ounces, [0.01, 0.4, 1.6]) + np.digitize(equivalents, [1, 20, 40])
    risk = truth["relative_risk"].to_numpy()[level]
    cases = rng.choice(size, persons // 2, p=risk / risk.sum())
    who = np.concatenate([cases, rng.choice(size, persons - len(cases))])

    cigars = rng.binomial((equivalents[who] // 4).astype(int), 0.08)
    pipes = rng.binomial(((equivalents[who] - 4 * cigars) // 2).astype(int), 0.08)
    subjects = pd.DataFrame(
        {
            "is_case": (np.arange(persons) < len(cases)).astype(int),
            "age": rng.normal(60, 10, persons).clip(30, 90).round().astype(int),
            "ounces": ounces[who],
            "cigarettes": equivalents[who] - 4 * cigars - 2 * pipes,
            "cigars": cigars,
            "pipes": pipes,
        }
    )
    for name in ("ounces", "cigarettes"):
        subjects[name] = subjects[name].mask(rng.random(persons) < 0.12)
    return {"subjects": subjects, "truth": truth}


def apparent_synergy(results: Results) -> float:
    """The synergy index that two levels would show if the four levels were exactly additive."""
    cells = results.tables["four_levels_risks"].query("method == 'model'")
    risks, controls = (
        cells[name].to_numpy(float).reshape(4, 4) for name in ("estimate", "controls")
    )
    additive = risks[:, :1] + risks[:1] - 1
    first, second, both = (
        np.average(additive[part], weights=controls[part]) - 1
        for part in (np.s_[1:, :1], np.s_[:1, 1:], np.s_[1:, 1:])
    )
    return float(both / (first + second))


def summarise(results: Results, console: Console) -> None:
    tables = results.tables
    console.print()
    for name, exposures, title in (
        ("two_levels", ["drinks", "smokes"], "Simulated relative risks, two levels (Table 1)"),
        (
            "four_levels",
            ["alcohol", "smoking"],
            "Four levels, ounces by cigarettes a day (Table 2)",
        ),
    ):
        risks = tables[f"{name}_risks"].query("method == 'standardised'")
        rows = risks.groupby(exposures[0], sort=False)["estimate"]
        header = [" \\ ".join(exposures), *risks[exposures[1]].unique()]
        show(
            console, title, header, ([level, *map(formatted, own)] for level, own in rows), labels=1
        )
    index = "measure == 'synergy_index' and method == 'delta'"
    crude, fine = (tables[name].query(index) for name in ("two_levels", "four_levels"))
    linear = tables["linear"].set_index(["model", "term"])
    removed = tables["two_levels_attributable"].to_dict("records")[0]
    show(
        console,
        "Two crude levels overstate synergy when the exposures are correlated",
        ["", ""],
        [
            [
                "correlation of the exposures",
                formatted(linear.loc["correlation", "estimate"].iloc[0]),
            ],
            ["synergy index, two levels", with_limits(crude.to_dict("records")[0])],
            ["  the same, were four levels exactly additive", formatted(apparent_synergy(results))],
            ["synergy index, median over four levels", formatted(fine["estimate"].median())],
            ["attributable to the two together", with_limits(removed, ".0%")],
        ],
        labels=1,
    )

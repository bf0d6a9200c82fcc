"""The parts of a finding's sentences, and the tests of what an interval bears out."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import pandas as pd

from atrisk.presentation import vocabulary, wording
from atrisk.spec.linked import COHORT
from atrisk.spec.sites import DEATH
from atrisk.stats.levels import label

Row = Mapping[str, Any]

_OUTCOMES = {
    "any_malignant": "any cancer",
    "brain_cns": "cancer of the brain and central nervous system",
    "cervix": "cervical cancer",
    "colon_rectum_anus": "cancer of the colon, rectum and anus",
    "corpus": "cancer of the corpus uteri",
    "hodgkin": "Hodgkin lymphoma",
    "intestine": "intestinal cancer",
    "larynx": "laryngeal cancer",
    "lip_oral_cavity_pharynx": "cancer of the lip, mouth and pharynx",
    "nasopharynx": "nasopharyngeal cancer",
    "non_hodgkin": "non-Hodgkin lymphoma",
    "non_melanoma_skin": "non-melanoma skin cancer",
    "oesophagus": "oesophageal cancer",
    "ovary": "ovarian cancer",
    "pancreas": "pancreatic cancer",
    "rectum_anus": "cancer of the rectum and anus",
    "testis": "testicular cancer",
    "uterus": "uterine cancer",
} | {
    organ: f"{organ} cancer"
    for organ in (
        *("bladder", "breast", "colon", "gallbladder", "kidney", "liver", "lung", "prostate"),
        *("stomach", "thyroid"),
    )
}
_SEXES = {"male": "men", "female": "women"}
_MATCHED = {"exposed": "the exposed", "comparator": "the comparators"}
_AGES = {"age": "at age{s} {}", "age_at_entry": "at entry age{s} {}"}
_TIMES = {
    "period": "in {}",
    "since_entry": "{} years after entry",
    "since_diagnosis": "{} after diagnosis",
}


def outcome(site: str) -> str:
    """A site as it stands in a sentence, such as "prostate cancer"."""
    given = vocabulary.current().levels.get(("site", site))
    return wording.printable(given or _OUTCOMES.get(site) or site.replace("_", " "))


def events_of(row: Row) -> str:
    """What a row counts: its site, or "death from" it."""
    is_death = row.get("definition") in vocabulary.current().death_definitions
    return ("death from " if is_death and row["site"] != DEATH else "") + outcome(row["site"])


def of_outcome(row: Row) -> str:
    """Such as " of lung cancer", or nothing where the table has no site."""
    site = row.get("site")
    return f" of {events_of(row)}" if isinstance(site, str) and site != "unspecified" else ""


def group(row: Row, keys: Sequence[str], printed: Callable[[str, Any], str]) -> str:
    """Whom a row is about, such as " for lung cancer in men at ages 45-64 with region north".

    It has a leading space, or is empty. `printed` gives a level as the table has it.
    """
    words, others = [], []
    for key in keys:
        value = row[key]
        text = printed(key, value)
        if pd.isna(value):
            others.append(f"{wording.noun(key)} missing")
        elif key == "site":
            words.append(f"for {events_of(row)}" if value != "unspecified" else "")
        elif key == "definition":
            words.append(f"under {definition(value)}")
        elif key == "sex" and text == label(value) and text in _SEXES:
            words.append(f"in {_SEXES[text]}")
        elif key == COHORT and text in _MATCHED:
            words.append(f"in {_MATCHED[text]}")
        elif text in ("yes", "no"):
            words.append(f"{'with' if text == 'yes' else 'without'} {wording.noun(key)}")
        elif key in _AGES or key in _TIMES:
            words.append((_AGES | _TIMES)[key].format(text, s="" if text.isdigit() else "s"))
        elif key == "group":
            words.append(f"in the group \u201c{text}\u201d")
        else:
            others.append(f"{wording.noun(key)} \u201c{text}\u201d")
    words += [f"with {wording.series(others)}"] if others else []
    return "".join(f" {text}" for text in words if text)


def definition(name: str) -> str:
    return f"the {wording.in_sentence(wording.level('definition', name))} definition"


def are_apart(one: Row, other: Row) -> bool:
    """Whether two intervals have no value in common. Without limits, that is not known."""
    return bool(one["lower"] > other["upper"] or other["lower"] > one["upper"])


def excludes(table: pd.DataFrame, null: float) -> pd.Series:
    """For each row, whether its interval leaves out the value of no effect."""
    return (table["lower"] > null) | (table["upper"] < null)


def direction(row: Row, null: float) -> str:
    """The word for a comparison, as far as its interval bears one out."""
    if row["lower"] > null or row["upper"] < null:
        return "higher" if row["lower"] > null else "lower"
    return "not clearly higher or lower"


def clearest(table: pd.DataFrame, null: float) -> list[Row]:
    """The row whose whole interval lies furthest above the value of no effect, and that furthest
    below it, where there is one. Going by the limits passes over large but uncertain estimates."""
    margins = (table["lower"] - null, null - table["upper"])
    return [table.loc[own.idxmax()].to_dict() for own in margins if (own > 0).any()]


def percent_change(ratio: float) -> str:
    """0.937 as 6.3%, without its sign."""
    change = abs(100 * (ratio - 1))
    return f"{change:,.{0 if change >= 100 else 1 if change >= 0.1 else 2}f}%"

"""The bundled reference tables. Their sources are in docs/reference-data.md."""

import csv
from functools import cache
from importlib.resources import files

ANY_CANCER = "any_malignant"
SKIN = "non_melanoma_skin"


@cache
def table(name: str) -> list[dict[str, str]]:
    """The rows of one bundled CSV file, as text."""
    text = files(__name__).joinpath(f"{name}.csv").read_text(encoding="utf-8")
    return list(csv.DictReader(text.splitlines()))


def names(name: str, column: str) -> list[str]:
    """The distinct values of a column, in the table's order."""
    return list(dict.fromkeys(row[column] for row in table(name)))


def who29() -> list[str]:
    """The 29 sites of the WHO cancer dictionary."""
    return [site for site in names("cancer_sites", "site") if site not in (ANY_CANCER, SKIN)]

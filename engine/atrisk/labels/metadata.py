"""What a table's rows cannot show, such as an age band in which nobody has time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

import pandas as pd


@dataclass(frozen=True)
class Metadata:
    """A DataFrame that a caller gives or gets holds these fields as plain values in its `attrs`.

    Only `of` and `as_attrs` know that. A table from outside a study may lack any of them.
    """

    age_bands: Sequence[int] = ()
    """The first age of each band."""
    max_age: int | None = None
    """The last age of the last band, or None if that band is open."""
    max_age_at_entry: int | None = None
    periods: Sequence[int] = ()
    """The first year of each period."""
    last_year: int | None = None
    years: float | None = None
    """The length of the study's window."""
    levels: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    """Each factor's levels in order, where the study or its files state an order."""
    codes: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    """For each factor whose levels are a file's value labels, the code behind each label."""
    sites: Sequence[str] = ()
    definitions: Sequence[str] = ()
    overlaps: Sequence[Sequence[str]] | None = None
    """The pairs of sites that can share a tumour. With None, the bundled sites' codes decide."""
    summed_over: Mapping[str, Sequence[str]] | None = None
    """For each input table, the columns over which its rows were added up."""
    unknown_ages: Mapping[str, Sequence[Any]] | None = None
    """The columns of the step `unknown_ages`, if any case is of unknown age."""
    label: str | None = None
    """The file that a reference table was read from."""

    @classmethod
    def of(cls, table: pd.DataFrame) -> "Metadata":
        return cls(**{f.name: table.attrs[f.name] for f in fields(cls) if f.name in table.attrs})

    def as_attrs(self) -> dict[str, Any]:
        """`levels` is always there, and `max_age` wherever there are bands; the rest, if set."""
        always = ("levels", "max_age") if self.age_bands else ("levels",)
        unset = vars(Metadata())
        return {n: value for n, value in vars(self).items() if n in always or value != unset[n]}

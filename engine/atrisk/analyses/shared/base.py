"""What all analyses share: checked arguments, checked cells, and the form of a result."""

import inspect
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import cache, partial, wraps
from typing import Annotated, Any, ClassVar, ParamSpec, TypeVar, get_type_hints

import numpy as np
import pandas as pd
from pydantic import Field, create_model

from atrisk.errors import StudyError, suggestion
from atrisk.labels.metadata import Metadata
from atrisk.spec.section import Section, validated
from atrisk.spec.sites import bundled_sites, overlapping
from atrisk.stats.grouping import NEVER_SUMMED, described, first_rows, numbered
from atrisk.stats.levels import label
from atrisk.stats.terms import as_labels

Confidence = Annotated[float, Field(gt=0, lt=1)]
Per = Annotated[float, Field(gt=0, allow_inf_nan=False)]

_RESULT_COLUMNS = ("events", "person_days", "person_years", "estimate", "lower", "upper", "note")
_NUMBERS = ("estimate", "lower", "upper", "statistic", "df", "p_value", "se", "person_years")

P = ParamSpec("P")
R = TypeVar("R")


class Result(pd.DataFrame):  # type: ignore[misc]
    """An analysis's main table. Any further tables are in `parts`, by name."""

    _metadata: ClassVar[list[str]] = ["parts"]
    parts: dict[str, pd.DataFrame]

    def __init__(self, table: pd.DataFrame, **parts: pd.DataFrame) -> None:
        super().__init__(table.reset_index(drop=True))
        self.attrs.clear()
        self.parts = parts


@cache
def keys_model(function: Callable[..., Any], base: type[Section] = Section) -> type[Section]:
    """The function's arguments after the first, as keys. A key that `base` has takes precedence."""
    hints = get_type_hints(function, include_extras=True)
    fields: dict[str, Any] = {
        name: (hints[name], ... if parameter.default is parameter.empty else parameter.default)
        for name, parameter in list(inspect.signature(function).parameters.items())[1:]
        if name not in base.model_fields
    }
    return create_model(function.__name__, __base__=base, **fields)


def _with_labels(given: Any, codes: Mapping[str, Mapping[str, str]]) -> Any:
    """Where a factor's levels are a file's labels, options may still name them by their codes."""
    if not codes or not isinstance(given, Mapping | pd.DataFrame):
        return given

    def level(factor: str, value: Any) -> Any:
        if isinstance(value, list | tuple):
            return [level(factor, each) for each in value]
        by_code = {code: name for name, code in codes[factor].items()}
        return value if label(value) in codes[factor] else by_code.get(label(value), value)

    if isinstance(given, pd.DataFrame):
        named = [name for name in given if name in codes]
        return given.assign(**{n: given[n].map(partial(level, n), "ignore") for n in named})
    return {
        key: level(key, value) if key in codes else _with_labels(value, codes)
        for key, value in given.items()
    }


def analysis(function: Callable[P, R]) -> Callable[P, R]:
    """Check a kind's arguments against its annotations. They are also its keys in a study file."""
    names = list(inspect.signature(function).parameters)
    call: Callable[..., R] = function

    @wraps(function)
    def checked(*args: P.args, **kwargs: P.kwargs) -> R:
        if len(args) > len(names) or set(names[: len(args)]) & kwargs.keys():
            inspect.signature(function).bind(*args, **kwargs)  # Raises Python's own TypeError.
        given: dict[str, Any] = dict(zip(names, args, strict=False)) | kwargs
        table = given.pop(names[0], None)
        if not isinstance(table, pd.DataFrame):
            raise StudyError(f"{names[0]} must be a pandas DataFrame")
        codes = Metadata.of(table).codes
        options = {key: _with_labels(value, codes) for key, value in given.items()}
        return call(table, **dict(validated(keys_model(checked), options, "")))

    return checked


def check_known(names: Iterable[str], known: Collection[str], message: str) -> None:
    """Refuse the first name that is not known. `message` has `{!r}` in the place of that name."""
    for name in names:
        if name not in known:
            raise StudyError(f"{message.format(name)}. {suggestion(name, known)}")


def require(table: pd.DataFrame, columns: Sequence[str], what: str = "the cells") -> None:
    for name in columns:
        if name not in table.columns:
            hint = suggestion(name, map(str, table.columns))
            raise StudyError(f"no column {name!r} in {what}. {hint}")


def amounts(table: pd.DataFrame, column: str, what: str = "the cells") -> pd.Series:
    """A column that must be numbers of 0 or more, with none missing."""
    require(table, [column], what)
    numbers = pd.to_numeric(table[column], errors="coerce")
    as_floats = numbers.to_numpy(dtype=float, na_value=np.nan)
    bad = table[column][~(np.isfinite(as_floats) & (as_floats >= 0))]
    if len(bad):
        shown = "an empty value" if pd.isna(bad.iloc[0]) else repr(str(bad.iloc[0]))
        raise StudyError(f"column {column!r} of {what} holds {shown}, not a number of 0 or more")
    return numbers


def as_count(events: float) -> float:
    """An int if the number is whole. A ready table's events may be fractions."""
    return int(events) if events % 1 == 0 else events


def check_free(factors: Sequence[str], taken: Collection[str]) -> None:
    for name in factors:
        if name in taken:
            raise StudyError(f"{name!r} is a column of the result, so it cannot be a factor here")


def check_exclusive(metadata: Metadata, sites: Sequence[str], key: str) -> None:
    """Refuse sites that can share a tumour."""
    pairs = metadata.overlaps
    for pair in overlapping(bundled_sites(), sites) if pairs is None else pairs:
        if set(pair) <= set(sites):
            raise StudyError(f"{key}: {pair[0]} and {pair[1]} overlap; list sites that do not")


def checked_cells(
    cells: pd.DataFrame, by: Sequence[str], own_columns: Collection[str] = ()
) -> tuple[pd.DataFrame, list[str]]:
    """The cells with sound events and person-years, and the columns that identify a group."""
    require(cells, by)
    check_free(by, {*_RESULT_COLUMNS, *own_columns})
    if "person_years" not in cells and "person_days" in cells:
        cells = cells.assign(person_years=amounts(cells, "person_days") / 365.25)
    cells = cells.assign(
        events=amounts(cells, "events"), person_years=amounts(cells, "person_years")
    )
    return cells, list(dict.fromkeys([*(name for name in NEVER_SUMMED if name in cells), *by]))


def position_in(
    known: pd.DataFrame, wanted: pd.DataFrame, lack: str, advice: str = ""
) -> np.ndarray:
    """Each wanted row's position among the known. One that is absent is an error that names it."""
    group = numbered(wanted[list(known)])
    theirs, ours = (
        pd.MultiIndex.from_arrays([as_labels(table[name]) for name in known])
        for table in (known, wanted.iloc[first_rows(group)])
    )
    found = np.asarray(theirs.get_indexer(ours)[group], dtype=int)
    if (found < 0).any():
        row = wanted[found < 0].head(1).to_dict("records")[0]
        raise StudyError(f"{lack} for {described(row, list(known))}{advice}")
    return found


def tabulated(
    rows: Mapping[str, Sequence[Mapping[str, Any]]],
    keys: Sequence[str],
    columns: Mapping[str, Sequence[str]],
) -> Result:
    """A result with a table for each part in `columns`: the keys, and then the part's columns."""
    parts = {part: stacked(rows.get(part, ()), [*keys, *own]) for part, own in columns.items()}
    return Result(parts.pop(""), **parts)


def stacked(rows: Iterable[Mapping[str, Any]], columns: Sequence[str]) -> pd.DataFrame:
    """Rows as a table of these columns. What a row lacks is empty."""
    table = pd.DataFrame(list(rows), columns=list(columns))
    kinds = {name: "Int64" if name == "df" else float for name in _NUMBERS if name in table}
    table = table.astype(kinds)
    if "events" in table and table["events"].isna().any():
        events = table["events"].astype(float)
        table["events"] = events if (events % 1).any() else events.astype("Int64")
    return (
        table.assign(note=table["note"].astype(object).fillna("").astype(str))
        if "note" in table
        else table
    )

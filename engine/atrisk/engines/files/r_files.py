"""A data frame from one of R's .rds and .rda files, which are read whole."""

import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from atrisk.engines.files.date_formats import Clock, as_dates
from atrisk.engines.files.streams import as_texts, cell_text
from atrisk.errors import StudyError, suggestion
from atrisk.spec.sources import Source


@dataclass(frozen=True)
class _Column:
    values: pd.Series
    labels: Mapping[str, str]


@dataclass(frozen=True)
class _Frame:
    columns: Mapping[str, Any]


def r_table(path: str, source: Source) -> pd.DataFrame:
    """The file's one data frame, or the one that `object` names."""
    frames = _frames_in(path, source.encoding)
    wanted = source.object
    chosen = [n for n in frames if wanted is None or n == wanted or n.endswith(f"${wanted}")]
    if len(chosen) != 1:
        what = "set `object` for this table" if frames else "holds no data frame"
        raise StudyError(f"{path}: {what}. {suggestion(wanted or '', frames) if frames else ''}")
    columns = {
        str(name): _column(f"{path}: column {str(name)!r}", values)
        for name, values in frames[chosen[0]].columns.items()
    }
    frame = pd.DataFrame({name: column.values for name, column in columns.items()})
    frame.attrs["value_labels"] = {name: c.labels for name, c in columns.items() if c.labels}
    return frame


def r_objects(path: str) -> list[str]:
    """The names of a file's data frames, such as `tables$rates` for one within a list."""
    return list(_frames_in(path, None))


def _frames_in(path: str, encoding: str | None) -> dict[str, _Frame]:
    import rdata

    constructors: dict[Any, Any] = {
        "data.frame": lambda columns, _: _Frame(columns),
        "factor": _factor,
        "ordered": _factor,
        "Date": lambda days, _: as_dates(_numbers(days), Clock("1970-01-01")),
        "POSIXct": _timestamps,
        "haven_labelled": _labelled,
        "integer64": _long_integers,
    }
    try:
        with warnings.catch_warnings():
            # It warns of each class that it has no constructor for, such as a tibble's.
            warnings.simplefilter("ignore")
            parsed = rdata.parser.parse_file(path)
            content = rdata.conversion.convert(
                parsed, constructor_dict=constructors, default_encoding=encoding or "utf-8"
            )
    except Exception as error:  # The library raises errors of many kinds for a damaged file.
        raise StudyError(f"{path}: is not a readable R data file ({error})") from None
    return dict(_frames(content, ""))


def _frames(content: object, name: str) -> Iterator[tuple[str, _Frame]]:
    if isinstance(content, _Frame):
        yield name, content
    elif isinstance(content, Mapping):
        for key, item in content.items():
            yield from _frames(item, f"{name}${key}" if name else str(key))


def _column(label: str, values: Any) -> _Column:
    if isinstance(values, _Column):
        return values
    if isinstance(values, pd.Series):
        return _Column(values, {})
    if getattr(values, "ndim", None) != 1:
        raise StudyError(f"{label}: holds lists or a matrix. Save the table without it.")
    if values.dtype.kind in "iuf":
        return _Column(_numbers(values), {})
    texts = pd.Series(np.ma.asarray(values).tolist(), dtype=object)
    if values.dtype.kind == "b":
        texts = texts.map({True: "true", False: "false"})
    elif any(isinstance(text, bytes) for text in texts):
        raise StudyError(f"{label}: its text is not UTF-8. Set `encoding` for this table.")
    return _Column(as_texts(texts), {})


def _numbers(values: Any) -> pd.Series:
    return pd.Series(np.ma.filled(np.ma.asarray(values).astype("float64"), np.nan))


def _factor(codes: Any, attributes: Mapping[str, Any]) -> _Column:
    """A factor's values, and the order of its levels if someone chose one.

    R sorts levels alphabetically by default, so that order counts only in an ordered factor.
    """
    levels = [None if level is None else str(level) for level in attributes["levels"]]
    values = as_texts(_numbers(codes).map(dict(enumerate(levels, 1))))
    named = [level for level in levels if level]
    is_sorted = named in (sorted(named), sorted(named, key=str.casefold))
    has_order = "ordered" in attributes["class"] or not is_sorted
    return _Column(values, {level: level for level in named} if has_order else {})


def _labelled(values: Any, attributes: Mapping[str, Any]) -> _Column:
    """A column that the package haven read from Stata or SPSS."""
    codes, column = attributes.get("labels"), _column("", values)
    if codes is None or not hasattr(codes, "dims"):
        return column
    pairs = zip(codes.to_numpy().tolist(), codes[codes.dims[0]].to_numpy().tolist(), strict=True)
    return _Column(column.values, {cell_text(c): text for c, text in pairs if not pd.isna(c)})


def _timestamps(seconds: Any, attributes: Mapping[str, Any]) -> pd.Series:
    """Each time as its day in the column's time zone.

    With no zone the day is unsure, so the time is written in UTC, and only midnight is later
    accepted as a date.
    """
    instants = pd.to_datetime(_numbers(seconds), unit="s", utc=True)
    zone = str(next(iter(attributes.get("tzone", ())), ""))
    if zone:
        return instants.dt.tz_convert(zone).dt.strftime("%Y-%m-%d").astype("string")
    return instants.dt.strftime("%Y-%m-%dT%H:%M:%SZ").astype("string")


def _long_integers(values: Any, _: object) -> pd.Series:
    """The package bit64 keeps each integer in the bits of a double, and NA as the lowest."""
    numbers = pd.Series(np.asarray(values, dtype="float64").view("int64"))
    return numbers.astype("string").mask(numbers == np.iinfo("int64").min)

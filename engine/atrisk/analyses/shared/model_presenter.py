"""How the report shows a regression's ratios, which come by `term` and `level`."""

import re
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from atrisk.presentation import phrases, sketches, wording
from atrisk.presentation.plots import Scale
from atrisk.presentation.presenter import BasePresenter, Table
from atrisk.presentation.sketches import Sketch
from atrisk.presentation.wording import factors, keys_of
from atrisk.stats.estimates import LIMITS
from atrisk.stats.grouping import NEVER_SUMMED, groups
from atrisk.stats.ratios import CRUDE, OBSERVED

_AGES = [form.format(name) for name in ("age", "age_at_entry") for form in ("{}", "spline({})")]
_MOST_MODELS = 3
_MOST_SENTENCES = 4


def _variable(name: str) -> str:
    """The factor within a curve, such as `age` in `spline(age)`; or else the name itself."""
    return re.sub(r"^(?:linear|spline)\((.*)\)$", r"\1", name)


class ModelPresenter(BasePresenter):
    @property
    def terms(self) -> str:
        return str(self.options["formula"] or factors(self.options["factors"]))

    @property
    def interval(self) -> str:
        method = "profile-likelihood" if self.options["interval"] == "profile" else "Wald"
        return f"{method} {self.confidence}"

    def curve_methods(self) -> Iterator[str]:
        if "smooth" in self.parts:
            yield "In linear and spline terms, each band of age or time stood at its midpoint."
        tests = self.parts["tests"]
        if (tests["test"] == "linearity").any():
            yield (
                "Splines were natural cubic ones, with knots at quantiles of the events unless "
                "they were given, and were tested against a straight line."
            )

    def title(self) -> str:
        names = factors(self.options["factors"] or self.variables) or self.terms
        return f"{self.quantity}s for {names}{',' if self.by else ''}{self.by}"

    @cached_property
    def variables(self) -> list[str]:
        """The factors behind the terms of the fitted models."""
        terms = [term for term in self.parts[""]["term"].unique() if term not in ("intercept", "")]
        return list(dict.fromkeys(_variable(name) for term in terms for name in term.split(":")))

    def levels_in(self, text: str) -> list[tuple[str, str]]:
        """Each factor and its level in a text such as "sex male, age 45". Other text has none."""
        if not self.variables:
            return []
        names = "|".join(map(re.escape, sorted(self.variables, key=len, reverse=True)))
        before, *pieces = re.split(rf"(?:^|, )({names}) ", text)
        return [] if before else list(zip(pieces[::2], pieces[1::2], strict=True))

    def profile(self, text: str) -> str:
        """Such a text in the report's words."""
        pairs = self.levels_in(text)
        return ", ".join(f"{wording.noun(n)}: {self.level_of(n, own)}" for n, own in pairs) or text

    def label(self, part: str, key: str, value: Any) -> str:
        if key == "test" and value in set(self.parts[""]["term"]):
            return "Effect of the term"
        if key in ("profile", "against", "group") and isinstance(value, str):
            return (
                self.profile(value) if self.profile(value) != value else wording.level(key, value)
            )
        return super().label(part, key, value)

    def finding(self) -> str:
        """A sentence for each of the first few terms. Few models get one each."""
        table = self.parts[""].drop(columns=OBSERVED)
        terms = table["term"]
        # The ratio of a product is a ratio of ratios, and a spline's is best seen in its figure.
        is_plain = ~terms.isin(["intercept", ""]) & ~terms.str.contains(r":|spline\(")
        if (is_plain & ~terms.isin(_AGES)).any():
            is_plain &= ~terms.isin(_AGES)
        known, caveat = self.quotable(table[is_plain & (table["note"] != "baseline")])
        if known.empty:
            curves = table[terms.str.startswith("spline(") & (table["note"] != "baseline")]
            return self.extremes(curves, self.quantity)
        is_few = len(list(groups(known, self.groups))) <= _MOST_MODELS
        units = [
            rows
            for _, own in known.groupby("term", sort=False)
            for _, rows in groups(own, self.groups if is_few else [])
        ]
        quoted = units[:_MOST_SENTENCES]
        text = " ".join(self._comparison(rows) for rows in quoted)
        if sum(map(len, quoted)) > len(quoted):
            text += " Where a factor has several ratios, the clearest is quoted."
        return text + caveat

    def _comparison(self, rows: pd.DataFrame) -> str:
        """The ratio of one term whose interval lies furthest from 1, or comes nearest to that."""
        margin = np.fmax(rows["lower"], 1 / rows["upper"]).fillna(0)
        row, model = rows.loc[margin.idxmax()].to_dict(), self.parts[""]
        for key in self.groups:
            model = model[model[key].isna() if pd.isna(row[key]) else model[key] == row[key]]
        term, terms = row["term"], [t for t in model["term"].unique() if t not in ("intercept", "")]
        keys = [key for key in self.groups if key not in NEVER_SUMMED]
        measure = wording.in_sentence(self.quantity)
        subject = f"The {measure.removesuffix(' ratio')}{phrases.of_outcome(row)}"
        subject += self.whom(row, keys)
        direction = phrases.direction(row, 1)
        firsts = model[model["note"] == "baseline"]
        baselines = dict(zip(firsts["term"], firsts["level"], strict=True))
        if term.startswith("linear("):
            verb = {"higher": "rose", "lower": "fell"}.get(direction, "showed no clear trend")
            claim = f"{verb} with {factors([_variable(term)])}"
            level = self.level_of(term, row["level"])
            measure += f" {level}" if level.startswith("per ") else f" at {level}"
        elif term in baselines:
            own, other = (
                phrases.group({term: level}, [term], self.level_of)
                for level in (row["level"], baselines[term])
            )
            claim = f"was {direction}{own} than{other}"
        else:
            return self.extremes(rows, self.quantity)
        products = [t.split(":") for t in terms if ":" in t and term in t.split(":")]
        if partners := dict.fromkeys(n for names in products for n in names if n != term):
            claim += ", both" if term in baselines else ","
            for name in partners:
                if name in baselines and name == _variable(name):
                    claim += phrases.group({name: baselines[name]}, [name], self.level_of)
                else:
                    value = baselines.get(name, "its reference value")
                    claim += f" with {factors([_variable(name)])} at {value}"
        adjusted = "adjusted " if len(terms) > 1 else ""
        return f"{subject} {claim}: the {adjusted}{measure} was {self.stated(row)}."

    def ratio_table(self) -> Table:
        """With crude ratios before the adjusted ones, unless they are the same."""
        table = self.parts[""]
        if table.loc[table["term"] != "intercept", "term"].nunique() < 2:
            return Table("", self.quantity, rows=table.drop(columns=CRUDE))
        first = [*keys_of(table), *OBSERVED, *CRUDE]
        rows = table[[*first, *(name for name in table if name not in first)]]
        return Table("", self.quantity, f"Adjusted {self.quantity.lower()}", rows=rows)

    def figures(self) -> Iterator[Sketch]:
        table = self.parts[""][~self.parts[""]["term"].isin(["intercept", ""])]
        # A spline has a figure of its own.
        table = table[~table["term"].str.contains("spline(", regex=False)]
        # Ratios by age dwarf all others, so they are drawn only where there are no others.
        if len(others := table[~table["term"].isin(_AGES)]):
            table = others
        if len(table) or "smooth" not in self.parts:
            pairs = zip(table["term"], table["level"], strict=True)
            rows = [f"{wording.level('term', t)}: {self.level_of(t, v)}" for t, v in pairs]
            yield sketches.forest(
                table, rows, self.groups, self.quantity, self.confidence, self.is_rounded
            )
        if "smooth" in self.parts:
            yield from self._smooth_figures(self.parts["smooth"])

    def _smooth_figures(self, table: pd.DataFrame) -> Iterator[Sketch]:
        for number, (term, rows) in enumerate(table.groupby("term", sort=False), 1):
            name = factors([term.partition("(")[2][:-1]])
            is_reference = rows["note"] == "baseline"
            rows = rows.assign(
                group=rows["level"], **{n: rows[n].mask(is_reference, 1) for n in LIMITS}
            )
            caption = (
                f"{self.quantity} by {name}, against {rows['value'][is_reference].iloc[0]:g}. "
                f"Any shading shows the {self.confidence}."
            )
            x, scale = ("value", wording.sentence(name)), Scale(self.quantity, is_log=True, null=1)
            keys, suffix = [*self.groups, "group"], "smooth" if number == 1 else f"smooth{number}"
            yield sketches.lines(suffix, caption, rows, keys, x, scale, ["group"], is_smooth=True)

    @property
    def groups(self) -> list[str]:
        """The keys of which each combination has a model of its own."""
        return keys_of(self.parts[""])[:-2]

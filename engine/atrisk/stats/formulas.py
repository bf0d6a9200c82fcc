"""A model's terms, from a list of factors or a formula.

formulaic parses the formula into a tree. Nothing in it is ever evaluated: a name must be a column,
and the only functions are `linear` and `spline`.
"""

import re
from collections.abc import Collection, Iterable, Sequence
from itertools import combinations
from typing import Any

from atrisk.errors import StudyError, suggestion
from atrisk.stats.terms import Curve, Term, Variable, factors_in, name_of

MOST_TERMS = 200
_CURVE = re.compile(r"(linear|spline)\((?:`([^`]+)`|([\w.]+))\)")
_GRAMMAR = (
    "A formula has factors, linear(x) and spline(x), joined by + - * : ^ and parentheses. "
    "Put backticks around a name with spaces or signs"
)


def terms_of(factors: Sequence[str], formula: str | None, columns: Iterable[str]) -> list[Term]:
    """The main effects and then the interactions, each in the order in which it is written."""
    if bool(factors) == bool(formula):
        raise StudyError("give either factors or formula")
    known = list(map(str, columns))
    if formula:
        terms = sorted(_expanded(_parsed(formula, known)), key=len)
    else:
        terms = _distinct((name if name in known else _curve(name) or name,) for name in factors)
    if not terms:
        raise StudyError(f"formula: {formula!r} leaves no term")
    for name in factors_in(terms):
        if name not in known:
            raise StudyError(f"no factor {name!r} in the cells. {suggestion(name, known)}")
    present = set(map(frozenset, terms))
    for term in terms:
        for lower in combinations(term, len(term) - 1):
            if lower and frozenset(lower) not in present:
                raise StudyError(f"{name_of(term)} needs {name_of(lower)} in the model too; use *")
    for one, other in combinations([term for term in terms if len(term) == 1], 2):
        if factors_in([one]) == factors_in([other]):
            raise StudyError(f"the model has both {name_of(one)} and {name_of(other)}; keep one")
    return terms


def _curve(text: str) -> Curve | None:
    match = _CURVE.fullmatch(text)
    return Curve(match[2] or match[3], match[1] == "spline") if match else None


def _split(text: str, marks: str) -> list[str]:
    """The text's pieces and the marks between them. A mark within backticks does not count."""
    return re.split(rf"([{marks}])(?=(?:[^`]*`[^`]*`)*[^`]*$)", text)


def _parsed(formula: str, known: Collection[str]) -> Any:
    from formulaic.errors import FormulaicError
    from formulaic.parser import DefaultFormulaParser

    # A name such as `dose (mg)` needs no backticks where it stands alone between + * and :.
    pieces = _split(_split(formula, "~")[-1], "+*:")
    quoted = "".join(f"`{text.strip()}`" if text.strip() in known else text for text in pieces)
    try:
        tree = DefaultFormulaParser(include_intercept=False).get_ast(quoted)
    except (FormulaicError, SyntaxError, ValueError):
        tree = None
    if tree is None:
        raise StudyError(f"formula: cannot read {formula!r}. {_GRAMMAR}")
    return tree


def _expanded(node: Any) -> list[Term]:
    if not hasattr(node, "operator"):
        return [(_variable(node),)]
    symbol = node.operator.symbol
    if symbol not in ("+", "-", "*", ":", "^", "**") or len(node.args) != 2:
        raise StudyError(f"formula: {symbol!r} has no meaning there. {_GRAMMAR}")
    left = _expanded(node.args[0])
    if symbol in ("^", "**"):
        return _up_to_order(left, str(node.args[1]))
    right = _expanded(node.args[1])
    if symbol == "+":
        return _distinct([*left, *right])
    if symbol == "-":
        removed = set(map(frozenset, right))
        return [term for term in left if frozenset(term) not in removed]
    products = _products(left, right)
    return _distinct([*left, *right, *products]) if symbol == "*" else products


def _variable(token: Any) -> Variable:
    text = str(token)
    if token.kind.value == "name":
        return text
    if curve := _curve(text):
        return curve
    advice = "Set knots with the key `knots`" if text.startswith("spline(") else _GRAMMAR
    raise StudyError(f"formula: {text!r} is not a term. {advice}")


def _up_to_order(terms: list[Term], order: str) -> list[Term]:
    """(a + b + c)^2 is a + b + c + a:b + a:c + b:c."""
    if not order.isdecimal() or not int(order):
        raise StudyError("formula: ^ needs a whole number, as in (a + b + c)^2")
    found = terms
    for _ in range(min(int(order), len(terms)) - 1):
        found = _distinct([*found, *_products(found, terms)])
    return found


def _products(left: Sequence[Term], right: Sequence[Term]) -> list[Term]:
    return _distinct(tuple(dict.fromkeys([*one, *other])) for one in left for other in right)


def _distinct(terms: Iterable[Term]) -> list[Term]:
    """a:b and b:a are one term, which keeps its first spelling."""
    found: dict[frozenset[Variable], Term] = {}
    for term in terms:
        found.setdefault(frozenset(term), term)
    if len(found) > MOST_TERMS:
        raise StudyError(f"a model has at most {MOST_TERMS} terms")
    return list(found.values())

"""A study's own words for its factors and levels.

They are set once, around the making of a report, and `wording` then uses them wherever it names a
factor or a level. So no kind of analysis has to pass them on.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

from atrisk.spec.study import Spec
from atrisk.stats.levels import label


@dataclass(frozen=True)
class Vocabulary:
    titles: Mapping[str, str] = field(default_factory=dict)
    levels: Mapping[tuple[str, str], str] = field(default_factory=dict)
    """By the factor's name and the level as text."""
    entry_ages: Sequence[int] = ()
    last_entry_age: int | None = None
    years_since_entry: Sequence[float] = ()
    death_definitions: Sequence[str] = ()
    """The definitions under which a site stands for the deaths from it."""


_CURRENT: ContextVar[Vocabulary | None] = ContextVar("vocabulary", default=None)


def current() -> Vocabulary:
    return _CURRENT.get() or Vocabulary()


@contextmanager
def in_words_of(spec: Spec) -> Iterator[None]:
    labels = spec.output.labels
    token = _CURRENT.set(
        Vocabulary(
            {name: own.title for name, own in labels.items() if own.title},
            {(n, label(v)): text for n, own in labels.items() for v, text in own.levels.items()},
            spec.cells.age_at_entry or (),
            spec.follow_up.max_age_at_entry,
            spec.cells.since_entry or (),
            spec.death_definitions,
        )
    )
    try:
        yield
    finally:
        _CURRENT.reset(token)

"""What has been released stays. released.txt lists it; anything may be added."""

from pathlib import Path

import pytest

import atrisk
from support.interface import describe, from_text

RELEASED = from_text(Path(__file__).with_name("released.txt").read_text())


def breaches(released, current):
    found = []
    for subject, items in released.items():
        kept = [item for item in current.get(subject, []) if item in items]
        if lost := [item for item in items if item not in kept]:
            found.append(f"{subject}: lost {lost}; now {current.get(subject)}")
        elif subject.startswith("columns of") and kept != items:
            found.append(f"{subject}: reordered as {kept}")
    return found


@pytest.mark.slow
def test_everything_released_is_still_there(tmp_path):
    assert breaches(RELEASED, describe(tmp_path)) == []


def test_no_name_is_public_before_it_is_listed():
    assert atrisk.__all__ == RELEASED["names"]
    assert all(callable(getattr(atrisk, name)) for name in atrisk.__all__)


def test_only_additions_pass():
    released = {"columns of t": ["a", "b"]}
    assert not breaches(released, {"columns of t": ["a", "new", "b"], "columns of u": ["c"]})
    for current in ({}, {"columns of t": ["a"]}, {"columns of t": ["b", "a"]}):
        assert len(breaches(released, current)) == 1

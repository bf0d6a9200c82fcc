"""A study from start to finish: opening its engine, running it, and writing what it yields."""

from atrisk.study.api import Study

__all__ = ["Study"]

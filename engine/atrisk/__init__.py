"""Rates, risks and models from national registers, computed in SQL where the data lie."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from atrisk.analyses.age_period_cohort.estimate import age_period_cohort
    from atrisk.analyses.compare_definitions.estimate import compare_definitions
    from atrisk.analyses.compare_groups.estimate import compare_groups
    from atrisk.analyses.cox.estimate import cox
    from atrisk.analyses.describe_cases.estimate import describe_cases
    from atrisk.analyses.describe_cohort.estimate import describe_cohort
    from atrisk.analyses.excess_hazard.estimate import excess_hazard
    from atrisk.analyses.interaction.attributable_fraction import attributable_fraction
    from atrisk.analyses.interaction.estimate import interaction
    from atrisk.analyses.life_table.estimate import life_table
    from atrisk.analyses.linear_model.estimate import linear_model
    from atrisk.analyses.poisson.estimate import poisson
    from atrisk.analyses.prevalence.estimate import prevalence
    from atrisk.analyses.projection.estimate import projection
    from atrisk.analyses.rates.estimate import rates
    from atrisk.analyses.sir.estimate import sir
    from atrisk.analyses.survival.estimate import survival
    from atrisk.analyses.trend.estimate import trend
    from atrisk.errors import EngineError, StudyError
    from atrisk.study.api import Study

__all__ = [
    "EngineError",
    "Study",
    "StudyError",
    "age_period_cohort",
    "attributable_fraction",
    "compare_definitions",
    "compare_groups",
    "cox",
    "describe_cases",
    "describe_cohort",
    "excess_hazard",
    "interaction",
    "life_table",
    "linear_model",
    "poisson",
    "prevalence",
    "projection",
    "rates",
    "sir",
    "survival",
    "trend",
]

_HOMES = {
    "EngineError": "errors",
    "Study": "study",
    "StudyError": "errors",
    "attributable_fraction": "analyses.interaction.attributable_fraction",
}


def __getattr__(name: str) -> Any:
    # Importing on first use keeps pandas out of `atrisk --help`.
    if name not in __all__:
        raise AttributeError(f"module 'atrisk' has no attribute {name!r}")
    return getattr(import_module(f"atrisk.{_HOMES.get(name, f'analyses.{name}.estimate')}"), name)


def __dir__() -> list[str]:
    return __all__

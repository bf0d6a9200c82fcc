"""Estimates from counts, in one package per kind. docs/adding-a-kind.md says how to add one."""

from importlib import import_module

from atrisk.analyses.kind import Kind

KINDS = [
    "rates",
    "compare_definitions",
    "compare_groups",
    "sir",
    "poisson",
    "life_table",
    "cox",
    "describe_cohort",
    "survival",
    "excess_hazard",
    "describe_cases",
    "interaction",
    "linear_model",
    "prevalence",
    "trend",
    "age_period_cohort",
    "projection",
]


def kind_named(name: str) -> Kind:
    kind: Kind = import_module(f"{__name__}.{name}").KIND
    return kind

"""The stable steps, with exactly the columns that each has in a study by sex."""

STEPS = {
    "persons": "person_id sex birth_date death_date entry_date exit_date",
    "residence": "person_id start_date end_date",
    "diagnoses": "person_id diagnosis_date coding code morphology behaviour",
    "spells": "person_id start_date end_date previous_end",
    "follow_up": "person_id sex birth_date first_day last_day is_first is_cut",
    "tumours": "person_id sex diagnosis_date age coding code morphology behaviour not_at_risk",
    "outcomes": "person_id site definition diagnosis_date sex age excluded",
    "time_at_risk": "person_id site definition sex birth_date first_day last_day days stop_date "
    "is_event",
    "explained_time": "person_id site definition first_day last_day days starts_at ends_at",
    "mean_population": "year sex age population",
    "cells": "site definition sex age period events person_days person_years",
    "flow": "site definition unit step reason removed remaining",
    "risk_sets": "site definition sex time_scale time at_risk events competing",
    "case_sums": "site definition sex cases known_ages age_sum age_squares",
    "impossible_rows": "source person_id column_name cause example",
    "unusual_rows": "source column_name cause person_id on_date code",
    "cancer_sites": "site coding code_from code_to sex",
    "standard_populations": "standard age weight",
}
# Those that a study has only if one of its analyses counts them.
OF_ANALYSES = {
    "survival_sums": "site sex age period month patients diagnosed at_risk person_days deaths "
    "cancer_deaths expected weighted_days weighted_expected weighted_deaths squared_weights "
    "largest_weight",
}

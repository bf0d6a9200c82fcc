"""Presets for layouts that many registers share. A study's own keys override a preset's."""

from collections.abc import Mapping
from typing import Any

_OMOP_SEX = (
    "CASE CAST(gender_concept_id AS INTEGER) "
    "WHEN 8507 THEN 'male' WHEN 8532 THEN 'female' ELSE 'unknown' END"
)
_OMOP: dict[str, Any] = {
    "persons": {
        "source": "person",
        "derive": {"sex": _OMOP_SEX},
        "preset_columns": {
            "birth_year": ["year_of_birth"],
            "birth_month": ["month_of_birth"],
            "birth_day": ["day_of_birth"],
        },
    },
    "residence": {
        "source": "observation_period",
        "preset_columns": {
            "start_date": ["observation_period_start_date"],
            "end_date": ["observation_period_end_date"],
        },
    },
    "deaths": {"source": "death"},
    "diagnoses": {
        "source": "condition_occurrence",
        "preset_columns": {
            "diagnosis_date": ["condition_start_date"],
            "code": ["condition_source_value"],
        },
    },
}
# A table is read only if a condition or an index names it.
_OMOP_RECORDS = {
    table: {
        "source": table,
        "coding": coding,
        "preset_columns": {"date": [day], "code": [f"{stem}_source_value"]},
    }
    for table, stem, day, coding in (
        ("condition_occurrence", "condition", "condition_start_date", None),
        ("drug_exposure", "drug", "drug_exposure_start_date", "other"),
        ("procedure_occurrence", "procedure", "procedure_date", "other"),
    )
}

_SWEDISH_PERSON = {"person_id": ["LopNr"], "sex": ["Kon"]}
_SWEDEN: dict[str, Any] = {
    "coding": "icd7_sweden",
    "persons": {
        "preset_columns": _SWEDISH_PERSON
        | {"birth_date": ["FODDAT", "FodelseArMan", "FodelseAr"], "death_date": ["DODSDAT"]}
    },
    "deaths": {"preset_columns": {"person_id": ["LopNr"], "death_date": ["DODSDAT"]}},
    "migrations": {
        "preset_columns": {
            "person_id": ["LopNr"],
            "date": ["Datum", "MigrationDatum"],
            "direction": ["Posttyp"],
        }
    },
    "diagnoses": {
        # The register lists benign tumours under the codes of malignant ones.
        "derive": {"behaviour": "CASE WHEN trim(CAST(BEN AS VARCHAR)) LIKE '3%' THEN 0 ELSE 3 END"},
        "preset_columns": _SWEDISH_PERSON
        | {"diagnosis_date": ["DIADAT", "DIADATN"], "age": ["ALDER"], "morphology": ["SNOMED3"]},
    },
}
_SWEDISH_CODES = {"icd7_sweden": "ICD7", "icd9": "ICD9", "icd10": "ICDO10", "icdo3": "ICDO3"}

_NORDCAN: dict[str, Any] = {
    "coding": "icdo3",
    "diagnoses": {
        "preset_columns": {
            "person_id": ["pat"],
            "birth_date": ["date_of_birth"],
            "diagnosis_date": ["date_of_incidence"],
            "code": ["topo"],
            "morphology": ["morpho"],
            "behaviour": ["beh"],
        }
    },
    "population": {
        "derive": {"age": "(CAST(agegroup AS INTEGER) - 1) * 5"},
        "preset_columns": {"period": ["year"], "population": ["pop_midyear"]},
    },
}
_PRESETS = {"omop": _OMOP, "sweden": _SWEDEN, "nordcan": _NORDCAN}


def with_preset(register: dict[str, Any]) -> dict[str, Any]:
    """The `[register]` section, with its preset's defaults for the keys that it leaves out."""
    name = register.get("preset")
    if not isinstance(name, str) or name not in _PRESETS:
        return register
    merged = dict(register)
    for key, default in _PRESETS[name].items():
        own = register.get(key)
        if not isinstance(default, Mapping):
            merged.setdefault(key, default)
        elif isinstance(own, Mapping) or (key not in register and "source" in default):
            own = own or {}
            derive = {
                k: v
                for k, v in default.get("derive", {}).items()
                if k not in own.get("columns", ())
            }
            merged[key] = {**default, **own, "derive": {**derive, **own.get("derive", {})}}
    records = register.get("records", {})
    if name == "omop" and isinstance(records, Mapping):
        offered = {table: own | records.get(table, {}) for table, own in _OMOP_RECORDS.items()}
        merged["records"] = {**records, **offered}
    if name == "sweden" and isinstance(records, Mapping) and records:
        columns = {"person_id": ["LopNr"], "date": ["INDATUM", "INDATUMA", "EDATUM", "DODSDAT"]}
        merged["records"] = {n: {"preset_columns": columns, **own} for n, own in records.items()}
    if name == "sweden" and isinstance(diagnoses := merged.get("diagnoses"), dict):
        code = {"code": [_SWEDISH_CODES.get(str(merged["coding"]), "code")]}
        diagnoses["preset_columns"] = diagnoses["preset_columns"] | code
    population = merged.get("population")
    if (
        name == "nordcan"
        and isinstance(population, dict)
        and population.get("counted") == "year_end"
    ):
        population["preset_columns"] = {"period": ["year"], "population": ["pop_endofyear"]}
    return merged

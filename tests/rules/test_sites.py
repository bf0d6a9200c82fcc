"""Which codes belong to which site. Run on every engine."""

import pytest

from atrisk import StudyError
from support.small import chain, register, study, totals

WOMAN = "1,female,1940-01-01"
HEADER = "person_id,diagnosis_date,code,coding,morphology,behaviour\n"


def events(engine, tumours, own=None, **cells):
    people = register(WOMAN, HEADER + "\n".join(f"1,2001-01-01,{row}" for row in tumours))
    settings = study(people, definitions=["all_tumours"], **cells)
    results = engine.run(settings | {"sites": own or {}})
    return {site: n for site, (n, _) in totals(results, "site").items() if n}, results


def test_five_codings_in_one_table(engine):
    tumours = [
        "c50.9,icd10",
        "1749,icd9",
        "174,ICD-8",  # breast here, but the uterus in ICD-7
        "174,icd7",
        "1701,icd7_sweden",
        "205,icd7",  # mycosis fungoides
        "205,icd7_sweden",  # myeloid leukaemia
        "175,icd7",  # a bare ICD-7 code is subdivision 0: ovary
        "189,icd9",  # a bare ICD-9 code is not: no kidney
        "C44,icd10",
        "D05,icd10",
    ]
    found, results = events(engine, tumours, sites=["who29", "non_melanoma_skin", "any_malignant"])
    assert found == {
        "any_malignant": 10,
        "breast": 4,
        "leukaemia": 1,
        "non_hodgkin": 1,
        "non_melanoma_skin": 1,
        "ovary": 1,
        "uterus": 1,
    }
    assert results.cells["site"].nunique() == 29 + 2 - 2  # a woman has no prostate or testis
    assert "189 for kidney" in results.warnings[0]


def test_right_and_left_colon_without_carcinoids_and_sarcomas(engine):
    without = {"exclude_morphology": ["neuroendocrine_tumour_carcinoid", "sarcoma"]}
    own = {
        "right": {"codes": ["C18.0", "C18.2-C18.5"], **without},
        "left": {"codes": "C18.6-C18.7", **without},
        "left_and_junction": {"codes": ["C18.6-C19.9"]},
        "adeno": {"codes": "C18", "morphology": ["8140-8147", 8480]},
    }
    tumours = [
        "C180,icd10,8140",
        "C185,icd10,8480",
        "C182,icd10,",
        "C181,icd10,8140",
        "C180,icd10,8240",
        "C187,icd10,8890",
        "C187,icd10,8010",
        "C18,icd10,8010",
        "C19,icd10,8010",
    ]
    found, results = events(engine, tumours, own, sites=list(own))
    assert found == {"right": 3, "left": 1, "left_and_junction": 3, "adeno": 3}
    assert "C18 for left" in results.warnings[0]


def test_only_malignant_behaviour_counts_unless_a_site_says_otherwise(engine):
    own = {"with_in_situ": {"codes": ["C67", "D09.0"], "behaviour": [2, 3]}}
    tumours = [
        "C67,icd10,8120,3",
        "C67,icd10,8120,2",
        "C67,icd10,8120/2",
        "C67,icd10,81203",
        "D090,icd10",
    ]
    found, results = events(engine, tumours, own, sites=["bladder", "with_in_situ"])
    assert found == {"bladder": 2, "with_in_situ": 5}
    assert chain(results, "tumours", site="bladder")["not_malignant"] == 3


def test_benign_tumour_is_no_previous_cancer(engine):
    people = register(WOMAN, HEADER + "1,1990-01-01,193,icd7_sweden,,0\n1,2000-01-10,C18,icd10,,3")
    results = engine.run(study(people, definitions=["first_ever"]))
    assert totals(results, "site") == {"colon": (1, 10)}


def test_own_site_must_cover_every_coding_in_the_table(engine):
    with pytest.raises(StudyError, match="no codes for the site caecum in icd7"):
        events(engine, ["1530,icd7"], {"caecum": {"codes": "C180"}}, sites=["caecum"])

"""The JSON Schema takes every study that atrisk does, and catches the slips of someone typing."""

import json
import tomllib

import pytest

from atrisk.spec.study import Spec
from atrisk.study.schema import DESCRIPTIONS, study_schema
from support.engines import imported
from support.small import ROOT, command


@pytest.fixture(scope="module")
def faults():
    schema, validator = json.loads(command("schema").stdout), imported("jsonschema")
    validator.Draft202012Validator.check_schema(schema)
    check = validator.Draft202012Validator(schema)

    def found(text):
        # An editor hands a TOML date to the schema as text.
        study = json.loads(json.dumps(tomllib.loads(text), default=str))
        return [error.message for error in check.iter_errors(study)]

    return found


def test_it_takes_the_demos_and_the_test_cases(faults):
    paths = [*ROOT.glob("fixtures/*.toml"), *ROOT.glob("tests/cases/**/study.toml")]
    taken = 0
    for text in (path.read_text(encoding="utf-8") for path in paths):
        try:
            Spec.model_validate(tomllib.loads(text))
        except ValueError:
            continue
        assert faults(text) == [], text
        taken += 1
    assert taken > 30


@pytest.mark.parametrize(
    "text",
    [
        "[follow_up]\nstrat = 2000-01-01",
        "[follow_up]\nmax_age = 200",
        "[register]\ncoding = 'icd11'",
        "[register.persons]\nwher = 'x'",
        "[[analysis]]\nname = 'a'\nkind = 'rate'",
        "[[analysis]]\nname = 'a'\nkind = 'rates'\nties = 'efron'",
        "[[analysis]]\nname = 'a'\nkind = 'cox'\nties = 'exact'",
        "[[analysis]]\nname = 'a'\nkind = 'interaction'",
    ],
)
def test_it_catches_a_slip(faults, text):
    assert len(faults(text)) == 1


def test_every_key_has_a_description_and_every_description_a_key():
    schema = study_schema()
    sections = {name: s["properties"] for name, s in {"Spec": schema, **schema["$defs"]}.items()}
    lacking = [
        f"[{name}] {key}"
        for name, keys in sections.items()
        for key, described in keys.items()
        if described is not True and not described["description"]
    ]
    assert lacking == [], "Describe these in engine/atrisk/spec/keys.toml"
    for name in DESCRIPTIONS.keys() & sections.keys():
        assert DESCRIPTIONS[name].keys() <= sections[name].keys()

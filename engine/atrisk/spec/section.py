"""What all sections of a study file share: strict keys, and errors in plain words."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Annotated, Any, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    model_validator,
)

from atrisk.errors import StudyError, suggestion

MAX_AGE = 130


class Section(BaseModel):
    """A table of the study file. An unknown key is an error that suggests the nearest."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, arbitrary_types_allowed=True, defer_build=True
    )

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        if isinstance(given, Mapping) and cls.model_config["extra"] == "forbid":
            known = {field.alias or name: field for name, field in cls.model_fields.items()}
            offered = [name for name, field in known.items() if not field.exclude]
            for key in given:
                if key not in known:
                    raise ValueError(f"unknown key {key!r}. {suggestion(str(key), offered)}")
        return given


def _rising(values: list[int]) -> list[int]:
    if not values or any(a >= b for a, b in pairwise(values)):
        raise ValueError("must be a list of numbers, each larger than the one before")
    return values


def _distinct(names: Sequence[str]) -> list[str]:
    seen = [name.lower() for name in names]
    for name in names:
        if seen.count(name.lower()) > 1:
            raise ValueError(f"names {name!r} twice")
    return list(names)


def listed(value: Any) -> Any:
    """Let one value stand for a list of one."""
    return [value] if isinstance(value, str | int) else value


def _whole(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("must be a whole number, not true or false")
    return value


Whole = Annotated[int, BeforeValidator(_whole)]
Age = Annotated[Whole, Field(ge=0, le=MAX_AGE)]
Days = Annotated[Whole, Field(ge=0, le=50_000)]
AgeBands = Annotated[list[Age], AfterValidator(_rising)]
Years = Annotated[list[Whole], AfterValidator(_rising)]
Names = Annotated[Sequence[str], BeforeValidator(listed), AfterValidator(_distinct)]

S = TypeVar("S", bound=BaseModel)


def validated(section: type[S], given: Any, where: str) -> S:
    """`given` as a `section`, or a StudyError that names each bad key."""
    try:
        return section.model_validate(given)
    except ValidationError as error:
        lines: dict[str, str] = {}
        for fault in error.errors():
            key = _key(fault["loc"], given, fault["type"] == "missing")
            text = fault["msg"].removeprefix("Value error, ").replace("Input should", "must")
            text = "is required" if fault["type"] == "missing" else text
            # A key that accepts several types fails once for each. Show one error, and prefer that
            # of our own validators, which is the most specific.
            if key not in lines or fault["type"] == "value_error":
                lines[key] = ": ".join(filter(None, [where, key, text]))
        raise StudyError("\n".join(lines.values())) from None


def _key(location: Sequence[int | str], given: Any, is_missing: bool) -> str:
    """The dotted key that a validation error is about, such as `analysis.2.by`.

    pydantic's location also names the member of a union that it tried. That is left out.
    """
    parts = []
    for part in location:
        if isinstance(given, Mapping) and part in given:
            parts.append(str(part))
            given = given[part]
        elif isinstance(given, list) and isinstance(part, int) and isinstance(given[part], Mapping):
            parts.append(str(part + 1))
            given = given[part]
    return ".".join([*parts, str(location[-1])] if is_missing else parts)

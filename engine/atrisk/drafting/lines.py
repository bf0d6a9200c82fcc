"""The lines of a draft: settings, their marks, and comments."""

import json
import re
import textwrap


def setting(key: str, value: object, remark: str = "") -> str:
    line = f"{key} = {json.dumps(value, ensure_ascii=False)}"
    return remarked(line, remark) if remark else line


def assumed(key: str, value: object, reason: str) -> str:
    separator = "; " if reason.startswith("or ") else " "
    return setting(key, value, f"ASSUMED{separator}{reason}")


def to_decide(key: str, value: object, question: str) -> str:
    """A setting that is commented out and marked DECIDE, for the user to complete."""
    return remarked(f"# {setting(key, value)}", f"DECIDE: {question}")


def remarked(line: str, remark: str) -> str:
    return f"{line:<35} # {_printable(remark)}"


def comment(text: str, indent: str = "") -> list[str]:
    wrapped = textwrap.wrap(_printable(text), 96, break_long_words=False, subsequent_indent=indent)
    return [f"# {indent}{line}" for line in wrapped]


def column_in_sql(name: str) -> str:
    is_plain = re.fullmatch(r"[A-Za-z_]\w*", name, re.ASCII) and name.lower() not in _RESERVED
    return name if is_plain else '"' + name.replace('"', '""') + '"'


def value_in_sql(value: str) -> str:
    is_number = re.fullmatch(r"0|-?[1-9]\d*", value)
    return value if is_number else "'" + value.replace("'", "''") + "'"


def _printable(text: str) -> str:
    return "".join(mark if mark.isprintable() else " " for mark in text)


_RESERVED = ("case", "end", "from", "group", "in", "order", "to", "when")

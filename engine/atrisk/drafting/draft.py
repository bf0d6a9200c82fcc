"""Writes the draft. What the files do not settle is marked ASSUMED, or DECIDE if a run needs it."""

import re
import tomllib
from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from atrisk.compiler.compile import Needs, compile_study
from atrisk.drafting.choice import Choice, chosen
from atrisk.drafting.lines import assumed, comment, remarked, setting
from atrisk.drafting.recognition import Found, recognised
from atrisk.drafting.records import records_lines, tables_of_records
from atrisk.drafting.table_section import TableSection
from atrisk.engines.duckdb.backend import DuckDB
from atrisk.errors import StudyError, held_doubts
from atrisk.labels.column_names import column_for, squeezed
from atrisk.plan import parse_step
from atrisk.spec.section import validated
from atrisk.spec.study import Spec
from atrisk.study.session import Session

_MOST_UNUSED = 12
# A provisional window, so that the tables can be read to find the years that they cover.
_TRIAL_WINDOW = ["[follow_up]", "start = 2000-01-01", "end = 2000-12-31"]


def write_draft(folder: Path) -> Path:
    """Write `study.toml` into a folder that has none."""
    path = folder / "study.toml"
    if not folder.is_dir():
        raise StudyError(f"{folder}: no such folder")
    if path.exists() or path.is_symlink():
        raise StudyError(f"{path}: already exists. Rename or remove it to draft another")
    with held_doubts(), DuckDB.open(None, folder.absolute()) as backend:
        files = recognised(folder, backend)
        if not any(file.names for file in files):
            causes = "".join(f"\n{file.source}: {file.note}" for file in files)
            raise StudyError(f"{folder}: has no data file that atrisk can read.{causes}")
        text = "\n".join(_Draft(chosen(files), backend).lines(files)) + "\n"
    with path.open("x", encoding="utf-8") as file:
        file.write(text)
    return path


class _Draft:
    def __init__(self, choice: Choice, backend: DuckDB) -> None:
        self.choice, self.backend = choice, backend
        self.sections = {role: TableSection(file, backend) for role, file in choice.tables.items()}

    def lines(self, files: Sequence[Found]) -> list[str]:
        lines = comment("Drafted by `atrisk init`. Review what is marked, then run `atrisk check`.")
        used = {file.title for file in self.choice.files}
        unused = [file for file in files if file.title not in used]
        is_linked = "persons" in self.sections and self.choice.preset != "omop"
        records = tables_of_records(unused) if is_linked else {}
        unused = [file for file in unused if file.title not in {f.title for f in records.values()}]
        if len(unused) > _MOST_UNUSED:
            lines += comment(f"Not used: {', '.join(file.title for file in unused)}")
        else:
            for file in unused:
                note = f"perhaps {file.role}" if file.role else file.note
                columns = f" ({', '.join(file.names[:20])})" if file.names else ""
                lines += comment(f"Not used: {file.title}: {note}{columns}")
        lines += self._ready_table() if "cells" in self.sections else self._register()
        return [*lines, *records_lines(records, self.backend), *self._rates(), *self._sir()]

    def _ready_table(self) -> list[str]:
        section = self.sections["cells"]
        by = [*(["sex"] if "sex" in section.file.fields else []), *section.strata()]
        lines = ["", "[cells]", *section.lines()]
        lines.append(assumed("by", by, "to be the factors; rows are added over other columns"))
        try:
            self._years(lines)
        except StudyError as error:
            lines += _questions(error, lines)
        return lines

    def _register(self) -> list[str]:
        preset, sections = self.choice.preset, self.sections
        lines, by = ["", "[register]"], ["sex"]
        if preset:
            lines.append(assumed("preset", preset, "from the names of the columns"))
        has_codes = "diagnoses" in sections and self._has_icd_codes(sections["diagnoses"])
        if has_codes and "coding" not in sections["diagnoses"].file.fields:
            coding, reason = _coding(sections["diagnoses"], preset)
            lines.append(
                setting("coding", coding, f"{'ASSUMED' if coding else 'DECIDE:'} {reason}")
            )
        lines.append(
            remarked("# exclude_impossible = true", "count impossible rows, and do not stop")
        )
        outcome = "death"
        for role, section in sections.items():
            lines += ["", f"[register.{role}]", *section.lines(is_preset=preset == "omop")]
            if role == "persons" and section.table and not has_codes and "deaths" not in sections:
                outcome, dating = section.outcome()
                lines += dating
            elif role == "population":
                lines.append(assumed("counted", "mean", 'or "year_end", for counts at 31 December'))
            elif role == "exposures":
                by += (section.factors or section.others)[:1]
                lines.append(
                    assumed("lag_days", 1, "so that an event on the first day is unexposed")
                )
        if outcome != "death":
            lines += ["", f"[sites.{outcome}]", setting("date", f"{outcome}_date")]
        cells = self._cells("who29" if has_codes else outcome, by)
        return [*lines, "", *self._window(lines, cells), *cells]

    def _has_icd_codes(self, tumours: TableSection) -> bool:
        """False if most of OMOP's source values are SNOMED's numbers, which no site can match."""
        if self.choice.preset != "omop":
            return True
        column = next(n for n in tumours.file.names if squeezed(n) == "conditionsourcevalue")
        return tumours.share_like(column, "^[0-9]{6}") < 0.5

    def _cells(self, sites: str, by: list[str]) -> list[str]:
        if sites == "who29":
            reason = 'or a list, such as ["breast", "colon"]'
        elif "diagnoses" in self.sections:
            reason = "since the conditions have no ICD codes"
        else:
            reason = "to be the outcome"
        lines = ["", "[cells]", assumed("sites", sites, reason)]
        if "persons" in self.sections and sites == "who29":
            others = "or all_tumours, first_ever, first_except_nmsc, aggregate"
            lines.append(setting("definitions", ["site_specific"], others))
        persons = self.sections.get("persons")
        offered = (
            persons.factors[:8] if persons and persons.table and not self.choice.preset else []
        )
        more = f"such as {', '.join(offered)}" if offered else "of the table that has sex"
        return [
            *lines,
            assumed("by", by, f"or other columns {more}"),
            remarked("# age = [0, 25, 45, 65, 85]", "lower bounds; the default is 0, 5, ... 85"),
            remarked("# period = 5", "width in years; the default is 1"),
        ]

    def _window(self, register: list[str], cells: list[str]) -> list[str]:
        # Put stand-ins for an undecided coding or outcome, so that the years can still be found.
        trial = "\n".join([*register, *_TRIAL_WINDOW, *cells])
        trial = re.sub(r"(?m)^# (derive\.\w+_date) = .*", r'\1 = "CAST(NULL AS DATE)"', trial)
        try:
            first, last, what = self._years([trial.replace('coding = ""', 'coding = "icd9"')])
        except StudyError as error:
            return [
                "[follow_up]",
                *_questions(error, register),
                *comment("DECIDE: the first and last day that the register covers."),
                *(f"# {line}" for line in _TRIAL_WINDOW[1:]),
            ]
        return [
            "[follow_up]",
            remarked(f"start = {first}-01-01", f"ASSUMED from the years that have {what}"),
            remarked(f"end = {last}-12-31", "ASSUMED too; the last day at risk"),
        ]

    def _years(self, lines: list[str]) -> tuple[int, int, str]:
        """Read the tables as a run would, and find the years that they cover."""
        spec = validated(Spec, tomllib.loads("\n".join(lines)), "")
        with self.backend.scope():
            compiled = compile_study(spec, self.backend, Needs(has_every_step=True))
            session = Session(spec, self.backend, Needs(has_every_step=True), compiled)
            session.check_rows(only_misreadings=True)
            if not spec.is_register:
                return compiled.grid.start.year, compiled.grid.end.year, "counts"
            what, spans = _spans(spec, self.sections)
            union = " UNION ALL ".join(
                f"SELECT min({low}) AS low, max(CASE WHEN {high} < 2200 THEN {high} END) AS high "
                f"FROM input_{role} WHERE left_out IS NULL"
                for role, low, high in spans
            )
            found = self.backend.answer(compiled.plan, parse_step(union))
        first, last = found["low"].max(), found["high"].min()
        if pd.isna(first) or pd.isna(last) or first > last:
            raise StudyError("no year has both events and people to count.")
        return int(first), int(last), what

    def _rates(self) -> list[str]:
        lines = ["", "[[analysis]]", setting("name", "rates", "writes rates.csv")]
        lines += [setting("kind", "rates"), '# by = ["sex"]']
        lines.append(
            remarked('# standard = "world_segi_1966"', "age-standardised in place of crude")
        )
        if any(section.has_unknown_ages for section in self.sections.values()):
            lines.append(assumed("unknown_age", "redistribute", 'as IARC does; or "exclude"'))
        return lines

    def _sir(self) -> list[str]:
        if not self.choice.reference:
            return []
        keys = TableSection(self.choice.reference, self.backend).reference_lines(
            self.choice.denominator
        )
        heading = remarked("[[analysis]]", "ASSUMED to be wanted, since there are reference rates")
        other = 'For the net survival of patients against a life table, use kind = "survival".'
        return ["", *comment(other), heading, setting("name", "sir"), setting("kind", "sir"), *keys]


def _questions(error: StudyError, lines: Sequence[str]) -> list[str]:
    """An error as DECIDE comments, unless the draft already asks for a missing file or column."""
    if any(re.match(r"# (source|columns\.\w+) = ", line) for line in lines):
        return []
    return [line for cause in str(error).splitlines() for line in comment(f"DECIDE: {cause}")]


def _spans(
    spec: Spec, sections: Mapping[str, TableSection]
) -> tuple[str, list[tuple[str, str, str]]]:
    """Where the study's years come from: a word for the draft's comment, and for each table that
    limits them, its role and the SQL for a row's first and last year."""
    fields = sections["persons"].file.fields if "persons" in sections else {}
    if spec.uses_codes:
        what, spans = "events", [("diagnoses", "year(diagnosis_date)", "year(diagnosis_date)")]
    elif {"entry_date", "exit_date"} <= fields.keys():
        what, spans = "follow-up", [("persons", "year(entry_date)", "year(exit_date)")]
    elif "exit_date" in fields:
        what, spans = "exits", [("persons", "year(exit_date)", "year(exit_date)")]
    elif spec.tables.preset == "omop":
        what, spans = "observation", [("residence", "year(start_date)", "year(end_date)")]
    else:
        what, spans = "deaths", [("persons", "year(death_date)", "year(death_date)")]
    if not spec.tables.persons:
        spans.append(("population", "period", "last_year"))
    return what, spans


def _coding(tumours: TableSection, preset: str | None) -> tuple[str, str]:
    """The likeliest coding of the diagnoses, or "" if it is unclear, and the reason to show."""
    fields = tumours.file.fields
    if "code" not in fields:
        return "icd7_sweden" if preset == "sweden" else "icd10", "as the usual one"
    code, reason = fields["code"], "from the name of the column"
    if re.search("topo|icdo3|primarysite", squeezed(code)) and "morphology" in fields:
        return "icdo3", reason
    if named := re.search("icdo?(10|9|8|7)", squeezed(code)):
        swedish = "; Sweden's ICD-7 is icd7_sweden" if named[1] == "7" else ""
        return f"icd{named[1]}", reason + swedish
    if tumours.share_like(code, "^[0-9]") > 0.5:
        return "", "the codes may be icd9, icd8, icd7 or icd7_sweden"
    has_own_codes = tumours.share_like(code, "^[Cc](4[356]|8[1-9]|9)|^[Dd][0-4]") > 0
    if column_for("morphology", tumours.file.names) and not has_own_codes:
        return "icdo3", "from the morphology, with no code above C80"
    return "icd10", "from the codes; ICD-O-3 topography looks the same, and is icdo3"

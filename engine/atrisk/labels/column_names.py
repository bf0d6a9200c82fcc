"""The names under which other people's tables hold each of atrisk's columns."""

import re
from collections.abc import Collection

# For each of atrisk's columns, patterns for its other names, separated by spaces and with the
# likeliest first. They are matched against `squeezed` names.
_NAMES = {
    "person_id": r"(p\d+)?lopnr(personnr)? [kv]?pnr kcprnr cpr patientid(number)? "
    r"(subj(ect)?|study|participant|worker)(id|no|number) pat pid\d* id",
    "sex": "gender c?k[oöø]e?n kj[oø]nn csex sexe sexo sesso geschlecht geslacht sukupuoli "
    "(sex|gender)(code|atbirth)",
    "birth_date": "dateofbirth dob born birth b(i)?date birthdat dobth foddat dfdsdato dfoddato "
    "f[oö]delsedatum f[oö]delse[aå]rm[aå]n f[oö]delse[aå]r",
    "birth_year": "yearofbirth yob",
    "birth_month": "monthofbirth mob",
    "birth_day": "dayofbirth",
    "death_date": "dateofdeath dod dodth died death dodsdatn? d[oö]dsdatum d?d[oø]e?ds?dato",
    "entry_date": "entry dateofentry doe entrydat (date|dt)(entry|in) pybegin indexdate",
    "exit_date": "exit dateofexit endoffollowup dox exitdat exdate (date|dt)(exit|out) dlo "
    "(dateof)?last(contact|seen|followup)(date)?",
    "diagnosis_date": "dateof(diagnosis|incidence) diadatn? d?diagnosedato diagnosisdatebest "
    "(dx|diag|incidence)date (date|dt)(dx|diag) doi dodx dgdate dx",
    "diagnosis_year": "yearofdiagnosis yoi diagnoseaar yydx (dx|diag)year",
    "diagnosis_month": "monthofdiagnosis moi mmdx",
    "code": r"c?icd10 icdo10 siteicd10o2 icd9 icd8 icd7 icd\d*(code)? diagnosis(code)? "
    "c?topo(graphy|3)? icdo3 topografiicdo3 primarysite site",
    "morphology": "morph(o|icd10o2)? cmorfo0?3 snomed3 histo(logy)? histologictypeicdo3 "
    "icdo3histbehav",
    "behaviour": "behavior beh(av)? behaviouricd10o2 behaviorcode(icdo3)? comportamiento",
    "start_date": "start from(date)? datefrom (begin|start)(dt|date)",
    "end_date": "end stop(date)? to(date)? dateto (end|stop)dt",
    "date": "(migration)?datum migrationdate",
    "direction": "posttyp",
    "period": "(calendar)?years? yr [aå]a?r jahr ann[eé]e a[nñ]o anno vuosi tid time(period)? "
    r"calendarperiod (cp|year|period)(cat|group|band|code) p",
    "age": r"age(group|band|unit|atdiagnosis|cat|grp|class)s? \w*yearagegroups singleyearages "
    r"agerecode.* [aå]lder alter edad ik[aä] a",
    "population": "pop(midyear)? meanpop numberofresidents folkm[aä]ngd indhold obsvalue count n",
    "events": "cases deaths observed count d",
    "person_years": "pyrs? pyears? py persontime exposure pop(ulation)? y",
    "rate": "mx (mortality|incidence|death)rate (pop)?haz(ard)?",
    "status": "vitalstatus exitstat vitstat? vs dead died death event fail(ure)? outcome",
}
_OUTCOME = re.compile(
    r"cause|icd|site|cancer|diagnos|disease|outcome|morph|histo|stage|entity|^minor$|^u?cod$"
)


def squeezed(name: str) -> str:
    """The name in lower case without separators: `Date_of Birth` becomes `dateofbirth`."""
    return re.sub(r"[\s_./-]+", "", name.lower())


def column_for(field: str, names: Collection[str]) -> str | None:
    """The one of a table's columns that is most likely to hold a field."""
    patterns = [squeezed(field), *_NAMES.get(field, "").split()]
    return next((n for p in patterns for n in names if re.fullmatch(p, squeezed(n))), None)


def names_an_outcome(name: str) -> bool:
    """Whether a column seems to say what the events are of, as `cause` or `ICD chapter` does."""
    return bool(_OUTCOME.search(squeezed(name)))

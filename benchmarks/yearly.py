"""What a registry's yearly statistics cost: prevalence, joinpoints, and the whole demo."""

from pathlib import Path

from measure import Register, agreement, atrisk, middle, prepare, run_study, swedish_study, verdict

_PREVALENCE = f"""
[[analysis]]
name = "prevalence"
kind = "prevalence"
by = ["sex"]
on = [{", ".join(f"{year}-12-31" for year in range(2000, 2011))}]
"""
# The same count for one site and day, written without atrisk.
_LIVING_WITH_COLON_CANCER = """
SELECT count(DISTINCT person_id)
FROM 'diagnoses.parquet' JOIN 'persons.parquet' USING (person_id)
JOIN 'residence.parquet' USING (person_id)
WHERE code LIKE 'C18%' AND greatest(diagnosis_date, start_date) <= DATE '2005-12-31'
    AND coalesce(least(death_date, end_date) > DATE '2005-12-31', TRUE)
"""
# Each site's rates turn twice, in years of its own, with noise of a Poisson count's size.
_SERIES = """
COPY (
    WITH means AS (
        SELECT *, (1 + site % 7) * (1 + age / 10)
            * exp(0.02 * least(period - 1980, site) - 0.03 * greatest(period - 2000 - site % 9, 0))
            AS mean
        FROM range(29) AS s (site), (VALUES ('female'), ('male')) AS x (sex),
            range(0, 90, 5) AS a (age), range(1971, 2021) AS p (period)
    )
    SELECT 'site_' || site AS site, sex, age, period, 250000 AS person_years,
        greatest(round(mean + sqrt(12 * mean) * (hash(means) % 1000 / 1000 - 0.5)), 0) AS events
    FROM means ORDER BY hash(means)
) TO 'series.csv'
"""
_TRENDS = """
[cells]
source = "series.csv"

[[analysis]]
name = "trends"
kind = "trend"
by = ["sex"]
standard = "europe_2013"
max_joinpoints = 5
"""


def prevalence(register: Register, work: Path) -> list[bool]:
    """What the prevalence of 29 sites on 11 dates, in five windows, adds to the Swedish study."""
    studies = [swedish_study(register.text) + more for more in ("", _PREVALENCE)]
    runs = [run_study(study, work, "--no-report") for study in studies * 3]
    plain, counted = middle(runs[::2]), middle(runs[1::2])
    print(f"  without: {plain}; with: {counted}")
    total = "site = 'colon' AND date = '2005-12-31' AND \"within\" IS NULL"
    ours = prepare(f"SELECT sum(cases) FROM 'out/prevalence.csv' WHERE {total}", work)
    theirs = prepare(_LIVING_WITH_COLON_CANCER, register.text)
    return [
        agreement("living with colon cancer in 2005", [int(ours)], [int(theirs)]),
        verdict("time relative to the study's", counted.seconds / plain.seconds, 1.5),
    ]


def joinpoints(_: Register, work: Path) -> list[bool]:
    """Up to five joinpoints in each of 58 standardised series of 50 years."""
    prepare(_SERIES, work)
    done = run_study(_TRENDS, work, "--no-report")
    searched = prepare("SELECT count(*) FROM 'out/trends_selection.csv' WHERE joinpoints = 5", work)
    return [
        agreement("series searched for five", [int(searched)], [58]),
        verdict("seconds", done.seconds, 20),
    ]


def registry(register: Register, work: Path) -> list[bool]:
    """`atrisk demo registry`, from the simulation to the report."""
    persons = max(register.scaled(2_000_000), 1000)
    done = atrisk("demo", "registry", "--persons", persons, "--out", work)
    print(f"  {persons:,} persons: {done}")
    return [verdict("seconds", done.seconds, 60)]

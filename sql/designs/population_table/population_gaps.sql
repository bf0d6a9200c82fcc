-- One row per year, stratum and age band for which the population table has no row, although the
-- stratum has a population or tumours elsewhere. A row with a population of 0 is no gap.
--
-- when: population_table and aggregate
-- stored: always
WITH strata AS (
    SELECT DISTINCT sex, stratum FROM population_time
),

wanted AS (
    SELECT DISTINCT y.year, a.age
    FROM years AS y
    CROSS JOIN age_bands AS a
),

entries AS (
    SELECT year, sex, stratum, age, 1 AS given, 0 AS events
    FROM population_time
    WHERE excluded IS NULL
    UNION ALL
    SELECT w.year, s.sex, s.stratum, w.age, 0 AS given, 0 AS events
    FROM strata AS s
    CROSS JOIN wanted AS w
    UNION ALL
    SELECT e.year, e.sex, e.stratum, e.age, 0 AS given, e.tumours AS events
    FROM event_counts AS e
    INNER JOIN definitions AS d ON e.definition = d.definition
    WHERE d.is_aggregate AND e.excluded IS NULL
)

SELECT
    year,
    sex,
    stratum,
    age,
    sum(events) > 0 AS has_events,
    sex = 'unknown' OR stratum IS NULL AS is_unknown,
    concat_ws(', ', year, sex, stratum, 'age ' || CAST(age AS VARCHAR)) AS label
FROM entries
GROUP BY year, sex, stratum, age
HAVING sum(given) = 0

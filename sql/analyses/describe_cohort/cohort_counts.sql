-- One row per cell in which anyone has their first day at risk, with the number of those persons.
-- `aggregate` follows no persons, and has no rows.
--
-- when: persons
-- factors: named
WITH entries AS (
    SELECT m.site, m.definition, m.sex, m.stratum, a.age, y.period, sum(m.persons) AS persons
    FROM cohort_members AS m
    CROSS JOIN study AS s
    INNER JOIN age_bands AS a
        ON least(age_on(m.birth_date, m.first_day), s.top_age) = a.completed_years
    INNER JOIN years AS y ON year(m.first_day) = y.year
    GROUP BY m.site, m.definition, m.sex, m.stratum, a.age, y.period
),

-- On the fast route, a row with no site or no definition holds for every one.
placed AS (
    SELECT s.site, d.definition, e.sex, e.stratum, e.age, e.period, e.persons
    FROM entries AS e
    INNER JOIN definitions AS d ON coalesce(e.definition, d.definition) = d.definition
    INNER JOIN sites AS s ON coalesce(e.site, s.site) = s.site AND coalesce(s.sex, e.sex) = e.sex
    WHERE NOT d.is_aggregate
)

SELECT site, definition, sex, stratum, age, period, CAST(sum(persons) AS BIGINT) AS persons
FROM placed
GROUP BY site, definition, sex, stratum, age, period
HAVING sum(persons) > 0

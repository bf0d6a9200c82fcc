-- One row per person, site and definition with any time at risk: their factors on their first day
-- at risk, and all their days at risk added up. `persons` is the number that the row stands for.
--
-- when: persons
-- replaced: by speed/cohort_less_stopped_time
WITH totals AS (
    SELECT person_id, site, definition, min(first_day) AS first_day, sum(days) AS days
    FROM time_at_risk
    GROUP BY person_id, site, definition
)

SELECT
    t.site, t.definition, t.sex, t.stratum, t.birth_date, o.origin, t.first_day,
    CAST(x.days AS INTEGER) AS days,
    1 AS persons
FROM time_at_risk AS t
INNER JOIN totals AS x
    ON
        t.person_id = x.person_id
        AND t.site = x.site
        AND t.definition = x.definition
        AND t.first_day = x.first_day
INNER JOIN origins AS o ON t.person_id = o.person_id

-- One row per person and unbroken residence, as in `person_residence`, less its washout.
--
-- A residence that ends within its washout counts as none, so leaving it is no emigration. If all
-- the earlier ones are such, `previous_end` is the day before birth.
-- `origin` is that of 3_cohort/origins, and `headcount` is for the fast route.
--
-- when: resident_years or matching
-- replaces: person_residence
WITH emigrations AS (
    SELECT t.person_id, t.end_date, max(earlier.end_date) AS previous_end
    FROM stays AS t
    INNER JOIN stays AS earlier ON t.person_id = earlier.person_id AND t.end_date > earlier.end_date
    WHERE t.previous_end IS NOT NULL AND earlier.settled_on <= earlier.end_date
    GROUP BY t.person_id, t.end_date
)

SELECT
    t.person_id, t.sex, t.stratum, t.birth_date, t.death_date, t.entry_date, t.exit_date,
    coalesce(t.cohort_date, t.entry_date) AS latency_from,
    t.settled_on AS resident_from,
    t.end_date AS resident_to,
    CASE
        WHEN t.previous_end IS NOT NULL THEN coalesce(e.previous_end, t.birth_date - 1)
    END AS previous_end,
    greatest(
        t.birth_date, coalesce(t.cohort_date, t.entry_date, a.arrival_date, s.start_date)
    ) AS origin,
    1 AS headcount
FROM stays AS t
CROSS JOIN study AS s
LEFT JOIN emigrations AS e ON t.person_id = e.person_id AND t.end_date = e.end_date
LEFT JOIN arrivals AS a ON t.person_id = a.person_id

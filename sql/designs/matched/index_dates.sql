-- One row per exposed person, with their index date.
--
-- With `entry_after` it is the day of their first such diagnosis, and they enter on the next. With
-- `entry` it is that date, and they enter on it. With both, it is the day before the later entry.
--
-- when: matching
-- stored: always
WITH entries AS (
    SELECT d.person_id, min(d.diagnosis_date) + 1 AS entry_date
    FROM coded_diagnoses AS d
    INNER JOIN code_sites AS c ON d.code_id = c.code_id
    INNER JOIN index_sites AS i ON c.site = i.site
    GROUP BY d.person_id
    UNION ALL
    SELECT p.person_id, p.cohort_date AS entry_date
    FROM screened_persons AS p
    CROSS JOIN study AS s
    WHERE s.has_own_entry AND p.left_out IS NULL AND p.cohort_date IS NOT NULL
),

latest AS (
    SELECT person_id, max(entry_date) AS entry_date, count(*) AS dates
    FROM entries
    GROUP BY person_id
)

SELECT l.person_id, l.entry_date - CASE WHEN s.has_index_entry THEN 1 ELSE 0 END AS index_date
FROM latest AS l
CROSS JOIN study AS s
WHERE l.dates = CASE WHEN s.has_own_entry AND s.has_index_entry THEN 2 ELSE 1 END

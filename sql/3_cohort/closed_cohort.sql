-- One row per row of the persons table. A closed cohort is those who, on the study's first day,
-- are alive and resident, and have entered but not exited.
--
-- when: closed
-- otherwise: index_cohort
WITH residents AS (
    SELECT DISTINCT r.person_id
    FROM residence AS r
    CROSS JOIN study AS s
    WHERE s.start_date BETWEEN r.start_date AND r.end_date
)

SELECT
    p.* REPLACE (
        coalesce(p.left_out, CASE
            WHEN
                p.birth_date > s.start_date OR p.entry_date > s.start_date
                OR p.death_date < s.start_date OR p.exit_date < s.start_date
                OR (r.person_id IS NULL AND s.has_residence)
                THEN 'not_in_cohort'
        END) AS left_out
    )
FROM index_cohort AS p
CROSS JOIN study AS s
LEFT JOIN residents AS r ON p.person_id = r.person_id

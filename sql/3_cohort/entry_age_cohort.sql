-- One row per row of the persons table, with the band of their age at entry.
--
-- Those who enter younger or older than the study allows are left out.
--
-- when: entry_age
-- otherwise: censored_cohort
WITH ages AS (
    -- The checks read this step while an id may still be repeated, so each id is given one row.
    -- `entry_age_bands` ends at 130.
    SELECT person_id, least(max(age_on(birth_date, origin)), 130) AS age
    FROM origins
    WHERE birth_date IS NOT NULL
    GROUP BY person_id
)

SELECT
    p.* REPLACE (
        coalesce(p.left_out, CASE WHEN b.age IS NULL THEN 'age_at_entry' END) AS left_out
    ),
    b.age AS by_age_at_entry
FROM censored_cohort AS p
LEFT JOIN ages AS e ON p.person_id = e.person_id
LEFT JOIN entry_age_bands AS b ON e.age = b.completed_years

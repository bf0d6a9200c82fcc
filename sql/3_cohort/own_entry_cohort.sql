-- One row per row of the persons table. The cohort is those with a date of entry, `cohort_date`.
--
-- They enter on that day, or when the register first covers them if that is later.
--
-- when: own_entry
-- otherwise: screened_persons
SELECT
    p.* REPLACE (
        greatest(p.cohort_date, coalesce(p.entry_date, p.cohort_date)) AS entry_date,
        coalesce(p.left_out, CASE
            WHEN p.cohort_date IS NULL OR p.cohort_date > p.exit_date THEN 'not_in_cohort'
        END) AS left_out
    )
FROM screened_persons AS p

-- One row per row of the persons table. The cohort is those with a date in the column that the
-- study names as their entry, and they enter on it, or when the register first covers them.
SELECT
    p.* REPLACE (
        greatest(p.cohort_date, coalesce(p.entry_date, p.cohort_date)) AS entry_date,
        coalesce(p.left_out, CASE
            WHEN p.cohort_date IS NULL OR p.cohort_date > p.exit_date THEN 'not_in_cohort'
        END) AS left_out
    )
FROM input_persons_before_own_entry AS p

-- One row per person and unbroken residence that bears on the study. Each person has one row with
-- no `previous_end`. Someone with no limiting spell is as good as resident for life.
-- A row stands for `headcount` persons: one here, and more in `pooling/`.
SELECT
    p.person_id,
    p.sex,
    p.stratum,
    p.birth_date,
    p.death_date,
    p.entry_date,
    p.exit_date,
    coalesce(p.cohort_date, p.entry_date) AS own_entry,
    coalesce(r.start_date, p.birth_date) AS resident_from,
    coalesce(r.end_date, DATE '9999-12-31') AS resident_to,
    r.previous_end,
    coalesce(d.diagnoses, 0) AS diagnoses,
    1 AS headcount
FROM input_persons AS p
LEFT JOIN limiting_spells AS r ON p.person_id = r.person_id
LEFT JOIN diagnosis_counts AS d ON p.person_id = d.person_id
WHERE p.left_out IS NULL

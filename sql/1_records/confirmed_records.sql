-- One row per row of `condition_records`. Those from before their condition begins are left out.
--
-- when: occurrences
-- otherwise: condition_records
SELECT
    r.* REPLACE (
        coalesce(r.left_out, CASE
            WHEN c.occurrence > 1 AND coalesce(r.on_day < o.on_day, TRUE) THEN 'before_occurrence'
        END) AS left_out
    )
FROM condition_records AS r
INNER JOIN conditions AS c ON r.condition = c.condition
LEFT JOIN onsets AS o ON r.person_id = o.person_id AND r.condition = o.condition

-- One row per person and condition that needs more than one record, with the day that it begins.
--
-- With `occurrence = 2` that is the second day with a record, in whichever table or column. It is
-- never the first, since on that day nobody could know that a second would follow.
--
-- when: occurrences
-- stored: always
WITH numbered AS (
    SELECT
        r.person_id, r.condition, r.on_day, c.occurrence,
        dense_rank() OVER (PARTITION BY r.person_id, r.condition ORDER BY r.on_day) AS day_number
    FROM condition_records AS r
    INNER JOIN conditions AS c ON r.condition = c.condition
    WHERE r.left_out IS NULL AND c.occurrence > 1
)

SELECT DISTINCT person_id, condition, on_day FROM numbered WHERE day_number = occurrence

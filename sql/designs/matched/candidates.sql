-- One row per period of `matchable_time`, on a numbered `line` among those who are alike in
-- `matching.on`. A missing value is alike only to another.
--
-- The lines follow `first_day` and the ids as text, whatever the engine and the order of rows.
-- A person has at most one line that holds any one day. `index_date` is their own, if any.
--
-- when: matching
-- stored: always
SELECT
    t.person_id, t.matched_on, t.first_day, t.last_day, i.index_date,
    CAST(row_number() OVER (
        PARTITION BY t.matched_on ORDER BY t.first_day, CAST(t.person_id AS VARCHAR)
    ) AS INTEGER) AS line
FROM matchable_time AS t
LEFT JOIN index_dates AS i ON t.person_id = i.person_id
WHERE t.first_day <= t.last_day

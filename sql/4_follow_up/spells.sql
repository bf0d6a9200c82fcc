-- One row per unbroken residence: spells that overlap, nest or touch are merged.
-- `previous_end` is the last day of the person's residence before this one.
--
-- Spells of 1990-01-01 to 2004-12-31 and of 2005-01-01 onwards are one. Had the second begun on
-- 2005-01-02, they would be two, and the person would have emigrated on 2004-12-31.
--
-- when: persons
-- replaced: by speed/spells_of_movers
WITH reach AS (
    SELECT
        person_id,
        start_date,
        max(end_date) OVER (
            PARTITION BY person_id
            ORDER BY start_date, end_date
            ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING
        ) AS previous_end,
        max(end_date) OVER (PARTITION BY person_id) AS final_end
    FROM residence
)

-- A row that starts after a gap begins a residence, which lasts until the next gap.
SELECT
    person_id,
    start_date,
    coalesce(
        lead(previous_end) OVER (PARTITION BY person_id ORDER BY start_date), final_end
    ) AS end_date,
    previous_end
FROM reach
WHERE previous_end IS NULL OR previous_end < start_date - 1

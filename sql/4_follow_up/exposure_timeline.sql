-- One row per person with a named exposure and part of the study in which none of them changes.
--
-- It has a column for each exposure, with the number of its level.
--
-- when: named_exposures
-- stored: always
WITH changes AS (
    SELECT c.person_id, c.factor, greatest(c.on_day, s.start_date) AS first_day, c.change
    FROM exposure_changes AS c
    CROSS JOIN study AS s
    WHERE c.on_day <= s.end_date
    UNION ALL
    SELECT c.person_id, c.factor, s.start_date AS first_day, 0 AS change
    FROM covered_spells AS c
    CROSS JOIN study AS s
    WHERE c.is_first
),

daily AS (
    SELECT
        person_id, first_day,
        sum(CASE WHEN factor = 'NAME' THEN change ELSE 0 END) AS each_exposure
    FROM changes
    GROUP BY person_id, first_day
)

SELECT
    d.person_id,
    d.first_day,
    coalesce(lead(d.first_day) OVER own - 1, s.end_date) AS last_day,
    CAST(sum(d.each_exposure) OVER own AS INTEGER) AS each_exposure
FROM daily AS d
CROSS JOIN study AS s
WINDOW own AS (PARTITION BY d.person_id ORDER BY d.first_day)

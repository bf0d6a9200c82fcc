-- One row per unbroken spell of a person at one level of exposure, moved later by the lag.
--
-- Rows of the same level that overlap or touch are merged, as in `spells`. Spells of different
-- levels must not overlap: `next_start` lets the checks find those that do.
--
-- when: exposures
-- stored: always
WITH spans AS (
    SELECT
        x.person_id,
        x.exposure,
        anniversary(x.start_date, s.lag_years) + s.lag_days AS first_day,
        -- It is the day after the last that is moved, so that spells which touch still do.
        anniversary(least(x.end_date, s.end_date) + 1, s.lag_years) + s.lag_days - 1 AS last_day
    FROM screened_exposures AS x
    CROSS JOIN study AS s
    WHERE x.left_out IS NULL AND x.start_date <= s.end_date
),

reach AS (
    SELECT
        person_id,
        exposure,
        first_day,
        max(last_day) OVER (
            PARTITION BY person_id, exposure
            ORDER BY first_day, last_day
            ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING
        ) AS previous_end,
        max(last_day) OVER (PARTITION BY person_id, exposure) AS final_end
    FROM spans
    WHERE first_day <= last_day
),

merged AS (
    SELECT
        person_id,
        exposure,
        first_day,
        coalesce(
            lead(previous_end) OVER (PARTITION BY person_id, exposure ORDER BY first_day), final_end
        ) AS last_day
    FROM reach
    WHERE previous_end IS NULL OR previous_end < first_day - 1
)

SELECT
    person_id,
    exposure,
    first_day,
    last_day,
    lead(first_day) OVER (PARTITION BY person_id ORDER BY first_day, last_day) AS next_start
FROM merged

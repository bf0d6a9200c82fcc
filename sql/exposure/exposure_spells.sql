-- One row per unbroken spell of a person at one level of exposure, moved later by the lag.
-- Rows of the same level that overlap or touch are merged. Spells of different levels must not
-- overlap: `next_start` shows where they do.
WITH lagged AS (
    SELECT
        x.person_id,
        x.exposure,
        make_date(
            CAST(year(x.start_date) AS INTEGER) + s.lag_years,
            CAST(month(x.start_date) AS INTEGER),
            1
        ) + CAST(day(x.start_date) - 1 + s.lag_days AS INTEGER) AS first_day,
        -- The day after the last, so that spells which touch still do once they are moved.
        least(coalesce(x.end_date, s.end_date), s.end_date) + 1 AS ends_before
    FROM input_exposures AS x
    CROSS JOIN study AS s
    WHERE x.left_out IS NULL AND x.start_date <= s.end_date
),

spans AS (
    SELECT
        l.person_id,
        l.exposure,
        l.first_day,
        make_date(
            CAST(year(l.ends_before) AS INTEGER) + s.lag_years,
            CAST(month(l.ends_before) AS INTEGER),
            1
        ) + CAST(day(l.ends_before) - 2 + s.lag_days AS INTEGER) AS last_day
    FROM lagged AS l
    CROSS JOIN study AS s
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

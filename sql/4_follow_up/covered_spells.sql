-- One row per person, named exposure and unbroken spell of it, with grace added and moved by the
-- lag.
--
-- A dispensing on 1 March that covers 30 days covers 1 to 30 March. With 10 days of grace and a lag
-- of 1, it is current from 2 March to 10 April. Spells that overlap or touch are merged, so that
-- nothing is saved up. Only the first day matters to the form `ever`.
--
-- when: named_exposures
-- stored: always
WITH covered AS (
    SELECT
        h.person_id, x.factor, h.on_day AS start_date,
        h.on_day + coalesce(x.days, h.days) - 1 AS end_date
    FROM history AS h
    INNER JOIN exposure_rules AS x ON h.condition = x.condition
    WHERE coalesce(x.days, h.days) IS NOT NULL
    UNION ALL
    -- An imputed date moves just far enough for the start not to come after the end.
    SELECT
        person_id, factor, least(start_date, end_date_latest) AS start_date,
        greatest(coalesce(end_date, DATE '9999-12-31'), least(start_date, end_date_latest))
            AS end_date
    FROM spell_rows
    WHERE left_out IS NULL AND fault IS NULL
),

spans AS (
    SELECT
        c.person_id,
        c.factor,
        c.start_date + x.lag_days AS first_day,
        least(c.end_date, s.end_date) + x.grace_days + x.lag_days AS last_day
    FROM covered AS c
    INNER JOIN exposure_rules AS x ON c.factor = x.factor
    CROSS JOIN study AS s
    WHERE c.start_date <= s.end_date
),

reach AS (
    SELECT
        person_id,
        factor,
        first_day,
        max(last_day) OVER (
            PARTITION BY person_id, factor
            ORDER BY first_day, last_day
            ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING
        ) AS previous_end,
        max(last_day) OVER (PARTITION BY person_id, factor) AS final_end
    FROM spans
)

SELECT
    person_id,
    factor,
    first_day,
    coalesce(
        lead(previous_end) OVER (PARTITION BY person_id, factor ORDER BY first_day), final_end
    ) AS last_day,
    previous_end IS NULL AS is_first
FROM reach
WHERE previous_end IS NULL OR previous_end < first_day - 1

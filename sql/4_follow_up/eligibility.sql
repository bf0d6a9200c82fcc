-- One row per row of `person_residence`, with the first and last day on which the person could be
-- at risk if resident. A limit that is NULL does not apply.
--
-- Latency counts from the person's `latency_from` or, if they have none, from the study's start.
-- With entry on 2000-03-10 and a latency of one year, the first day at risk is 2001-03-10.
-- With `max_age` 84, the last day at risk is the day before the 85th birthday.
--
-- when: persons
WITH limits AS (
    SELECT
        p.*,
        coalesce(p.entry_date, p.birth_date) AS entered_on,
        CASE
            WHEN s.has_latency
                THEN
                    anniversary(coalesce(p.latency_from, s.start_date), s.latency_years)
                    + s.latency_days
            ELSE CAST(NULL AS DATE)
        END AS after_latency,
        CASE
            WHEN s.min_age = 0 THEN p.birth_date ELSE anniversary(p.birth_date, s.min_age)
        END AS in_ages_from,
        CASE
            WHEN s.max_age IS NULL THEN CAST(NULL AS DATE)
            ELSE anniversary(p.birth_date, s.max_age + 1) - 1
        END AS in_ages_to
    FROM person_residence AS p
    CROSS JOIN study AS s
)

SELECT
    l.*,
    greatest(s.start_date, l.entered_on, l.after_latency, l.in_ages_from) AS eligible_from,
    least(s.end_date, l.death_date, l.exit_date, l.in_ages_to) AS eligible_to
FROM limits AS l
CROSS JOIN study AS s

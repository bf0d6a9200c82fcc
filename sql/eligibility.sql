-- One row per row of `resident_lives`: the first and last day on which the person could be at risk,
-- residence aside. An anniversary is counted from the first of its month, so 29 February falls on
-- 1 March in common years. A missing death, entry or exit sets no limit.
-- Latency counts from a person's `own_entry` or, if they have none, from the study's start.
WITH limits AS (
    SELECT
        p.*,
        coalesce(p.death_date, DATE '9999-12-31') AS alive_to,
        coalesce(p.entry_date, p.birth_date) AS entered_on,
        coalesce(p.exit_date, DATE '9999-12-31') AS exited_on,
        CASE
            WHEN NOT s.has_latency THEN coalesce(p.entry_date, p.birth_date)
            ELSE greatest(
                make_date(
                    CAST(year(coalesce(p.own_entry, s.start_date)) AS INTEGER) + s.latency_years,
                    CAST(month(coalesce(p.own_entry, s.start_date)) AS INTEGER),
                    1
                )
                + CAST(day(coalesce(p.own_entry, s.start_date)) - 1 + s.latency_days AS INTEGER),
                coalesce(p.entry_date, s.start_date)
            )
        END AS observed_from,
        CASE
            WHEN s.min_age = 0 THEN p.birth_date
            ELSE
                make_date(
                    CAST(year(p.birth_date) AS INTEGER) + s.min_age,
                    CAST(month(p.birth_date) AS INTEGER),
                    1
                ) + CAST(day(p.birth_date) - 1 AS INTEGER)
        END AS in_ages_from,
        CASE
            WHEN s.max_age IS NULL THEN DATE '9999-12-31'
            ELSE
                make_date(
                    CAST(year(p.birth_date) AS INTEGER) + s.max_age + 1,
                    CAST(month(p.birth_date) AS INTEGER),
                    1
                ) + CAST(day(p.birth_date) - 2 AS INTEGER)
        END AS in_ages_to
    FROM resident_lives AS p
    CROSS JOIN study AS s
)

SELECT
    l.person_id, l.sex, l.stratum, l.birth_date, l.diagnoses, l.headcount,
    l.resident_from, l.resident_to, l.previous_end,
    l.alive_to, l.entered_on, l.observed_from, l.exited_on, l.in_ages_from, l.in_ages_to,
    greatest(s.start_date, l.observed_from, l.in_ages_from) AS eligible_from,
    least(s.end_date, l.alive_to, l.exited_on, l.in_ages_to) AS eligible_to
FROM limits AS l
CROSS JOIN study AS s

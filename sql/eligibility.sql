-- One row per person: the first and last day on which they could be at risk, residence aside.
-- An anniversary is counted from the first of its month, so 29 February falls on 1 March in
-- common years. A missing death, entry or exit sets no limit.
WITH limits AS (
    SELECT
        p.person_id,
        p.sex,
        p.stratum,
        p.birth_date,
        coalesce(p.death_date, DATE '9999-12-31') AS alive_to,
        coalesce(p.entry_date, p.birth_date) AS entered_on,
        coalesce(p.exit_date, DATE '9999-12-31') AS exited_on,
        CASE
            WHEN s.latency_years = 0 AND s.latency_days = 0
                THEN coalesce(p.entry_date, p.birth_date)
            ELSE
                make_date(
                    CAST(year(coalesce(p.entry_date, s.start_date)) AS INTEGER) + s.latency_years,
                    CAST(month(coalesce(p.entry_date, s.start_date)) AS INTEGER),
                    1
                )
                + CAST(day(coalesce(p.entry_date, s.start_date)) - 1 + s.latency_days AS INTEGER)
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
        END AS in_ages_to,
        s.start_date,
        s.end_date
    FROM persons AS p
    CROSS JOIN study AS s
)

SELECT
    person_id,
    sex,
    stratum,
    birth_date,
    alive_to,
    entered_on,
    observed_from,
    exited_on,
    in_ages_from,
    in_ages_to,
    greatest(start_date, observed_from, in_ages_from) AS first_day,
    least(end_date, alive_to, exited_on, in_ages_to) AS last_day
FROM limits

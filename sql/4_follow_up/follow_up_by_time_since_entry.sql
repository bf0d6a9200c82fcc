-- One row per piece of follow-up within one band of time since entry.
--
-- A band starts on the same day of the month as entry did or, in a month too short for that, on the
-- first of the next. Six months after 31 August is 1 March.
--
-- when: since_entry
-- otherwise: follow_up_by_timeline
WITH month_numbers AS (
    SELECT
        o.person_id,
        b.since_entry,
        CAST(day(o.origin) - 1 AS INTEGER) AS days_in,
        -- The band's first month, counted from January of the year 0.
        CAST(12 * year(o.origin) + month(o.origin) - 1 + b.months AS INTEGER) AS n
    FROM origins AS o
    CROSS JOIN since_entry_bands AS b
),

starts AS (
    SELECT
        person_id,
        since_entry,
        least(
            make_date(CAST((n - n % 12) / 12 AS INTEGER), n % 12 + 1, 1) + days_in,
            make_date(CAST((n + 1 - (n + 1) % 12) / 12 AS INTEGER), (n + 1) % 12 + 1, 1)
        ) AS first_day
    FROM month_numbers
),

bands AS (
    SELECT
        person_id,
        since_entry,
        first_day,
        coalesce(
            lead(first_day) OVER (PARTITION BY person_id ORDER BY first_day) - 1, DATE '9999-12-31'
        ) AS last_day
    FROM starts
)

SELECT
    f.* REPLACE (
        greatest(f.first_day, b.first_day) AS first_day,
        least(f.last_day, b.last_day) AS last_day,
        f.is_first AND b.first_day <= f.first_day AS is_first,
        f.is_cut OR b.last_day < f.last_day AS is_cut
    ),
    b.since_entry AS by_since_entry
FROM follow_up_by_timeline AS f
INNER JOIN bands AS b
    ON f.person_id = b.person_id AND f.last_day >= b.first_day AND f.first_day <= b.last_day

-- Events and person-time by age band and period, over any table with one row per interval at risk.
-- Both end days count, and `event` happens on the last. Time below the lowest age band or before
-- the first period is shown with an empty `age` or `period`.
CREATE MACRO person_time(
    intervals,
    born_on,
    at_risk_from,
    at_risk_to,
    event := 0,
    factors := CAST([] AS VARCHAR[]),
    ages := range(0, 90, 5),
    periods := NULL
) AS TABLE
WITH atrisk_rows AS (
    SELECT *, 0 AS atrisk_all FROM query_table(intervals)
),

given AS (
    SELECT
        struct_pack(*COLUMNS(list_append(factors, 'atrisk_all'))) AS by_factors,
        CAST(born_on AS DATE) AS birth_date,
        CAST(at_risk_from AS DATE) AS first_day,
        CAST(at_risk_to AS DATE) AS last_day,
        CAST(event AS DOUBLE) AS events
    FROM atrisk_rows
),

checked AS MATERIALIZED (
    SELECT by_factors, birth_date, first_day, last_day, events
    FROM given
    WHERE
        CASE
            WHEN birth_date IS NULL OR first_day IS NULL OR last_day IS NULL
                THEN error('person_time: a date is NULL; end open intervals with coalesce()')
            WHEN events IS NULL OR events < 0 OR events <> floor(events)
                THEN error('person_time: event must be true, false or a count, and not NULL')
            WHEN first_day < birth_date THEN error('person_time: an interval starts before birth')
            WHEN last_day < first_day THEN error('person_time: an interval ends before it starts')
            WHEN last_day - birth_date > 54000
                THEN error('person_time: an interval ends at an impossible age; use least()')
            ELSE TRUE
        END
),

endpoints AS (
    SELECT
        NULL AS site,
        NULL AS definition,
        NULL AS sex,
        t.by_factors,
        t.birth_date,
        CASE e.sign WHEN 1 THEN t.first_day ELSE t.last_day + 1 END AS on_day,
        e.sign AS weight
    FROM checked AS t
    CROSS JOIN (VALUES (1), (-1)) AS e (sign)
),

all_years AS (
    SELECT CAST(unnest(generate_series(min(year(first_day)), max(year(last_day)))) AS INTEGER) AS n
    FROM checked
),

years AS (
    SELECT
        n AS year,
        list_max(list_filter(coalesce(periods, [n]), lambda start: start <= n)) AS period,
        dayofyear(make_date(n, 12, 31)) - 365 AS leap_day
    FROM all_years
),

age_bands AS (
    SELECT r.n AS completed_years, list_max(list_filter(ages, lambda start: start <= r.n)) AS age
    FROM range(151) AS r (n)
),

person_residence AS (
    SELECT birth_date FROM checked
),

-- include: accrued_days
parts AS (
    SELECT by_factors, age, period, 0 AS events, days FROM accrued_days
    UNION ALL
    SELECT t.by_factors, a.age, y.period, t.events, 0 AS days
    FROM checked AS t
    INNER JOIN years AS y ON year(t.last_day) = y.year
    INNER JOIN age_bands AS a ON age_on(t.birth_date, t.last_day) = a.completed_years
),

sums AS (
    SELECT
        unnest(by_factors),
        CAST(age AS INTEGER) AS age,
        CAST(period AS INTEGER) AS period,
        CAST(sum(events) AS BIGINT) AS events,
        CAST(sum(days) AS BIGINT) AS person_days,
        sum(days) / 365.25 AS person_years
    FROM parts
    GROUP BY by_factors, age, period
    HAVING sum(days) > 0
)

SELECT * EXCLUDE (atrisk_all) FROM sums ORDER BY ALL ASC NULLS LAST

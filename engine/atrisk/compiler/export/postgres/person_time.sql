-- One interval's events and person-time by age band and period.
-- Both end days count, and `event` happens on the last. Time below the lowest age band or before
-- the first period is shown with an empty `age` or `period`.
CREATE FUNCTION person_time(
    born_on date,
    at_risk_from date,
    at_risk_to date,
    event anyelement DEFAULT 0,
    ages integer[] DEFAULT '{0,5,10,15,20,25,30,35,40,45,50,55,60,65,70,75,80,85}',
    periods integer[] DEFAULT NULL
) RETURNS TABLE (
    age integer, period integer, events bigint, person_days bigint, person_years double precision
)
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE ROWS 10 AS $$
DECLARE
    fault text := CASE
        WHEN born_on IS NULL OR at_risk_from IS NULL OR at_risk_to IS NULL
            THEN 'a date is NULL; end open intervals with coalesce()'
        WHEN event IS NULL OR CAST(event AS text) !~ '^(true|false|[0-9]+([.]0*)?)$'
            THEN 'event must be true, false or a count, and not NULL'
        WHEN at_risk_from < born_on THEN 'an interval starts before birth'
        WHEN at_risk_to < at_risk_from THEN 'an interval ends before it starts'
        WHEN at_risk_to > born_on + 54000 THEN 'an interval ends at an impossible age; use least()'
    END;
BEGIN
    IF fault IS NOT NULL THEN
        RAISE EXCEPTION 'person_time: %', fault USING ERRCODE = 'data_exception';
    END IF;
    RETURN QUERY
    WITH years AS (
        SELECT
            y.year,
            y.year - CAST(extract(YEAR FROM born_on) AS integer) AS new_age,
            -- Counted from the first of the month, 29 February is 1 March in common years.
            make_date(y.year, CAST(extract(MONTH FROM born_on) AS integer), 1)
            + CAST(extract(DAY FROM born_on) AS integer) - 1 AS birthday
        FROM generate_series(
            CAST(extract(YEAR FROM at_risk_from) AS integer),
            CAST(extract(YEAR FROM at_risk_to) AS integer)
        ) AS y (year)
    ),

    -- Each year is cut in two at the birthday.
    pieces AS (
        SELECT
            (SELECT max(a) FROM unnest(ages) AS a WHERE a <= h.exact_age) AS band,
            (SELECT max(p) FROM unnest(coalesce(periods, ARRAY[y.year])) AS p WHERE p <= y.year)
                AS first_year,
            greatest(h.first_day, at_risk_from) AS first_day,
            least(h.last_day, at_risk_to) AS last_day
        FROM years AS y
        CROSS JOIN LATERAL (
            VALUES
            (y.new_age - 1, make_date(y.year, 1, 1), y.birthday - 1),
            (y.new_age, y.birthday, make_date(y.year, 12, 31))
        ) AS h (exact_age, first_day, last_day)
    )

    SELECT
        band,
        first_year,
        sum(CASE WHEN last_day = at_risk_to THEN CAST(event AS integer) ELSE 0 END),
        sum(last_day - first_day + 1),
        sum(last_day - first_day + 1) / CAST(365.25 AS double precision)
    FROM pieces
    WHERE first_day <= last_day
    GROUP BY band, first_year
    ORDER BY min(first_day);
END
$$

-- One row per sex and kind of stay, with the number of `stays` and their eligible days.
-- A person with any such day has exactly one stay that has days and is not a return.
WITH kinds AS (
    SELECT
        t.sex,
        CAST(t.headcount AS BIGINT) AS headcount,
        date_diff('day', t.first_day, t.last_day) + 1 AS days,
        CASE
            WHEN t.present_from = DATE '9999-12-31' THEN 1
            WHEN t.first_day > t.last_day THEN 2
            WHEN t.is_return THEN 3
            WHEN t.first_day > s.start_date THEN 4
            WHEN t.present_from = s.start_date AND t.birth_date < s.start_date THEN 5
            ELSE 6
        END AS kind,
        date_diff('day', t.birth_date, t.last_day) > 45657 AS passes_125,
        t.is_censored
    FROM stays AS t
    CROSS JOIN study AS s
)

SELECT
    sex,
    CASE kind
        WHEN 1 THEN 'never_resident'
        WHEN 2 THEN 'no_days'
        WHEN 3 THEN 'return'
        WHEN 4 THEN 'after_start'
        WHEN 5 THEN 'opens_at_start'
        ELSE 'spans_start'
    END AS kind,
    kind > 2 AS has_days,
    passes_125,
    is_censored,
    CAST(sum(headcount) AS BIGINT) AS stays,
    sum(headcount * days) AS days
FROM kinds
GROUP BY sex, kind, passes_125, is_censored

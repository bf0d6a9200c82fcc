-- One row per day of the study's years. `day_offset` is the days of its year that precede it.
--
-- when: persons and fast
-- stored: always
WITH digits AS (
    SELECT d.n FROM (VALUES (0), (1), (2), (3), (4), (5), (6), (7), (8), (9)) AS d (n)
),

offsets AS (
    SELECT 100 * hundreds.n + 10 * tens.n + ones.n AS day_offset
    FROM digits AS hundreds
    CROSS JOIN digits AS tens
    CROSS JOIN digits AS ones
    WHERE hundreds.n < 4
)

SELECT make_date(y.year, 1, 1) + o.day_offset AS on_day, y.year, y.leap_day, o.day_offset
FROM years AS y
INNER JOIN offsets AS o ON o.day_offset < 365 + y.leap_day

-- One row per day of the study's years. `day_offset` is the days of its year that precede it.
WITH offsets AS (
    SELECT CAST(g.n AS INTEGER) AS day_offset FROM generate_series(0, 365) AS g (n)
)

SELECT make_date(y.year, 1, 1) + o.day_offset AS on_day, y.year, y.leap_day, o.day_offset
FROM years AS y
INNER JOIN offsets AS o ON o.day_offset < 365 + y.leap_day

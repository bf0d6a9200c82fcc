-- One row per calendar year, with its period and the share of its days that the study covers.
--
-- A period is named by its first year. `leap_day` is 1 in a leap year.
--
-- The values below are an example. A run has the study's own.
--
-- when: always
-- supplied: rows
SELECT
    CAST(t.year AS INTEGER) AS year,
    CAST(t.period AS INTEGER) AS period,
    CAST(t.leap_day AS INTEGER) AS leap_day,
    CAST(t.share AS DECIMAL(13, 12)) AS share
FROM (VALUES (2000, 2000, 1, 1), (2001, 2001, 0, 1)) AS t (year, period, leap_day, share)

-- One row per calendar year from the first diagnosis to the day after follow-up ends, with the
-- first year of its period of diagnosis. `leap_day` is 1 in a leap year.
--
-- The values below are an example. An analysis supplies its own.
--
-- when: patient_survival
SELECT
    CAST(y.year AS INTEGER) AS year,
    CAST(y.period AS INTEGER) AS period,
    CAST(y.leap_day AS INTEGER) AS leap_day
FROM (VALUES (2000, 2000, 1), (2001, 2000, 0), (2002, 2000, 0)) AS y (year, period, leap_day)

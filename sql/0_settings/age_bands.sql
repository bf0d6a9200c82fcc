-- One row per year of age up to `top_age`, with the first age of its band.
--
-- The values below are an example. A run has the study's own.
--
-- when: always
-- supplied: rows
SELECT CAST(t.completed_years AS INTEGER) AS completed_years, CAST(t.age AS INTEGER) AS age
FROM (VALUES (49, 49), (50, 50), (51, 51)) AS t (completed_years, age)

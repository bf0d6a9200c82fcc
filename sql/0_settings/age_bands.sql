-- One row per year of age up to `top_age`, with the first age of its band.
--
-- when: always
-- supplied: rows
SELECT CAST(t.exact_age AS INTEGER) AS exact_age, CAST(t.age AS INTEGER) AS age
FROM (VALUES (49, 49), (50, 50), (51, 51)) AS t (exact_age, age)

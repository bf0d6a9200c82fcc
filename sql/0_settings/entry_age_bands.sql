-- One row per age at which the study lets persons enter, with the first age of its band.
--
-- when: entry_age
-- supplied: rows
SELECT CAST(t.exact_age AS INTEGER) AS exact_age, CAST(t.age AS INTEGER) AS age
FROM (VALUES (49, 45), (50, 50)) AS t (exact_age, age)

-- One row per year of age, with the first age of its group at diagnosis, if it is in one.
--
-- The values below are an example. An analysis supplies its own.
--
-- when: patient_survival
SELECT CAST(a.completed_years AS INTEGER) AS completed_years, CAST(a.age AS INTEGER) AS age
FROM (VALUES (49, 45), (50, 45)) AS a (completed_years, age)

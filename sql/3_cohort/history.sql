-- One row per record of a condition that has begun, and per diagnosis of a site in
-- `recalled_sites`.
--
-- Covariates, exposures and censoring are made from these. A day may be here more than once.
--
-- when: records or recalled_sites
SELECT person_id, condition, on_day, days
FROM confirmed_records
WHERE left_out IS NULL
UNION ALL
SELECT d.person_id, s.condition, d.diagnosis_date AS on_day, CAST(NULL AS INTEGER) AS days
FROM coded_diagnoses AS d
INNER JOIN code_sites AS c ON d.code_id = c.code_id
INNER JOIN recalled_sites AS s ON c.site = s.site

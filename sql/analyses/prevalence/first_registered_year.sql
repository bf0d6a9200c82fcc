-- One row, with the first year for which the register is taken to have the diagnoses: that of its
-- earliest one, or the study's first if that is earlier.
--
-- when: persons
-- grouping: allowed
WITH earliest AS (
    SELECT min(t.diagnosis_date) AS diagnosis_date
    FROM placed_tumours AS t
    INNER JOIN code_sites AS c ON t.code_id = c.code_id
    WHERE c.site <> 'death'
)

SELECT CAST(year(least(e.diagnosis_date, s.start_date)) AS INTEGER) AS first_year
FROM earliest AS e
CROSS JOIN study AS s

-- One row per person and outcome whose date is a column of the persons table, such as death.
--
-- `outcome_date` is a placeholder for the column that `date_column` names.
--
-- when: dated_outcomes
SELECT p.person_id, p.outcome_date AS on_day, o.code
FROM screened_persons AS p
CROSS JOIN dated_sites AS o
WHERE p.left_out IS NULL AND p.outcome_date IS NOT NULL

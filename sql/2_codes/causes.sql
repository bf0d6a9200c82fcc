-- One row, with a `code_id`, per cause that the dead of the study have. One may have no code.
--
-- The numbers are negative, so that no cause is taken for a diagnosis in `codes`. `full_code` is
-- what sites are matched by, as in `written_codes`.
--
-- when: death_outcome
-- stored: always
SELECT
    CAST(-row_number() OVER (ORDER BY cause_coding, cause_of_death) AS INTEGER) AS code_id,
    cause_coding AS coding,
    cause_of_death AS code,
    CASE
        WHEN cause_coding IN ('icd7', 'icd7_sweden') THEN rpad(cause_of_death, 4, '0')
        WHEN cause_of_death LIKE '___X' THEN substring(cause_of_death, 1, 3)
        ELSE cause_of_death
    END AS full_code
FROM dead_persons
GROUP BY cause_coding, cause_of_death

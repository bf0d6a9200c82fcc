-- One row per life that is singled out, and one, with no id, per pool of the others. Those in a
-- pool fare alike under every rule, so later steps work on a quarter of the rows.
SELECT l.*
FROM singled_out AS l
UNION ALL
SELECT
    NULL AS person_id,
    sex,
    stratum,
    birth_date,
    CAST(NULL AS DATE) AS death_date,
    CAST(NULL AS DATE) AS entry_date,
    CAST(NULL AS DATE) AS exit_date,
    CAST(NULL AS DATE) AS own_entry,
    birth_date AS resident_from,
    DATE '9999-12-31' AS resident_to,
    CAST(NULL AS DATE) AS previous_end,
    0 AS diagnoses,
    headcount
FROM pools

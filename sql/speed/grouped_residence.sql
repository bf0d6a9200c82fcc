-- One row per eventful person and residence, and one, with no id, per group of uneventful persons.
--
-- Every rule treats the persons of a group alike, so later steps work on a third of the rows. A
-- step that counts persons must weigh each row by its `headcount`.
--
-- when: persons and fast and not resident_years and not matching
-- replaces: person_residence
SELECT r.*
FROM eventful_residence AS r
UNION ALL
SELECT
    CAST(NULL AS INTEGER) AS person_id,
    g.sex,
    g.stratum,
    g.birth_date,
    CAST(NULL AS DATE) AS death_date,
    CAST(NULL AS DATE) AS entry_date,
    CAST(NULL AS DATE) AS exit_date,
    CAST(NULL AS DATE) AS latency_from,
    g.birth_date AS resident_from,
    CAST(NULL AS DATE) AS resident_to,
    CAST(NULL AS DATE) AS previous_end,
    greatest(g.birth_date, s.start_date) AS origin,
    g.headcount
FROM uneventful_groups AS g
CROSS JOIN study AS s

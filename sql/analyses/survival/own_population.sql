-- One row: the share of the persons behind `own_mortality` who have a diagnosis of a site that is
-- followed. In a register of patients alone it is near 1, and their deaths make no life table.
--
-- when: own_mortality
WITH diagnosed AS (
    SELECT count(DISTINCT person_id) AS persons FROM survival_tumours
),

everyone AS (
    SELECT count(*) AS persons FROM screened_persons WHERE left_out IS NULL
)

SELECT CAST(d.persons AS DOUBLE) / greatest(e.persons, 1) AS share_diagnosed
FROM diagnosed AS d
CROSS JOIN everyone AS e

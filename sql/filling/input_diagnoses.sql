-- One row per row of the diagnoses table. A filled date moves, within the month or year that is
-- known, as far as it must to lie between the person's birth and death.
WITH lives AS (
    SELECT p.person_id, min(p.birth_date) AS birth_date, max(p.death_date) AS death_date
    FROM input_persons AS p
    WHERE
        p.left_out IS NULL
        AND p.person_id IN (
            SELECT d.person_id
            FROM input_diagnoses_before_filling AS d
            WHERE d.diagnosis_date_earliest < d.diagnosis_date_latest
        )
    GROUP BY p.person_id
)

SELECT
    d.* REPLACE (
        CASE
            WHEN l.birth_date > d.diagnosis_date AND l.birth_date <= d.diagnosis_date_latest
                THEN l.birth_date
            WHEN l.death_date < d.diagnosis_date AND l.death_date >= d.diagnosis_date_earliest
                THEN l.death_date
            ELSE d.diagnosis_date
        END AS diagnosis_date
    )
FROM input_diagnoses_before_filling AS d
LEFT JOIN lives AS l ON d.person_id = l.person_id

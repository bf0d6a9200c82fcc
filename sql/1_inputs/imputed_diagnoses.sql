-- One row per row of the diagnoses table, with imputed dates moved into the person's life.
--
-- A diagnosis known only as 2001 is imputed as 1 July, but moves to 10 March if the person died on
-- that day. It stays within the month or year that is known.
--
-- when: persons and partial_dates
-- otherwise: input_diagnoses
-- replaced: by designs/tumour_rows/imputed_tumour_rows
-- stored: always
WITH lives AS (
    SELECT p.person_id, min(p.birth_date) AS birth_date, max(p.death_date) AS death_date
    FROM imputed_persons AS p
    WHERE
        p.left_out IS NULL
        AND p.person_id IN (
            SELECT d.person_id
            FROM input_diagnoses AS d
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
FROM input_diagnoses AS d
LEFT JOIN lives AS l ON d.person_id = l.person_id

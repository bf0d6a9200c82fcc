-- One row per row of the persons table, with imputed dates put in a possible order.
--
-- An imputed date moves, within the month or year that is known, just far enough for birth to come
-- before each diagnosis, death after each diagnosis and after birth, and exit after entry. A death
-- known only as 2001 is imputed as 1 July, but moves to 20 October if there is a diagnosis on that
-- day. A date that is fully known never moves.
--
-- when: persons and partial_dates
-- otherwise: persons_with_deaths
-- stored: always
WITH limits AS (
    SELECT
        p.person_id,
        min(
            CASE
                WHEN d.diagnosis_date_latest >= p.birth_date_earliest THEN d.diagnosis_date_latest
            END
        ) AS born_by,
        max(
            CASE
                WHEN d.diagnosis_date_earliest <= p.death_date_latest THEN d.diagnosis_date_earliest
            END
        ) AS alive_on
    FROM persons_with_deaths AS p
    INNER JOIN input_diagnoses AS d ON p.person_id = d.person_id
    WHERE
        d.left_out IS NULL
        AND (
            p.birth_date_earliest < p.birth_date_latest
            OR p.death_date_earliest < p.death_date_latest
        )
    GROUP BY p.person_id
)

SELECT
    p.* REPLACE (
        greatest(p.birth_date_earliest, least(
            p.birth_date,
            coalesce(l.born_by, p.birth_date),
            coalesce(p.death_date_latest, p.birth_date)
        )) AS birth_date,
        CASE WHEN p.death_date IS NOT NULL THEN least(p.death_date_latest, greatest(
            p.death_date, coalesce(l.alive_on, p.death_date), coalesce(p.birth_date, p.death_date)
        )) END AS death_date,
        CASE
            WHEN p.entry_date > p.exit_date_latest
                THEN greatest(p.entry_date_earliest, p.exit_date_latest)
            ELSE p.entry_date
        END AS entry_date,
        CASE
            WHEN p.exit_date < p.entry_date THEN least(p.exit_date_latest, p.entry_date)
            ELSE p.exit_date
        END AS exit_date
    )
FROM persons_with_deaths AS p
LEFT JOIN limits AS l ON p.person_id = l.person_id

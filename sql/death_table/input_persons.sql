-- One row per row of the persons table, with the date of death from the table of deaths.
-- Rows that agree are one death, on the most exact of their dates.
WITH deaths AS (
    SELECT
        person_id,
        max(death_date_earliest) AS earliest,
        min(death_date_latest) AS latest,
        min(death_date) AS filled
    FROM input_deaths
    WHERE left_out IS NULL
    GROUP BY person_id
)

SELECT
    p.* REPLACE (
        CASE
            WHEN d.filled IS NULL THEN p.death_date ELSE greatest(d.filled, d.earliest)
        END AS death_date,
        coalesce(d.earliest, p.death_date_earliest) AS death_date_earliest,
        coalesce(d.latest, p.death_date_latest) AS death_date_latest,
        CASE
            WHEN
                p.fault IS NULL
                AND (p.death_date_latest < d.earliest OR p.death_date_earliest > d.latest)
                THEN 'two_deaths:death_date:' || CAST(p.person_id AS VARCHAR)
            ELSE p.fault
        END AS fault
    )
FROM input_persons_before_death_table AS p
LEFT JOIN deaths AS d ON p.person_id = d.person_id

-- One row per row of the persons table, with the date of death from the table of deaths.
-- Rows that agree are one death, on the most exact of their dates.
WITH ranked AS (
    SELECT
        person_id,
        death_date AS filled,
        death_date_earliest AS earliest,
        death_date_latest AS latest,
        row_number() OVER (
            PARTITION BY person_id
            ORDER BY date_diff('day', death_date_earliest, death_date_latest), death_date
        ) AS place
    FROM input_deaths
    WHERE left_out IS NULL AND death_date IS NOT NULL
),

deaths AS (
    SELECT person_id, filled, earliest, latest FROM ranked WHERE place = 1
)

SELECT
    p.* REPLACE (
        CASE
            WHEN p.death_date_earliest >= d.earliest AND p.death_date_latest <= d.latest
                THEN p.death_date
            ELSE coalesce(d.filled, p.death_date)
        END AS death_date,
        greatest(
            coalesce(d.earliest, p.death_date_earliest), coalesce(p.death_date_earliest, d.earliest)
        ) AS death_date_earliest,
        least(
            coalesce(d.latest, p.death_date_latest), coalesce(p.death_date_latest, d.latest)
        ) AS death_date_latest,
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

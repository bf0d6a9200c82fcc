-- One row per row of the persons table, with the date of death from the table of deaths.
--
-- A person may have several dates of death, in either table. If they agree, as 2001 and 2001-03-10
-- do, the most exact is taken. If they cannot be the same day, the row gets a fault.
--
-- when: deaths
-- otherwise: input_persons
WITH ranked AS (
    SELECT
        person_id,
        death_date AS imputed,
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
    SELECT person_id, imputed, earliest, latest FROM ranked WHERE place = 1
)

SELECT
    p.* REPLACE (
        CASE
            WHEN p.death_date_earliest >= d.earliest AND p.death_date_latest <= d.latest
                THEN p.death_date
            ELSE coalesce(d.imputed, p.death_date)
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
FROM input_persons AS p
LEFT JOIN deaths AS d ON p.person_id = d.person_id

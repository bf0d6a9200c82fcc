-- One row per piece of follow-up at one level of exposure. Time outside every spell is unexposed.
--
-- when: exposures
-- otherwise: follow_up_intervals
WITH gaps AS (
    -- The time after each spell, and before the first. No date is outside 1600 to 9999.
    SELECT
        person_id,
        last_day + 1 AS first_day,
        coalesce(next_start - 1, DATE '9999-12-31') AS last_day
    FROM exposure_spells
    UNION ALL
    SELECT person_id, DATE '1600-01-01' AS first_day, min(first_day) - 1 AS last_day
    FROM exposure_spells
    GROUP BY person_id
),

timeline AS (
    SELECT person_id, first_day, last_day, exposure FROM exposure_spells
    UNION ALL
    SELECT g.person_id, g.first_day, g.last_day, u.exposure
    FROM gaps AS g
    CROSS JOIN unexposed AS u
    WHERE g.first_day <= g.last_day
)

SELECT
    f.* REPLACE (
        greatest(f.first_day, t.first_day) AS first_day,
        least(f.last_day, t.last_day) AS last_day,
        f.is_first AND t.first_day <= f.first_day AS is_first,
        f.is_cut OR t.last_day < f.last_day AS is_cut
    ),
    t.exposure
FROM follow_up_intervals AS f
INNER JOIN timeline AS t
    ON f.person_id = t.person_id AND f.last_day >= t.first_day AND f.first_day <= t.last_day
UNION ALL
SELECT f.*, u.exposure
FROM follow_up_intervals AS f
CROSS JOIN unexposed AS u
WHERE NOT EXISTS (SELECT 1 FROM exposure_spells AS x WHERE x.person_id = f.person_id)

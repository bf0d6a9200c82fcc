-- One row per value of age at entry or of time at risk, in days, that lies at a group's quartile.
-- Of its `everyone` persons in order, this value is that of the `persons` up to rank `last_rank`.
--
-- Quartile k lies at rank 1 + (everyone - 1) k / 4, and needs the values on either side of that.
-- Of 10 persons the median lies at rank 5.5, so the values of ranks 5 and 6 have a row.
--
-- when: persons
-- factors: named
WITH measured AS (
    SELECT
        m.site, m.definition, m.sex, m.stratum, m.persons, k.is_age,
        CASE WHEN k.is_age THEN date_diff('day', m.birth_date, m.origin) ELSE m.days END AS days
    FROM cohort_members AS m
    CROSS JOIN (VALUES (TRUE), (FALSE)) AS k (is_age)
),

counted AS (
    SELECT site, definition, sex, stratum, is_age, days, CAST(sum(persons) AS BIGINT) AS members
    FROM measured
    GROUP BY site, definition, sex, stratum, is_age, days
),

-- On the fast route, a row with no site or no definition holds for every one.
placed AS (
    SELECT s.site, d.definition, c.sex, c.stratum, c.is_age, c.days, c.members
    FROM counted AS c
    INNER JOIN definitions AS d ON coalesce(c.definition, d.definition) = d.definition
    INNER JOIN sites AS s ON coalesce(c.site, s.site) = s.site AND coalesce(s.sex, c.sex) = c.sex
    WHERE NOT d.is_aggregate
)

SELECT
    site, definition, sex, stratum, is_age, days,
    CAST(sum(members) AS BIGINT) AS persons,
    CAST(sum(sum(members)) OVER (
        PARTITION BY site, definition, sex, stratum, is_age ORDER BY days
    ) AS BIGINT) AS last_rank,
    CAST(sum(sum(members)) OVER (
        PARTITION BY site, definition, sex, stratum, is_age
    ) AS BIGINT) AS everyone
FROM placed
GROUP BY site, definition, sex, stratum, is_age, days
HAVING sum(members) > 0
QUALIFY
    (everyone - 1 BETWEEN 4 * (last_rank - persons) - 3 AND 4 * last_rank - 1)
    OR (2 * (everyone - 1) BETWEEN 4 * (last_rank - persons) - 3 AND 4 * last_rank - 1)
    OR (3 * (everyone - 1) BETWEEN 4 * (last_rank - persons) - 3 AND 4 * last_rank - 1)

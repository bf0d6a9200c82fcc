-- One row per person, named exposure and day on which its level changes, by `change` places.
--
-- The levels are numbered from 0: never, current, former; never, ever; or the bands of `cut`.
-- The cumulative days on a day are the current ones up to and including it. With a cut at 365 and
-- one spell from 2001-01-01, that level is reached on 2001-12-31.
--
-- when: named_exposures
WITH totals AS (
    SELECT
        c.person_id, c.factor, c.first_day, c.last_day,
        coalesce(sum(date_diff('day', c.first_day, c.last_day) + 1) OVER (
            PARTITION BY c.person_id, c.factor
            ORDER BY c.first_day
            ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING
        ), 0) AS days_before
    FROM covered_spells AS c
    INNER JOIN exposure_rules AS x ON c.factor = x.factor
    WHERE x.form = 'cumulative'
)

SELECT
    c.person_id, c.factor, c.first_day AS on_day,
    CASE WHEN c.is_first THEN 1 ELSE -1 END AS change
FROM covered_spells AS c
INNER JOIN exposure_rules AS x ON c.factor = x.factor
WHERE x.form = 'current' OR (x.form = 'ever' AND c.is_first)
UNION ALL
SELECT c.person_id, c.factor, c.last_day + 1 AS on_day, 1 AS change
FROM covered_spells AS c
INNER JOIN exposure_rules AS x ON c.factor = x.factor
WHERE x.form = 'current'
UNION ALL
SELECT
    t.person_id, t.factor, t.first_day + CAST(k.days - t.days_before - 1 AS INTEGER) AS on_day,
    1 AS change
FROM totals AS t
INNER JOIN exposure_cuts AS k ON t.factor = k.factor
WHERE k.days - t.days_before - 1 BETWEEN 0 AND date_diff('day', t.first_day, t.last_day)

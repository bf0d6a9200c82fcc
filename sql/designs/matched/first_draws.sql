-- One row per set and eligible person among its first draws, in the `turn` in which they came.
--
-- Each draw is of any line of the set's stratum, with equal chance. Its person is eligible if the
-- line holds the index date, and they are not exposed by then. So every eligible person has the
-- same chance, and no set is compared with its whole stratum.
--
-- when: matching
-- stored: always
WITH mixed AS (
    SELECT e.*, d.draw, scrambled(e.set_key + CAST(d.draw AS BIGINT) * 1000003) AS n
    FROM exposed AS e
    CROSS JOIN draw_numbers AS d
),

drawn AS (
    SELECT
        matched_set, matched_on, index_date, draw,
        CAST((scrambled(n) + set_key) % lines + 1 AS INTEGER) AS line
    FROM mixed
),

kept AS (
    SELECT d.matched_set, c.person_id, min(d.draw) AS draw
    FROM drawn AS d
    INNER JOIN candidates AS c
        ON d.matched_on IS NOT DISTINCT FROM c.matched_on AND d.line IS NOT DISTINCT FROM c.line
    WHERE
        d.index_date BETWEEN c.first_day AND c.last_day
        AND coalesce(c.index_date > d.index_date, TRUE)
    GROUP BY d.matched_set, c.person_id
)

SELECT
    matched_set, person_id,
    row_number() OVER (PARTITION BY matched_set ORDER BY draw) AS turn
FROM kept

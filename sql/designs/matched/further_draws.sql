-- One row per unfilled set and eligible person among ten times as many draws as in `first_draws`.
--
-- The first tenth are the same draws, so the set keeps those whom it had.
--
-- when: matching
-- stored: always
WITH numbers AS (
    SELECT d.draw + t.n * max(d.draw) OVER () AS draw
    FROM draw_numbers AS d
    CROSS JOIN (VALUES (0), (1), (2), (3), (4), (5), (6), (7), (8), (9)) AS t (n)
),

mixed AS (
    SELECT e.*, d.draw, scrambled(e.set_key + CAST(d.draw AS BIGINT) * 1000003) AS n
    FROM unfilled_sets AS e
    CROSS JOIN numbers AS d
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

-- One row per matched set: an exposed person who meets the conditions on their index date.
--
-- Sets are numbered by index date and id. `lines` is the number to draw from, and `set_key` is
-- where the set's random numbers start.
--
-- when: matching
-- stored: always
WITH sizes AS (
    SELECT matched_on, max(line) AS lines FROM candidates GROUP BY matched_on
),

numbered AS (
    SELECT
        c.person_id, c.matched_on, c.index_date, z.lines,
        row_number() OVER (ORDER BY c.index_date, CAST(c.person_id AS VARCHAR)) AS set_number
    FROM candidates AS c
    INNER JOIN sizes AS z ON c.matched_on IS NOT DISTINCT FROM z.matched_on
    WHERE c.index_date BETWEEN c.first_day AND c.last_day
),

seeded AS (
    SELECT
        n.*,
        scrambled(CAST(n.set_number AS BIGINT) * 1000003 + CAST(s.seed AS BIGINT) * 2147480009) AS n
    FROM numbered AS n
    CROSS JOIN study AS s
)

SELECT
    CAST(set_number AS INTEGER) AS matched_set, person_id, matched_on, index_date, lines,
    scrambled(n + set_number) AS set_key
FROM seeded

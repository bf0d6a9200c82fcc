-- A directly standardised rate with its gamma interval, over any table of `age` (lower bounds),
-- `events` and `person_years`: one per site, definition and level of the factors.
-- The finer of the table's bands and the standard's is pooled to the other; the last band is open.
CREATE MACRO standardised_rate(
    cells, standard := 'world_segi_1966', factors := CAST([] AS VARCHAR[]), per := 100000, confidence := 0.95
) AS TABLE
WITH atrisk_rows AS (
    SELECT *, 0 AS atrisk_all FROM query_table(cells)
),

given AS MATERIALIZED (
    SELECT
        struct_pack(*COLUMNS(
            lambda c: lower(c) IN ('site', 'definition', 'atrisk_all')
            OR list_contains(list_transform(factors, lambda f: lower(f)), lower(c))
        )) AS by_factors,
        -- This reads each factor by name, so that a misspelt one is an error.
        struct_pack(*COLUMNS(list_append(factors, 'atrisk_all'))) AS named_factors,
        age,
        events,
        person_years
    FROM atrisk_rows
    WHERE
        CASE
            WHEN age >= 0 AND events >= 0 AND person_years >= 0 THEN TRUE
            ELSE error('standardised_rate: age, events and person_years must be 0 or more')
        END
),

theirs AS (
    SELECT s.age, s.weight
    FROM standards AS s
    WHERE s.name = standard
),

starts AS (
    SELECT age, bool_or(side = 1) AS in_table, bool_or(side = 2) AS in_standard
    FROM (SELECT age, 1 AS side FROM given UNION ALL SELECT age, 2 AS side FROM theirs)
    WHERE age >= (SELECT min(g.age) FROM given AS g)
    GROUP BY age
),

placed AS (
    SELECT
        age,
        in_table,
        in_standard,
        max(CASE WHEN in_table AND in_standard THEN age END) OVER (ORDER BY age) AS band
    FROM starts
),

bands AS (
    SELECT
        p.band,
        CASE
            WHEN p.band IS NULL OR (bool_or(NOT p.in_table) AND bool_or(NOT p.in_standard))
                THEN error('standardised_rate: no such standard, or its bands overlap the table''s')
            ELSE sum(t.weight) / sum(sum(t.weight)) OVER ()
        END AS weight,
        bool_or(NOT p.in_table) AS is_pooled
    FROM placed AS p
    LEFT JOIN theirs AS t ON p.age = t.age
    GROUP BY p.band
),

counts AS (
    SELECT
        g.by_factors,
        sum(g.events) AS events,
        sum(g.person_years) AS person_years,
        any_value(b.weight) / nullif(sum(g.person_years), 0) AS per_event
    FROM given AS g
    INNER JOIN placed AS p ON g.age = p.age
    INNER JOIN bands AS b ON p.band IS NOT DISTINCT FROM b.band
    GROUP BY g.by_factors, b.band
),

sums AS (
    SELECT
        by_factors,
        sum(events) AS all_events,
        sum(person_years) AS all_years,
        CASE
            WHEN count(per_event) = (SELECT count(*) FROM bands) THEN sum(per_event * events)
        END AS y,
        sum(per_event * per_event * events) AS v,
        max(per_event) AS w
    FROM counts
    GROUP BY by_factors
),

-- The limits of Fay and Feuer.
shapes AS (
    SELECT
        *,
        CASE WHEN y = 0 THEN 0 ELSE y * y / v END AS low_shape,
        (y + w) * (y + w) / (v + w * w) AS high_shape
    FROM sums
),

rates AS (
    SELECT
        unnest(by_factors),
        all_events AS events,
        all_years AS person_years,
        per * y AS estimate,
        per * y / greatest(low_shape, 1e-9) * gamma_quantile((1 - confidence) / 2, low_shape)
            AS lower,
        per * (y + w) / high_shape * gamma_quantile((1 + confidence) / 2, high_shape) AS upper,
        CASE
            WHEN y IS NULL THEN 'no time at risk in an age band'
            ELSE (
                SELECT concat_ws(
                    '; ',
                    CASE WHEN min(b.band) > 0 THEN 'ages ' || min(b.band) || '+' END,
                    'standard pooled in the bands from '
                    || string_agg(b.band, ', ' ORDER BY b.band) FILTER (WHERE b.is_pooled)
                )
                FROM bands AS b
            )
        END AS note
    FROM shapes
)

SELECT * EXCLUDE (atrisk_all) FROM rates ORDER BY ALL

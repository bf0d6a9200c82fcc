-- A directly standardised rate with its gamma interval, over any table of `age`, `events` and
-- `person_years`: one per site, definition and level of the factors. Ages are lower bounds, or
-- labels such as 55-64 and 85+. The last band is open, unless its label or `max_age` ends it.
-- The finer of the table's bands and the standard's is pooled to the other.
CREATE MACRO standardised_rate(
    cells, standard := 'world_segi_1966', factors := CAST([] AS VARCHAR[]), per := 100000, confidence := 0.95,
    max_age := NULL
) AS TABLE
WITH atrisk_rows AS (
    SELECT *, 0 AS atrisk_all FROM query_table(cells)
),

labelled AS MATERIALIZED (
    SELECT
        struct_pack(*COLUMNS(
            lambda c: lower(c) IN ('site', 'definition', 'atrisk_all')
            OR list_contains(list_transform(factors, lambda f: lower(f)), lower(c))
        )) AS by_factors,
        -- This reads each factor by name, so that a misspelt one is an error.
        struct_pack(*COLUMNS(list_append(factors, 'atrisk_all'))) AS named_factors,
        TRY_CAST(
            regexp_extract(CAST(age AS VARCHAR), '^ *([0-9.]+) *([+]|- *[0-9]+)? *$', 1) AS DOUBLE
        ) AS first_age,
        TRY_CAST(regexp_extract(CAST(age AS VARCHAR), '- *([0-9]+) *$', 1) AS INTEGER) AS last_age,
        events,
        person_years
    FROM atrisk_rows
),

given AS MATERIALIZED (
    SELECT by_factors, first_age AS age, last_age, events, person_years
    FROM labelled
    WHERE
        CASE
            WHEN first_age >= 0 AND events >= 0 AND person_years >= 0
                THEN first_age <= coalesce(max_age, first_age)
            ELSE error(
                'standardised_rate: age, events and person_years must be 0 or more; '
                || 'an age may also be a band such as 55-64 or 85+'
            )
        END
),

-- The first age above the table: empty if its last band is open.
ending AS (
    SELECT coalesce(max_age, CASE WHEN max(last_age) >= max(age) THEN max(last_age) END) + 1 AS age
    FROM given
),

-- Where each of the table's bands starts. A gap between two labels is a band with no time.
ours AS (
    SELECT age FROM given
    UNION
    SELECT g.last_age + 1 FROM given AS g WHERE g.last_age + 1 < (SELECT max(h.age) FROM given AS h)
),

-- include: standards
theirs AS (
    SELECT s.age, s.weight
    FROM standards AS s
    CROSS JOIN ending AS e
    WHERE
        s.name = standard
        AND s.age < coalesce(e.age, s.age + 1)
        AND CASE
            WHEN
                EXISTS (
                    SELECT 1 FROM given AS g, ours AS o WHERE o.age > g.age AND o.age <= g.last_age
                )
                OR e.age <= (SELECT max(g.last_age) FROM given AS g WHERE g.age < e.age)
                THEN error('standardised_rate: the table''s bands overlap, or max_age cuts one')
            WHEN
                e.age < (SELECT max(t.age) FROM standards AS t WHERE t.name = standard)
                AND e.age NOT IN (SELECT t.age FROM standards AS t WHERE t.name = standard)
                THEN error('standardised_rate: the last band and the standard''s overlap in part')
            ELSE TRUE
        END
),

starts AS (
    SELECT age, bool_or(side = 1) AS in_table, bool_or(side = 2) AS in_standard
    FROM (SELECT age, 1 AS side FROM ours UNION ALL SELECT age, 2 AS side FROM theirs)
    WHERE age >= (SELECT min(g.age) FROM given AS g)
    GROUP BY age
),

placed AS (
    SELECT
        age,
        in_table,
        in_standard,
        max(CASE WHEN in_table AND in_standard THEN age END) OVER (ORDER BY age ASC NULLS LAST) AS band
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
                    CASE
                        WHEN min(b.band) > 0 OR min(e.age) IS NOT NULL
                            THEN format('ages {:g}', min(b.band)) || coalesce('-' || (min(e.age) - 1), '+')
                    END,
                    'standard pooled in the bands from '
                    || string_agg(format('{:g}', b.band), ', ' ORDER BY b.band ASC)
                    FILTER (WHERE b.is_pooled)
                )
                FROM bands AS b
                CROSS JOIN ending AS e
            )
        END AS note
    FROM shapes
)

SELECT * EXCLUDE (atrisk_all) FROM rates ORDER BY ALL ASC NULLS LAST

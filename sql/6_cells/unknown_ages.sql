-- One row per site, definition, stratum and period: its cases of known and of unknown age.
--
-- Cases outside the study's ages count as known, since one of unknown age may be among them.
-- Where persons have dates of birth, every age is known.
--
-- when: tumour_rows
-- replaced: by designs/ready_cells/table_unknown_ages
-- factors: named
-- grouping: allowed
WITH aged AS (
    SELECT e.site, e.definition, e.sex, e.stratum, y.period, e.excluded, e.tumours
    FROM event_counts AS e
    INNER JOIN years AS y ON e.year = y.year
    WHERE e.excluded IS NULL OR e.excluded IN ('unknown_age', 'below_lowest_age', 'above_max_age')
)

SELECT
    site,
    definition,
    sex,
    stratum,
    period,
    CAST(sum(CASE WHEN excluded = 'unknown_age' THEN 0 ELSE tumours END) AS DOUBLE) AS known_age,
    CAST(sum(CASE WHEN excluded = 'unknown_age' THEN tumours ELSE 0 END) AS DOUBLE) AS unknown_age
FROM aged
GROUP BY site, definition, sex, stratum, period

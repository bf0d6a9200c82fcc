-- One row per site, definition, unit and reason, with the amount that it removes.
--
-- The total at the start is entered under the reason `input` with a minus sign, so that what
-- remains after any reason is minus the sum so far. `aggregate` counts no persons, and its days are
-- those of the mean population. Where deaths are the events, they take the place of the tumours.
--
-- when: register
-- replaced: by designs/ready_cells/table_attrition, designs/subjects/subject_attrition
-- stored: always
WITH parts (site, definition, unit, reason, amount) AS (
    SELECT
        s.site,
        d.definition,
        u.unit,
        t.reason,
        CASE u.unit WHEN 'days' THEN t.days ELSE t.persons END
    FROM time_attrition AS t
    INNER JOIN sites AS s ON coalesce(t.site, s.site) = s.site
    INNER JOIN definitions AS d ON coalesce(t.definition, d.definition) = d.definition
    CROSS JOIN (VALUES ('persons'), ('days')) AS u (unit)
    WHERE NOT d.is_aggregate
    UNION ALL
    SELECT p.site, d.definition, 'days', p.reason, p.days
    FROM population_attrition AS p
    CROSS JOIN definitions AS d
    WHERE d.is_aggregate
    UNION ALL
    SELECT s.site, d.definition, 'tumours', t.reason, t.tumours
    FROM tumour_attrition AS t
    INNER JOIN sites AS s ON coalesce(t.site, s.site) = s.site
    INNER JOIN definitions AS d ON coalesce(t.definition, d.definition) = d.definition
    WHERE t.definition IS NOT NULL OR NOT d.counts_deaths
    UNION ALL
    SELECT t.site, d.definition, 'tumours', t.reason, t.deaths
    FROM death_attrition AS t
    CROSS JOIN definitions AS d
    WHERE d.counts_deaths
)

SELECT site, definition, unit, reason, CAST(sum(amount) AS BIGINT) AS amount
FROM parts
GROUP BY site, definition, unit, reason

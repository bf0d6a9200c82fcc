-- One row per row of a ready table, placed in the study's age bands and periods, or with the
-- reason why it is `excluded`.
--
-- when: ready_cells
SELECT
    t.site,
    t.definition,
    t.sex,
    t.stratum,
    a.age,
    p.period,
    t.events,
    t.person_years,
    CASE
        WHEN t.left_out IS NOT NULL THEN t.left_out
        WHEN t.period < year(s.start_date) THEN 'before_study'
        WHEN t.period > year(s.end_date) THEN 'after_study'
        WHEN t.age IS NULL THEN 'unknown_age'
        WHEN t.age < s.min_age THEN 'below_lowest_age'
        WHEN t.age > s.max_age THEN 'above_max_age'
    END AS excluded
FROM input_cells AS t
CROSS JOIN study AS s
LEFT JOIN age_bands AS a
    ON a.completed_years = CASE WHEN t.age > s.top_age THEN s.top_age ELSE t.age END
LEFT JOIN years AS p ON t.period = p.year

-- One row per site and definition whose days are rounded from person-years, with its cells' days.
--
-- when: not subjects
SELECT c.site, c.definition, sum(c.person_days) AS days
FROM cells AS c
WHERE
    NOT EXISTS (
        SELECT 1 FROM definitions AS d WHERE d.definition = c.definition AND NOT d.is_aggregate
    )
GROUP BY c.site, c.definition

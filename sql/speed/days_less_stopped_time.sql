-- One row per site, definition, stratum, age band and period with everyone's days of follow-up, and
-- up to two with the negative days of stopped time. `cells` adds them up.
--
-- when: persons and fast
-- replaces: days_at_risk
SELECT s.site, d.definition, t.sex, t.stratum, t.age, t.period, t.days
FROM accrued_days AS t
INNER JOIN definitions AS d ON coalesce(t.definition, d.definition) = d.definition
INNER JOIN sites AS s ON coalesce(t.site, s.site) = s.site AND coalesce(s.sex, t.sex) = t.sex
WHERE NOT d.is_aggregate

-- One row per person, covariate and family of conditions that they had before their origin.
--
-- Only days strictly before the origin count. With an origin of 2005-03-10 and five years of
-- lookback, those are 2000-03-10 to 2005-03-09.
--
-- when: covariates
SELECT o.person_id, t.factor, t.family, max(t.weight) AS weight
FROM history AS h
INNER JOIN covariate_terms AS t ON h.condition = t.condition
INNER JOIN origins AS o ON h.person_id = o.person_id
WHERE
    h.on_day < o.origin
    AND (t.lookback_years IS NULL OR h.on_day >= anniversary(o.origin, -t.lookback_years))
GROUP BY o.person_id, t.factor, t.family

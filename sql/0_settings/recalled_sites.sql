-- One row per site that stands where a condition could: in a covariate, an exposure or `censor_at`.
--
-- It has its name as both.
--
-- The values below are an example. A run has the study's own.
--
-- when: recalled_sites
-- supplied: rows
SELECT
    CAST(t.site AS VARCHAR) AS site,
    CAST(t.condition AS VARCHAR) AS condition
FROM (VALUES ('any_malignant', 'any_malignant')) AS t (site, condition)

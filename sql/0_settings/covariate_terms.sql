-- One row per covariate and condition that adds to its score. A yes or no has one, of weight 1.
--
-- Of the conditions in one `family`, such as mild and severe liver disease, only the heaviest
-- counts.
--
-- The values below are an example. A run has the study's own.
--
-- when: covariates
-- supplied: rows
SELECT
    CAST(t.factor AS VARCHAR) AS factor,
    CAST(t.condition AS VARCHAR) AS condition,
    CAST(t.family AS VARCHAR) AS family,
    CAST(t.weight AS INTEGER) AS weight,
    CAST(t.lookback_years AS INTEGER) AS lookback_years
FROM (
    VALUES ('had_ibd', 'ibd', 'ibd', 1, 5)
) AS t (factor, condition, family, weight, lookback_years)

-- One row per definition of the population at risk that the study uses.
--
-- See `bundled_definitions`. With `lookback_years`, only diagnoses from that many years before a
-- person's first day of follow-up count as previous. NULL means that all do. `is_aggregate` is true
-- for the definition named `aggregate`, and for no other. Under a definition that `counts_deaths`,
-- a site's events are the deaths from it, and no diagnosis ends the time at risk.
--
-- The values below are an example. A run has the study's own.
--
-- when: always
-- supplied: rows
SELECT
    CAST(t.definition AS VARCHAR) AS definition,
    CAST(t.is_aggregate AS BOOLEAN) AS is_aggregate,
    CAST(t.stop_at_site AS BOOLEAN) AS stop_at_site,
    CAST(t.lookback_years AS INTEGER) AS lookback_years,
    CAST(t.counts_deaths AS BOOLEAN) AS counts_deaths
FROM (
    VALUES
    ('site_specific', FALSE, TRUE, NULL, FALSE),
    ('first_ever', FALSE, TRUE, NULL, FALSE)
) AS t (definition, is_aggregate, stop_at_site, lookback_years, counts_deaths)

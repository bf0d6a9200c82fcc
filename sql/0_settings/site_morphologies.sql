-- One row per range of morphologies that a site is restricted to, or leaves out.
--
-- The values below are an example. A run has the study's own.
--
-- when: register
-- supplied: rows
SELECT
    CAST(t.site AS VARCHAR) AS site,
    CAST(t.is_wanted AS BOOLEAN) AS is_wanted,
    CAST(t.morph_from AS INTEGER) AS morph_from,
    CAST(t.morph_to AS INTEGER) AS morph_to
FROM (VALUES ('colon', FALSE, 8240, 8249)) AS t (site, is_wanted, morph_from, morph_to)

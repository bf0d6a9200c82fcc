-- One row per range of ICD-O-3 morphologies that decides the ICD-10 code, whatever the topography.
--
-- A range may hold `only_in` one topography, or only `outside_blood` and marrow. Where ranges
-- overlap, the lowest code is taken.
--
-- The values below are an example. A run has the study's own.
--
-- when: register
-- supplied: rows
SELECT
    CAST(t.morph_from AS INTEGER) AS morph_from,
    CAST(t.morph_to AS INTEGER) AS morph_to,
    CAST(t.icd10 AS VARCHAR) AS icd10,
    CAST(t.only_in AS VARCHAR) AS only_in,
    CAST(t.outside_blood AS BOOLEAN) AS outside_blood
FROM (
    VALUES
    (8720, 8790, 'C43', 'C44', FALSE)
) AS t (morph_from, morph_to, icd10, only_in, outside_blood)

-- One row per definition of the population at risk that a study can name without defining it.
--
-- `stop_at_site`: a tumour of a site ends the time at risk of that site.
-- `stop_at`: a tumour of this site ends the time at risk of every site ...
-- `ignored`: ... unless it is also in this site.
-- A study's `[definitions.NAME]` has the same keys, and may limit how far back diagnoses count.
-- This file is never run as a step. atrisk reads its rows, and puts those that a study uses into
-- `definitions` and `definition_sites`. In ICD-10, `any_malignant` is C00-C97 and
-- `non_melanoma_skin` is C44; `cancer_sites` has all the codes.
--
-- when: never
SELECT t.definition, t.stop_at_site, t.stop_at, t.ignored
FROM (
    VALUES
    -- As registries publish: all tumours, over 6_cells/mean_population in place of time at risk.
    -- The steps know this one by its name, as `is_aggregate`.
    ('aggregate', FALSE, NULL, NULL),
    -- Every tumour on a day at risk is an event, and none ends follow-up.
    ('all_tumours', FALSE, NULL, NULL),
    -- The first tumour of the site. Other cancers make no difference.
    ('site_specific', TRUE, NULL, NULL),
    -- The first tumour of the site, in persons with no earlier cancer but non-melanoma skin.
    ('first_except_nmsc', TRUE, 'any_malignant', 'non_melanoma_skin'),
    -- The first tumour of the site, in persons with no earlier cancer at all.
    ('first_ever', TRUE, 'any_malignant', NULL)
) AS t (definition, stop_at_site, stop_at, ignored)

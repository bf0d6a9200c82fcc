-- One row per reason in the flow table, in the order in which they are applied.
-- What several reasons would remove is counted under the first.
--
-- One exception: where emigration censors, the days abroad are `not_resident`, but a tumour on one
-- of those days is `after_emigration`, like every other after the person has left.
--
-- when: always
SELECT r.position, r.reason
FROM (
    VALUES
    (0, 'input'), -- All rows of the table, or all days of the study for each.
    (1, 'filtered_out'), -- By the table's `where`.
    (2, 'impossible'), -- See 1_inputs/faulty_rows.
    (3, 'not_eligible'), -- By the condition `follow_up.eligible`.
    (4, 'excluded_level'), -- Has a level that `recode` excludes.
    (5, 'missing_factor'), -- By `cells.exclude_missing`.
    (6, 'not_in_cohort'), -- See 3_cohort.
    (7, 'age_at_entry'),
    (8, 'multiple_primary'), -- See 1_inputs/merged_diagnoses.
    (9, 'person_left_out'), -- A tumour of someone removed above.
    (10, 'no_such_person'),
    (11, 'no_code'),
    (12, 'other_outcome'), -- A dated outcome other than this site.
    (13, 'not_malignant'),
    (14, 'other_site'),
    (15, 'unmet_condition'), -- Has the site's codes, but fails its `where`.
    (16, 'before_study'),
    (17, 'after_study'),
    (18, 'before_birth'),
    (19, 'after_death'),
    (20, 'before_entry'),
    (21, 'after_exit'),
    (22, 'in_latency'),
    (23, 'below_lowest_age'),
    (24, 'above_max_age'),
    (25, 'not_resident'),
    (26, 'after_emigration'),
    (27, 'other_sex'), -- The site is restricted to the other sex.
    (28, 'unknown_age'),
    (29, 'previous_diagnosis'), -- After a stop, whether that was before entry or an event itself.
    (30, 'same_day_repeat'), -- A second tumour of the site on the day of the first.
    (31, 'rounding'), -- See `flow`.
    (32, 'in_cells') -- What remains.
) AS r (position, reason)

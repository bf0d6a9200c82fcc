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
    (6, 'not_eligible_at_index'), -- Exposed, but could not have been a comparator that day.
    (7, 'not_in_cohort'), -- See 3_cohort.
    (8, 'age_at_entry'),
    (9, 'multiple_primary'), -- See 1_inputs/merged_diagnoses.
    (10, 'person_left_out'), -- A tumour of someone removed above.
    (11, 'no_such_person'),
    (12, 'before_occurrence'), -- A record from before its condition begins.
    (13, 'drawn_again'), -- Negative: the further places of those in several matched sets.
    (14, 'no_code'),
    (15, 'other_outcome'), -- A dated outcome other than this site.
    (16, 'not_malignant'),
    (17, 'other_site'),
    (18, 'unmet_condition'), -- Has the site's codes, but fails its `where`.
    (19, 'before_study'),
    (20, 'after_study'),
    (21, 'before_birth'),
    (22, 'after_death'),
    (23, 'before_entry'),
    (24, 'censored'), -- By `follow_up.censor_at`.
    (25, 'became_exposed'), -- A comparator, after their own index date.
    (26, 'after_exit'),
    (27, 'in_latency'),
    (28, 'below_lowest_age'),
    (29, 'above_max_age'),
    (30, 'not_resident'),
    (31, 'in_washout'), -- By `follow_up.resident_years`.
    (32, 'after_emigration'),
    (33, 'other_sex'), -- The site is restricted to the other sex.
    (34, 'unknown_age'),
    (35, 'previous_diagnosis'), -- After a stop, whether that was before entry or an event itself.
    (36, 'in_episode'), -- Within `episode_days` after an event.
    (37, 'same_day_repeat'), -- A second tumour of the site on the day of the first.
    (38, 'rounding'), -- See `flow`.
    (39, 'in_cells') -- What remains.
) AS r (position, reason)

-- One row per reason in the flow table, in the order in which they are applied.
-- What several reasons would remove is counted under the first.
--
-- when: always
SELECT r.position, r.reason
FROM (
    VALUES
    (0, 'input'),
    (1, 'filtered_out'),
    (2, 'impossible'),
    (3, 'not_eligible'),
    (4, 'excluded_level'),
    (5, 'missing_factor'),
    (6, 'not_in_cohort'),
    (7, 'age_at_entry'),
    (8, 'person_left_out'),
    (9, 'no_such_person'),
    (10, 'no_code'),
    (11, 'other_outcome'),
    (12, 'not_malignant'),
    (13, 'other_site'),
    (14, 'before_study'),
    (15, 'after_study'),
    (16, 'before_birth'),
    (17, 'after_death'),
    (18, 'before_entry'),
    (19, 'after_exit'),
    (20, 'in_latency'),
    (21, 'below_lowest_age'),
    (22, 'above_max_age'),
    (23, 'not_resident'),
    (24, 'after_emigration'),
    (25, 'other_sex'),
    (26, 'unknown_age'),
    (27, 'previous_diagnosis'),
    (28, 'same_day_repeat'),
    (29, 'rounding'),
    (30, 'in_cells')
) AS r (position, reason)

-- One row per reason in the flow table, in the order in which they are applied.
-- What is lost for several reasons is counted under the first.
SELECT r.turn, r.reason
FROM (
    VALUES
    (0, 'input'),
    (10, 'filtered_out'),
    (20, 'person_filtered_out'),
    (30, 'no_such_person'),
    (40, 'no_code'),
    (50, 'not_malignant'),
    (60, 'other_site'),
    (70, 'before_study'),
    (80, 'after_study'),
    (90, 'before_birth'),
    (100, 'after_death'),
    (110, 'before_entry'),
    (120, 'after_exit'),
    (130, 'in_latency'),
    (140, 'unknown_age'),
    (150, 'below_lowest_age'),
    (160, 'above_max_age'),
    (170, 'not_resident'),
    (180, 'after_emigration'),
    (190, 'other_sex'),
    (210, 'previous_diagnosis'),
    (220, 'same_day_repeat'),
    (230, 'rounding'),
    (240, 'in_cells')
) AS r (turn, reason)

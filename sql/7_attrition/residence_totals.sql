-- One row per sex and kind of residence, with the number of `spells` and their eligible days.
--
-- Only residence with an eligible day is counted. A person who has any such day has exactly one
-- spell that is not a return. The last three flags are for the checks.
--
-- when: persons and fast
-- stored: always
WITH flagged AS (
    SELECT
        r.sex,
        r.is_return,
        r.is_censored,
        r.first_day = s.start_date AS holds_first_day,
        r.present_from = s.start_date AND r.birth_date < s.start_date AS begins_on_first_day,
        is_over_125(r.birth_date, r.last_day) AS passes_125,
        CAST(r.headcount AS BIGINT) AS headcount,
        date_diff('day', r.first_day, r.last_day) + 1 AS days
    FROM eligible_residence AS r
    CROSS JOIN study AS s
    WHERE r.first_day <= r.last_day
)

SELECT
    sex, is_return, is_censored, holds_first_day, begins_on_first_day, passes_125,
    CAST(sum(headcount) AS BIGINT) AS spells,
    sum(headcount * days) AS days
FROM flagged
GROUP BY sex, is_return, is_censored, holds_first_day, begins_on_first_day, passes_125

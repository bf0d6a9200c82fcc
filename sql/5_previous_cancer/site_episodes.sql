-- One row per episode of a site that gets cells. After its event `on_day`, no day is at risk of
-- that site until `over_on`.
--
-- when: episode_outcomes
-- stored: always
SELECT e.person_id, s.site, e.on_day, e.last_day + 1 AS over_on
FROM episodes AS e
INNER JOIN sites AS s ON CAST(e.condition AS VARCHAR) = CAST(s.site AS VARCHAR)

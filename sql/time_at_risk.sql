-- One row per interval at risk, person, site and definition other than `aggregate`; both end days
-- count. `stop_date` is the diagnosis at which the definition stops, if there is one;
-- `is_event` says that it is a tumour of the site, on the last day of this interval.
-- This repeats everyone for each site, so the cells are not made from it: filter it by site.
WITH site_stops AS (
    SELECT person_id, site, definition, diagnosis_date
    FROM site_histories
    WHERE can_stop AND previous_date IS NULL
),

intervals AS (
    SELECT
        f.person_id,
        i.site,
        d.definition,
        f.sex,
        f.stratum,
        f.birth_date,
        f.first_day,
        f.last_day,
        own.diagnosis_date AS own_date,
        least(
            coalesce(x.stop_date, own.diagnosis_date), coalesce(own.diagnosis_date, x.stop_date)
        ) AS stop_date
    FROM follow_up AS f
    INNER JOIN sites AS i ON coalesce(i.sex, f.sex) = f.sex
    CROSS JOIN definitions AS d
    LEFT JOIN stops AS x ON f.person_id = x.person_id AND d.definition = x.definition
    LEFT JOIN site_stops AS own
        ON f.person_id = own.person_id AND i.site = own.site AND d.definition = own.definition
    WHERE NOT d.is_aggregate
)

SELECT
    person_id,
    site,
    definition,
    sex,
    stratum,
    birth_date,
    first_day,
    least(last_day, coalesce(stop_date, last_day)) AS last_day,
    date_diff('day', first_day, least(last_day, coalesce(stop_date, last_day))) + 1 AS days,
    stop_date,
    coalesce(own_date = stop_date AND own_date <= last_day, FALSE) AS is_event
FROM intervals
WHERE first_day <= coalesce(stop_date, first_day)

-- One row per kind of fault in the causes of death, with a count and an example. Those marked
-- `is_error` stop a run. Only deaths within follow-up are judged, since only they can be events.
--
-- when: death_outcome
WITH deaths AS (
    SELECT t.delivered_id, c.coding, c.code, CAST(year(t.diagnosis_date) AS INTEGER) AS year
    FROM placed_tumours AS t
    INNER JOIN causes AS c ON t.code_id = c.code_id
    WHERE t.not_at_risk IS NULL
),

used_causes AS (
    SELECT coding, code, count(*) AS deaths FROM deaths WHERE code IS NOT NULL GROUP BY coding, code
),

used_codings AS (
    SELECT DISTINCT coding FROM used_causes
),

yearly AS (
    SELECT year, count(*) AS deaths, count(code) AS with_cause FROM deaths GROUP BY year
),

uncovered AS (
    SELECT k.site, c.coding
    FROM site_codes AS k
    INNER JOIN sites AS s ON k.site = s.site
    CROSS JOIN used_codings AS c
    GROUP BY k.site, c.coding
    HAVING count(CASE WHEN k.coding = c.coding OR k.coding = 'dated' THEN 1 END) = 0
),

-- Causes that a site takes only some subdivisions of, such as C18 and the right colon.
too_short AS (
    SELECT u.code || ' for ' || k.site AS label
    FROM used_causes AS u
    INNER JOIN causes AS c ON u.coding = c.coding AND u.code = c.code
    INNER JOIN site_codes AS k
        ON
            c.coding = k.coding
            AND rpad(c.full_code, CAST(length(k.code_from) AS INTEGER), '9') >= k.code_from
            AND rpad(c.full_code, CAST(length(k.code_to) AS INTEGER), '0') <= k.code_to
    INNER JOIN sites AS s ON k.site = s.site
    LEFT JOIN cause_sites AS t ON c.code_id = t.code_id AND k.site = t.site
    WHERE t.site IS NULL
)

SELECT
    'two_causes' AS cause, TRUE AS is_error, count(*) AS occurrences,
    min(CAST(c.person_id AS VARCHAR)) AS example
FROM causes_of_death AS c
INNER JOIN deaths AS d ON c.person_id = d.delivered_id
WHERE c.is_disputed
UNION ALL
SELECT
    'malformed_cause' AS cause, TRUE AS is_error, sum(deaths) AS occurrences,
    min(code || ' as ' || coding) AS example
FROM used_causes
WHERE
    (coding = 'icd10' AND NOT regexp_matches(code, '^[A-Z][0-9][0-9A-Z]{1,5}$'))
    OR (coding <> 'icd10' AND NOT regexp_matches(code, '^[0-9EVY][0-9]{2,4}$'))
UNION ALL
SELECT
    'site_lacks_coding' AS cause, TRUE AS is_error, count(*) AS occurrences,
    min(site || ' in ' || coding) AS example
FROM uncovered
UNION ALL
SELECT
    'cause_too_short' AS cause, FALSE AS is_error, count(DISTINCT label) AS occurrences,
    min(label) AS example
FROM too_short
UNION ALL
SELECT
    'no_cause' AS cause, FALSE AS is_error, sum(deaths - with_cause) AS occurrences, NULL AS example
FROM yearly
UNION ALL
SELECT
    'year_without_causes' AS cause, FALSE AS is_error, count(*) AS occurrences,
    CAST(max(year) AS VARCHAR) AS example
FROM yearly
-- More than one death in ten has no cause, as when causes are coded later than deaths are known.
WHERE 10 * with_cause < 9 * deaths
UNION ALL
SELECT
    'cause_without_death' AS cause, FALSE AS is_error, count(*) AS occurrences,
    min(CAST(p.person_id AS VARCHAR)) AS example
FROM screened_persons AS p
WHERE p.left_out IS NULL AND p.cause_of_death IS NOT NULL AND p.death_date IS NULL

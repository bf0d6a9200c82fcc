-- One row per row of `grouped_tumours`, with the cancer that it belongs to under IARC's rules of
-- 2004. The cancer's earliest tumour `is_first`, and stands for it with `case_code` and
-- `case_morphology`.
--
-- Tumours of one extent and histology are one cancer, whatever the time between them. A vague
-- tumour joins the earliest more exact one that fits, and so never links two exact ones: a lung's
-- carcinoma (8010) of 2005, squamous carcinoma (8070) of 2006 and adenocarcinoma (8140) of 2007 are
-- a squamous carcinoma of 2005 and an adenocarcinoma of 2007.
--
-- when: multiple_primaries
-- stored: always
WITH fits AS (
    SELECT
        v.person_id, v.extent, v.histology, x.extent AS host_extent, x.histology AS host_histology,
        row_number() OVER (PARTITION BY v.person_id, v.extent, v.histology ORDER BY x.place)
            AS choice
    FROM grouped_tumours AS v
    INNER JOIN vague_histologies AS y ON v.histology = y.vague
    INNER JOIN grouped_tumours AS x ON v.person_id = x.person_id AND y.finer = x.histology
    WHERE v.is_systemic OR v.site_group = x.site_group
),

hosts AS (
    SELECT person_id, extent, histology, host_extent, host_histology FROM fits WHERE choice = 1
),

-- A cancer of no stated type may join a carcinoma of no stated type, which itself joins another.
joined AS (
    SELECT
        t.person_id, t.diagnosis_date, t.code, t.morphology, t.site_group, t.place,
        coalesce(b.host_extent, a.host_extent, t.extent) AS extent,
        coalesce(b.host_histology, a.host_histology, t.histology) AS histology,
        CASE WHEN a.person_id IS NULL THEN 0 ELSE 1 END AS gives_way
    FROM grouped_tumours AS t
    LEFT JOIN hosts AS a
        ON t.person_id = a.person_id AND t.extent = a.extent AND t.histology = a.histology
    LEFT JOIN hosts AS b
        ON a.person_id = b.person_id AND a.host_extent = b.extent AND a.host_histology = b.histology
)

SELECT
    person_id, diagnosis_date, code, morphology,
    place = min(place) OVER (PARTITION BY person_id, extent, histology) AS is_first,
    -- Two categories of one site group on one day, such as C65 and C67, take the group's code.
    CASE
        WHEN
            min(substring(code, 1, 3)) OVER same_day <> max(substring(code, 1, 3)) OVER same_day
            THEN site_group
        ELSE code
    END AS case_code,
    first_value(morphology) OVER (
        PARTITION BY person_id, extent, histology ORDER BY gives_way, place
    ) AS case_morphology
FROM joined
WINDOW same_day AS (PARTITION BY person_id, extent, histology, site_group, diagnosis_date)

-- One row per diagnosis, with a serial number for its person in place of their id.
--
-- The steps that apply the definitions join and sort by person many times, which is much quicker
-- on integers than on text.
--
-- when: grouped
-- replaces: tumour_records
-- stored: always
SELECT
    CAST(dense_rank() OVER (ORDER BY person_id) AS INTEGER) AS person_id,
    diagnosis_date,
    code_id,
    delivered_id
FROM coded_events

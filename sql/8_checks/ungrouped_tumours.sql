-- One row per malignant tumour that the rules for multiple primaries cannot judge, since its
-- morphology is unknown or in none of their groups. It counts as a cancer of its own.
--
-- when: multiple_primaries
SELECT d.person_id, d.diagnosis_date, d.code, d.morphology
FROM merged_diagnoses AS d
LEFT JOIN histology_groups AS h ON d.morphology BETWEEN h.morph_from AND h.morph_to
WHERE d.left_out IS NULL AND coalesce(d.behaviour, 3) = 3 AND h.histology IS NULL

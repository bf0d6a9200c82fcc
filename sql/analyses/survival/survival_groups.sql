-- One row, with a `group_id`, per site, stratum, age group and period that has a patient.
--
-- Each patient is repeated for every month, and is quicker to sum by one number than by these.
--
-- when: patient_survival
-- stored: always
SELECT
    CAST(row_number() OVER (
        ORDER BY site, sex, person_factors, tumour_factors, age, period
    ) AS INTEGER) AS group_id,
    site, sex, person_factors, tumour_factors, age, period
FROM survival_patients
GROUP BY site, sex, person_factors, tumour_factors, age, period

-- One row per person with an underlying cause of death, in the table of persons or of deaths.
--
-- A cause is written like a diagnosis: in upper case, without dots. `cause_coding` is the revision
-- of the ICD that it is in. `is_disputed` marks a person whose rows give different causes.
--
-- when: causes_of_death
WITH stated AS (
    SELECT person_id, cause_of_death, cause_coding
    FROM screened_persons
    WHERE left_out IS NULL AND cause_of_death IS NOT NULL
    UNION ALL
    SELECT person_id, cause_of_death, cause_coding
    FROM screened_deaths
    WHERE left_out IS NULL AND cause_of_death IS NOT NULL
)

SELECT
    person_id,
    max(cause_of_death) AS cause_of_death,
    max(cause_coding) AS cause_coding,
    min(cause_of_death) <> max(cause_of_death) OR min(cause_coding) <> max(cause_coding)
        AS is_disputed
FROM stated
GROUP BY person_id

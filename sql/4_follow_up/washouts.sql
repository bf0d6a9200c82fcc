-- One row per unbroken residence, with its days before the person has `resident_years` of it.
--
-- when: resident_years
SELECT person_id, arrived_on AS first_day, least(settled_on - 1, end_date) AS last_day, settled_on
FROM stays
WHERE arrived_on <= end_date

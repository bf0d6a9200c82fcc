-- One row per immigrant who has no entry of their own, and so no latency after arriving.
--
-- when: persons and latency and not resident_years and not matching
SELECT a.person_id, a.arrival_date
FROM arrivals AS a
INNER JOIN persons AS p ON a.person_id = p.person_id
CROSS JOIN study AS s
WHERE p.entry_date IS NULL AND a.arrival_date > p.birth_date AND a.arrival_date <= s.end_date

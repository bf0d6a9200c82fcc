-- Completed years of age on a date. Someone born on 29 February ages on 1 March in common years.
CREATE FUNCTION age_on(birth_date date, on_date date) RETURNS integer
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
SELECT
    CAST(extract(YEAR FROM on_date) - extract(YEAR FROM birth_date) AS integer)
    - CAST(
        100 * extract(MONTH FROM on_date) + extract(DAY FROM on_date)
        < 100 * extract(MONTH FROM birth_date) + extract(DAY FROM birth_date) AS integer
    )
$$

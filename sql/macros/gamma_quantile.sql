-- The quantile of a gamma distribution with scale 1, which DuckDB lacks: Newton's method on the
-- series of the incomplete gamma function, starting from the Wilson-Hilferty approximation.
CREATE MACRO gamma_quantile(probability, shape) AS
CASE
    WHEN shape = 0 THEN 0
    ELSE list_reduce(
        list_transform(range(12), lambda turn: CAST(turn AS DOUBLE)),
        lambda x, turn: x * exp(greatest(-1, least(1, (
            probability - list_sum(list_transform(
                range(CAST(60 + 20 * sqrt(shape) AS INTEGER)),
                lambda k: exp((shape + k) * ln(x) - x - lgamma(shape + k + 1))
            ))
        ) / exp(shape * ln(x) - x - lgamma(shape))))),
        shape * pow(greatest(
            0.1,
            1 - 1 / (9 * shape)
            + 4.91 * (pow(probability, 0.14) - pow(1 - probability, 0.14)) / sqrt(9 * shape)
        ), 3)
    )
END

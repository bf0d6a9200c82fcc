"""Estimates from counts. Each kind is one module with a function of the same name."""

# Each kind that a study file can name, and the step whose rows its function takes.
KINDS = {
    "rates": "cells",
    "compare_definitions": "cells",
    "sir": "cells",
    "poisson": "cells",
    "life_table": "cells",
    "cox": "risk_sets",
    "describe_cases": "case_sums",
    "interaction": "cells",
    "linear_model": "cross_products",
}

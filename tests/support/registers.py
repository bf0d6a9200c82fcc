"""Small registers that the tests of several folders use."""

from support.engines import quote
from support.small import register, study

SWEDEN = {
    "persons": "LopNr\tKon\tFODDAT\n1\t2\t19500300\n2\t2\t19500101\n",
    "deaths": "lopnr\tdodsdat\n2\t20000100\n",
    "migrations": "LopNr\tDatum\tPosttyp\n1\t20000131\tUtv\n",
    "diagnoses": "LOPNR\tKON\tDIADAT\tICD7\tBEN\n"
    "1\t2\t20000105\t1701\t3\n1\t2\t20000120\t1702\t\n2\t2\t20000100\t170\t \n",
}
OMOP = {
    "person": """
        FROM (VALUES (1, 8507, 1950, 3, 4), (2, 8532, 2000, NULL, NULL), (3, 0, 1950, 1, 1))
        AS t (person_id, gender_concept_id, year_of_birth, month_of_birth, day_of_birth)""",
    "observation_period": """
        SELECT * FROM (VALUES
            (1, DATE '2000-01-01', DATE '2000-01-10'), (1, DATE '2000-02-01', DATE '2000-02-20'),
            (2, DATE '2000-01-01', DATE '2005-01-01'), (3, DATE '2010-12-31', DATE '2012-01-01')
        ) AS t (person_id, observation_period_start_date, observation_period_end_date)""",
    "death": "SELECT 2 AS person_id, DATE '2000-07-31' AS death_date",
    "condition_occurrence": """
        SELECT * FROM (VALUES (1, DATE '2000-02-05', 'C18.7'), (2, DATE '2000-07-02', 'I10'))
        AS t (person_id, condition_start_date, condition_source_value)""",
}
ODD_NAME, ODD_VALUE = 'Kön "län"; `x` %s', "O'Brien\\; -- ${env:HOME} {{ 1 }} %s :x ö"


def odd_study():
    tables = register("1,male,1950-01-01\n2,male,1950-01-01", "1,2000-01-31,C18")
    persons = tables["persons"].assign(**{ODD_NAME: [ODD_VALUE, "b"], "order": "x"})
    text = ODD_VALUE.replace("'", "''")
    tables["persons"] = {"source": persons, "where": f"{quote(ODD_NAME)} = '{text}'"}
    settings = study(tables, by=[ODD_NAME, "order"], sites=[ODD_VALUE], age=[0], period=20)
    return settings | {"sites": {ODD_VALUE: {"codes": "C18"}}}

"""A cohort's description against the day-by-day count, and the total over sites."""

import random

import numpy as np
import pandas as pd
import pytest
from pytest import approx  # noqa: PT013

import atrisk
from support.day_by_day import DEFINITIONS, age_on, at_risk, band, timeline
from support.generated import random_register, random_study, tables
from support.small import register, rows, study, table

DESCRIBED = {"name": "cohort", "kind": "describe_cohort"}


def members(people, settings):
    """A row per person, site and definition with a day at risk."""
    rules, found = DEFINITIONS | settings["definitions"], []
    for person in people:
        followed = [day for day, reason in timeline(person, settings).items() if not reason]
        for site in settings["cells"]["sites"]:
            for name in set(settings["cells"]["definitions"]) - {"aggregate"}:
                if days := at_risk(person, followed, site, rules[name]):
                    age = band(age_on(person.birth, min(days)), settings["cells"]["age"])
                    levels = (person.sex, person.region or "-", str(age))
                    found.append((site, name, *levels, len(days) / 365.25))
    return pd.DataFrame(found, columns=["site", "definition", "sex", "region", "age", "years"])


def check_generated(engine, seed, by):
    rng = random.Random(seed)
    settings = random_study(rng)
    settings["cells"] |= {"by": ["sex", "region"], "sites": ["breast", "colon", "any_malignant"]}
    settings["cells"]["definitions"] = ["aggregate", "site_specific", "first_ever", "own"]
    people = random_register(rng, settings, 60)
    analysis = DESCRIBED | {"by": by, "factors": ["region", "age"]}
    found = engine.run(settings | {"register": tables(people, rng), "analysis": [analysis]}).tables
    expected, keys = members(people, settings).assign(all="all"), ["site", "definition", *by]
    assert len(expected)
    assert found["cohort"].query("definition == 'aggregate'")["persons"].isna().all()
    for factor in ("all", "region", "age"):
        own = found["cohort"].query("factor == @factor and persons > 0").fillna({"level": "-"})
        counts = own.set_index([*keys, "level"])["persons"].to_dict()
        assert counts == expected.groupby([*keys, factor]).size().to_dict()
    quartiles = expected.groupby(keys)["years"].quantile([0.25, 0.5, 0.75]).unstack()
    summary = found["cohort_summary"].query("measure == 'follow_up'")
    ours = summary[["lower_quartile", "median", "upper_quartile"]]
    assert ours.to_numpy() == approx(quartiles.to_numpy())


@pytest.mark.parametrize("seed", range(1, 5))
@pytest.mark.slow
def test_persons_and_quartiles_are_as_counted_day_by_day(duck, seed):
    check_generated(duck, seed, ["sex"] * (seed % 2))


def test_so_they_are_on_every_engine(engine):
    check_generated(engine, 5, [])


PEOPLE = register(
    """1,female,1950-01-01,2001-12-31
    2,female,1960-01-01
    3,male,1980-01-01,,2004-01-01
    4,male,1940-01-01""",
    "2,2000-12-31,C18\n4,1990-01-01,C18\n1,2001-01-01,C34",
)


def test_a_small_cohort_by_hand():
    found = atrisk.Study(study(PEOPLE, since_entry=[0, 1]) | {"analysis": [DESCRIBED]}).run().tables
    days = found["cohort"].assign(days=found["cohort"]["person_years"] * 365.25)
    # The fourth person had the cancer before. Everyone enters in the first year since entry.
    assert rows(days, "factor", "level", "persons", "share", "events", "days") == [
        ("all", "all", 3, 1, 1, approx(731 + 366 + 2557)),
        ("sex", "female", 2, approx(2 / 3), 1, approx(731 + 366)),
        ("sex", "male", 1, approx(1 / 3), 0, approx(2557)),
        ("since_entry", "0", 3, 1, 1, approx(3 * 366)),
        ("since_entry", "1", 0, 0, 0, approx(365 + 2191)),
    ]
    ages = found["cohort_summary"].iloc[0][["lower_quartile", "median", "upper_quartile"]]
    assert list(ages) == approx([32, 40, 45], abs=0.002)


def test_quartiles_between_ranks_with_time_after_a_return():
    """Ten persons are resident for some days of January, and the first comes back for 6 more."""
    ends = enumerate([1, 2, 3, 5, 10, 14, 19, 20, 26, 31], 1)
    spells = [f"{n},2000-01-01,2000-01-{day:02}" for n, day in ends] + ["1,2005-01-01,2005-01-06"]
    people = register(
        "\n".join(f"{n},male,1950-01-01" for n in range(1, 11)),
        residence="\n".join(["person_id,start_date,end_date", *spells]),
    )
    found = atrisk.Study(study(people) | {"analysis": [DESCRIBED]}).run().tables["cohort_summary"]
    years = found.iloc[1][["lower_quartile", "median", "upper_quartile"]]
    assert list(years * 365.25) == approx(
        np.quantile([7, 2, 3, 5, 10, 14, 19, 20, 26, 31], [0.25, 0.5, 0.75])
    )


def test_ready_cells_have_no_persons():
    cells = table("sex,age,events,person_years\nf,0,1,10\nf,50,2,30\nm,70,3,60")
    found = atrisk.describe_cohort(cells, [], age=[0, 50])
    assert rows(found, "level", "events", "time_share") == [
        ("all", 6, 1),
        ("0", 1, 0.1),
        ("50", 5, 0.9),
    ]
    assert found["persons"].isna().all()


def test_the_total_over_sites_refuses_an_overlap():
    settings = study(PEOPLE, sites=["colon", "lung", "intestine"])
    analysis = {"name": "cases", "kind": "describe_cases", "total_sites": ["colon", "lung"]}
    total = atrisk.Study(settings | {"analysis": [analysis]}).run().tables["cases_total"]
    assert rows(total, "cases", "estimate") == [(2, (40 + 51) / 2)]
    with pytest.raises(atrisk.StudyError, match="overlap"):
        atrisk.Study(
            settings | {"analysis": [analysis | {"total_sites": ["colon", "intestine"]}]}
        ).run()


def test_the_attributable_fraction_is_split_as_the_risks_were_made():
    """The share of cases is 0.1, plus 0.1 per drink and 0.05 per pack."""
    subjects = pd.MultiIndex.from_product([[0, 2], [0, 2]]).to_frame(False, ["drinks", "packs"])
    subjects["cases"] = 10 + 10 * subjects["drinks"] + 5 * subjects["packs"]
    subjects["controls"] = 100 - subjects["cases"]
    source = {"source": subjects, "cases": "cases", "controls": "controls"}
    analysis = {"name": "m", "kind": "linear_model", "exposures": ["drinks", "packs"]}
    found = (
        atrisk.Study({"subjects": source, "analysis": [analysis]}).run().tables["m_attributable"]
    )
    both = 1 - (10 / 100) / (90 / 300)
    excess = np.array([0.1 * 2 * (70 + 60), 0.05 * 2 * (80 + 60)])
    assert list(found["estimate"]) == approx([both, *(both * excess / excess.sum())])

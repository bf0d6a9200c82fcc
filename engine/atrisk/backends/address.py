"""What `register.database` names, and how to show it without its secrets."""

import re

from atrisk.errors import StudyError

_POSTGRES = re.compile(r"postgres(ql)?(\+\w+)?://", re.IGNORECASE)
_SPARK = re.compile(r"(spark|sc|k8s)://|(local(\[[^\]]*\])?|yarn)$")


def engine_of(database: str | None) -> str:
    if database and _POSTGRES.match(database):
        return "postgres"
    if database and _SPARK.match(database):
        return "spark"
    if database and re.search(r"://|password\s*=|:[^\\/].*@", database, re.IGNORECASE):
        raise StudyError(
            "register.database must be the path of a DuckDB file, a postgresql:// URL, "
            "or a Spark master or sc:// URL"
        )
    return "duckdb"


def postgres_url(database: str) -> str:
    """The URL for libpq, which would take part of a badly escaped password for the host."""
    address = _POSTGRES.sub("", database, count=1)
    user, at, _ = address.rpartition("@")
    is_in_query = bool(re.fullmatch(r"[^@]*(@[^@]*)?/[^@/]*\?\w+=.*", user))
    if at and re.search("[@/]", user) and not is_in_query:
        raise StudyError(
            "register.database: in a user name or password, write @ as %40 and / as %2F. "
            "Or leave the password out and set PGPASSWORD"
        )
    return f"postgresql://{address}"


def shown(database: str) -> str:
    """The address with no user, password, token or other option; if in doubt, its scheme."""
    scheme, mark, address = database.partition("://")
    if not mark:
        return database
    plain = re.fullmatch(r"(?:[^@/?;]*@)?([^@?;]*)(?:[?;][^@]*)?", address)
    return f"{scheme}://{plain[1] if plain else ''}"

"""What `register.database` names, and how to show it without its secrets."""

import re
from urllib.parse import unquote

from atrisk.errors import StudyError

_POSTGRES = re.compile(r"postgres(ql)?(\+\w+)?://", re.IGNORECASE)
_SPARK = re.compile(r"(spark|sc|k8s)://|(local(\[[^\]=]*\])?|yarn)$")
_SECRET = re.compile(r"(pass(word|wd|phrase)?|pwd|token|secret|key)\s*=", re.IGNORECASE)
_HOSTS = re.compile(r"((\[[^\]]*\]|[^:,;=]*)(:\d*)?(,|$))+")
_ESCAPING = (
    "register.database: in a user name or password, write @ as %40, / as %2F and ? as %3F. "
    "Or leave the password out and set PGPASSWORD"
)


def engine_of(database: str | None) -> str:
    if database and _POSTGRES.match(database):
        return "postgres"
    if database and _SPARK.match(database):
        place = database.split(";")[0].split("://")[-1]
        if re.search("[@?=]", place) or not _HOSTS.fullmatch(place.split("/")[0]):
            raise StudyError(
                "register.database: a Spark address is a host and a port, with no user or "
                "password. Spark Connect takes a token as in sc://host:15002/;token=..."
            )
        return "spark"
    if database and not _is_path(database):
        raise StudyError(
            "register.database must be the path of a DuckDB file, a postgresql:// URL, "
            "or a Spark master or sc:// URL"
        )
    return "duckdb"


def check_source(role: str, source: object) -> None:
    """Refuse a source that holds a password: messages, scripts and the manifest all repeat it."""
    login = r"[^/\\]+/[^/\\]+@[\w:/-]+"
    secret = r"(^|[;&?\s])(password|passwd|pwd|\w*token|\w*secret\w*|sig)\s*="
    if isinstance(source, str) and (re.fullmatch(login, source) or re.search(secret, source, re.I)):
        raise StudyError(f"{role}: a source is a file or a table, and must hold no password")


def _is_path(text: str) -> bool:
    """Whether text is a file's path, and not a connection string, which may hold a password."""
    if "://" in text or _SECRET.search(text) or re.search(r":[^\\/].*@", text):
        return False
    is_rooted = re.match(r"[/\\~]|\.\.?[/\\]|[A-Za-z]:[/\\]", text)
    is_named = text.lower().endswith((".duckdb", ".ddb"))
    return bool(is_rooted or is_named or not re.search(r"[=;@:]|\s-\w", text))


def postgres_url(database: str) -> str:
    """The URL to give libpq, once it is found to be well formed.

    In a malformed URL, libpq may take part of the password for a host, and print it in an error.
    """
    address = _POSTGRES.sub("", database, count=1)
    user, at, rest = address.rpartition("@")
    if at and re.fullmatch(r"([^@/?]*@)?[^@/?]*(/[^@/?]*)?\?\w+=.*", user):
        # The last @ is in an option's value, so it does not end the user name and password.
        rest = re.sub(r"^[^@/?]*@", "", address)
    elif re.search("[@/]", user):
        raise StudyError(_ESCAPING)
    place, _, options = rest.partition("?")
    hosts, _, name = place.partition("/")
    pairs = [unquote(option).partition("=") for option in options.split("&")]
    values = [value for key, _, value in pairs if not key.endswith("password")]
    if not _HOSTS.fullmatch(hosts) or any(map(_SECRET.search, [unquote(name), *values])):
        raise StudyError(
            "register.database is not a valid postgresql:// URL. "
            "Write it as postgresql://USER:PASSWORD@HOST:PORT/DATABASE?OPTION=VALUE&OPTION=VALUE"
        )
    if any(key == "sslkeylogfile" for key, _, _ in pairs):
        raise StudyError("register.database: sslkeylogfile writes a file, which a study may not")
    return f"postgresql://{address}"


def shown(database: str) -> str:
    """The address without user, password, token or options. If in doubt, only its scheme."""
    scheme, mark, address = database.partition("://")
    if not mark or not re.fullmatch(r"[\w+:]+", scheme):
        return database if _is_path(database) else "(not shown)"
    plain = re.fullmatch(r"(?:[^@/?;]*@)?([^@?;]*)(?:[?;][^@]*)?", address)
    place = plain[1] if plain else ""
    is_safe = _HOSTS.fullmatch(place.split("://")[-1].split("/")[0]) and "=" not in unquote(place)
    return f"{scheme}://{place if is_safe else ''}"

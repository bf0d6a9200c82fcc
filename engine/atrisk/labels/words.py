"""The words by which tables in Europe's languages name a sex, a month, a total or an unknown."""

import re
import unicodedata

_MONTH_NAMES = "JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC"
MONTHS = {name: n for n, name in enumerate(_MONTH_NAMES.split(), 1)}
MONTHS |= {"MAJ": 5, "MAI": 5, "OKT": 10}

# The letters H (hombre) and V (varón) are left out on purpose. A table that uses them writes M for
# mujer, a woman, so it must be refused and not read with M as male.
_SEXES = {
    "male": """m male males man men boy boys mand mænd maend mann menn män mies miehet karl karlar
        männlich maennlich männer mannen mannelijk homme hommes masculin hombre hombres varón
        varones masculino homem homens home homes maschio maschi maschile uomo uomini bărbat
        bărbați mężczyzna mężczyźni męska muž muži moški muški muškarci muško férfi férfiak mees
        mehed vīrietis vīrieši vyras vyrai erkek mashkull meshkuj raġel fireann άνδρας άνδρες άρρεν
        άρρενες мъж мъже мужской мужчина мужчины чоловік чоловіки чоловіча мушки мушко машки""",
    "female": """f k w female females woman women girl girls kvinde kvinder kvinna kvinnor kvinne
        kvinner nainen naiset kona konur weiblich frau frauen vrouw vrouwen vrouwelijk femme femmes
        féminin mujer mujeres femenino feminino mulher mulheres dona dones femmina femmine femminile
        donna donne femeie femei kobieta kobiety żeńska žena ženy žene ženska ženske ženski žensko
        nő nők naine naised sieviete sievietes moteris moterys kad\u0131n femër femra mara baineann
        γυναίκα γυναίκες θήλυ θήλεις жена жени женский женщина женщины жінка жінки жіноча женски
        женско""",
}
_UNKNOWN = re.compile(
    "unk(nown)?|y_unk|ns|not (stated|known|specified|available)|unspecified|missing|ukendt|uoplyst"
    "|ukjent|okand|uppgift saknas|tuntematon|unbekannt|onbekend|inconnue?|desconocid[oa]|no consta"
    "|ignorado|sconosciuto|nieznan[ay]|neznam[oey]"
)
_TOTAL = re.compile(
    r"((sub|grand) ?)?tota(l|ls|lt|le|al|ux)\b.*|.*[ ,]total|all( \w+){0,2}|both( sexes)?|overall"
    "|persons|sum(ma)?|i ?alt|alle|alla|samtliga|begge kj?.nn?|bada konen|(hela )?riket|hele landet"
    "|yhteensa|kaikki|koko maa|(ins)?gesamt|zusammen|ensemble|ambos sexos|tod[oa]s|celkem|spolu"
    "|ogo.em|razem|osszesen|ukupno|skupaj|kokku|kopa|is viso|male and female"
)


def plain(text: str) -> str:
    """In lower case, without accents or surrounding spaces."""
    letters = unicodedata.normalize("NFD", text.strip().lower())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def without_code(label: str) -> str:
    """`Female` from the value labels `1. Female`, `[1] Female` and `1 = Female`."""
    return re.sub(r"^\s*(\[\d+\]|\(\d+\)|\d+ ?[.:=)-]?) *(?=[^\W\d])", "", label).strip()


_SEX_OF = {plain(word): sex for sex, words in _SEXES.items() for word in words.split()}


def sex_of(label: str) -> str | None:
    """`male`, `female` or `unknown`, or None if the label is not understood."""
    word = plain(without_code(label))
    word = re.sub(r"\((s|[mfkw])\)|\b(sex|sexe|sexo|gender|geschlecht)\b", "", word).strip()
    if is_unknown(word) or word in ("other", "diverse", "divers", "indeterminate"):
        return "unknown"
    return _SEX_OF.get(word)


def sex_pattern(sex: str) -> str:
    """A regular expression for the words that name a sex in the Latin alphabet.

    It is written in ASCII, since a database's encoding may lack other letters. So an accented
    letter matches its plain form, or any letter outside ASCII.
    """
    patterns = []
    for word in _SEXES[sex].split():
        if any(letter.isascii() for letter in word):
            patterns.append("".join(map(_letter_pattern, word)))
    return "|".join(dict.fromkeys(patterns))


def _letter_pattern(letter: str) -> str:
    if letter.isascii():
        return letter
    return f"({plain(letter)}|[^ -~])" if plain(letter).isascii() else "[^ -~]"


def is_unknown(label: str) -> bool:
    return bool(_UNKNOWN.fullmatch(plain(label)))


def is_total(label: str) -> bool:
    return bool(_TOTAL.fullmatch(plain(without_code(label))))

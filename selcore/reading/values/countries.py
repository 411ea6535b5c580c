"""Which unit ids are countries, and which are regions or groups of them. Nothing is matched fuzzily."""

import re
import unicodedata
from collections.abc import Hashable, Iterable
from functools import cache

# Spellings of the World Bank, IMF, OECD, UN, Eurostat, Penn World Table and Gapminder that ISO lacks.
_OTHER_NAMES = {
    "ARE": "UAE",
    "BES": "Bonaire Sint Eustatius and Saba|Caribbean Netherlands",
    "BOL": "Bolivia (Plurinational State of)",
    "BRN": "Brunei",
    "CHN": "China, mainland|China (People's Republic of)|China, P.R.: Mainland|Mainland China",
    "CIV": "Ivory Coast",
    "COD": "Congo, Dem. Rep.|Democratic Republic of Congo|DR Congo|D.R. of the Congo|Congo (Kinshasa)|Zaire",
    "COG": "Congo, Rep.|Congo (Brazzaville)",
    "CPV": "Cape Verde",
    "DEU": "Germany (until 1990 former territory of the FRG)",
    "FLK": "Falkland Islands",
    "FRO": "Faeroe Islands",
    "FSM": "Micronesia, Fed. Sts.|Micronesia (country)",
    "GBR": "UK|Great Britain",
    "GRC": "EL",
    "HKG": "Hong Kong SAR|Hong Kong SAR, China|Hong Kong, China|China, Hong Kong SAR",
    "IRN": "Iran, Islamic Rep.",
    "KOR": "Korea|Korea, Rep.|Korea, South",
    "LAO": "Lao PDR|Lao P.D.R.|Lao People's DR",
    "MAC": "Macau|Macao SAR|Macao SAR, China|China, Macao SAR",
    "MAF": "St. Martin (French part)",
    "MKD": "Macedonia|Macedonia, FYR|FYR Macedonia|The former Yugoslav Republic of Macedonia",
    "MMR": "Burma",
    "NLD": "Netherlands (Kingdom of the)",
    "PRK": "Korea, Dem. Rep.|Korea, Dem. People's Rep.|Korea, North",
    "PSE": "Palestine|West Bank and Gaza",
    "RUS": "Russia",
    "SHN": "Saint Helena",
    "SOM": "Somalia, Fed. Rep.",
    "SWZ": "Swaziland",
    "TLS": "East Timor",
    "TUR": "Turkey",
    "TWN": "Chinese Taipei|Taiwan, China|China, Taiwan Province of",
    "TZA": "U.R. of Tanzania: Mainland",
    "VAT": "Vatican|Vatican City|Holy See",
    "VEN": "Venezuela, RB",
    "VIR": "United States Virgin Islands|Virgin Islands (U.S.)",
    "XKX": "Kosovo|XK|XKX|OWID_KOS",
}
_ABBREVIATIONS = {"st": "saint", "rep": "republic", "dem": "democratic"}
_AGGREGATE_CODES = re.compile(
    r"AFE|AFW|ARB|CEB|CSS|EAP|EAR|EAS|ECA|ECS|EMU|EUU|FCS|HIC|HPC|IBD|IBT|IDA|IDB|IDX|INX|LAC|LCN|LDC|LIC|LMC"
    r"|LMY|LTE|MEA|MIC|MNA|NAC|OED|OSS|PRE|PSS|PST|SAS|SSA|SSF|SST|TEA|TEC|TLA|TMN|TSA|TSS|UMC|WLD|OWID_WRL"
    r"|(?:EU|EA|EEA|EFTA|OECD|G)[-_]?\d\d?(?:_\w+|OECD)?|EU|EA|EEA|EFTA|OECD[A-Z]?|OAVG|BRII?CS"
)
_AGGREGATE_NAMES = re.compile(
    r"\b(?:world|total|africa|americas?|asia|europe|oceania|caribbean|middle east|pacific|melanesia|polynesia"
    r"|european union|euro ?(?:area|zone)|oecd|asean|opec|income|countries|economies|small states|dividend"
    r"|ida|ibrd|fragile|not classified|australia and new zealand"
    r"|international (?:transport|aviation|shipping))\b"
)
# Half of the postal codes of the US and Brazilian states are also the codes of countries.
_LEAST_SHARE_OF_COUNTRIES = 0.7


def country_code(unit: Hashable) -> str | None:
    """The ISO3 code of a country's name, ISO2 or ISO3 code, or None. Kosovo is XKX."""
    return _codes_by_name().get(_folded(unit)) if isinstance(unit, str) else None


def country_codes(units: Iterable[Hashable]) -> list[str | None]:
    """The ISO3 code of each unit, or None.

    All are None unless most of the units are countries, so Georgia among US states is not one.
    """
    ids = list(units)
    codes = [country_code(unit) for unit in ids]
    others = sum(
        code is None and isinstance(unit, str) and not _looks_aggregate(unit)
        for unit, code in zip(ids, codes, strict=True)
    )
    countries = len(codes) - codes.count(None)
    return codes if countries >= _LEAST_SHARE_OF_COUNTRIES * (countries + others) else [None] * len(ids)


def find_aggregates(units: Iterable[Hashable]) -> list[str]:
    """The ids that are regions or groups of countries. Among other units, only "World" and "Total" are."""
    ids = [unit for unit in units if isinstance(unit, str)]
    suspects = [unit for unit in ids if _looks_aggregate(unit)]
    if suspects and any(country_codes(ids)):
        return [unit for unit in suspects if country_code(unit) is None]
    return [unit for unit in suspects if unit.casefold() in ("world", "total")]


def _looks_aggregate(unit: str) -> bool:
    return bool(_AGGREGATE_CODES.fullmatch(unit.upper()) or _AGGREGATE_NAMES.search(unit.lower()))


def _folded(name: str) -> str:
    """A name's words without accents or order, so that "Korea, Republic of" is "Republic of Korea"."""
    text = unicodedata.normalize("NFKD", name.casefold().replace("&", " and "))
    words = re.findall(r"[^\W_]+", re.sub("[\u0300-\u036f.'’]", "", text))
    if len(words) == 1:
        return words[0]
    return " ".join(sorted(_ABBREVIATIONS.get(word, word) for word in words if word not in ("the", "of")))


@cache
def _codes_by_name() -> dict[str, str]:
    import pycountry

    codes = {}
    for country in pycountry.countries:
        fields = dict(country)
        for field in ("alpha_2", "alpha_3", "name", "official_name", "common_name"):
            if field in fields:
                codes[_folded(fields[field])] = country.alpha_3
    for code, names in _OTHER_NAMES.items():
        codes |= dict.fromkeys(map(_folded, names.split("|")), code)
    return codes

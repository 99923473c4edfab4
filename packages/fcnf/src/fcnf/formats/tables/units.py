"""Currencies and units, as titles and cells spell them. They are compared, and never converted."""

import re
import unicodedata
from dataclasses import dataclass

_CODES = (
    "eur usd gbp chf jpy cny rmb inr krw rub try ils brl cad aud nzd hkd sgd mxn ars clp cop zar ngn kes egp aed sar "
    "sek nok dkk isk pln czk huf ron bgn uah idr myr thb php vnd twd pkr euros euro"
)
_WORDS = "kr zł kč ft lei лв руб грн rs rp rm fr sfr tl 元 円"
CURRENCY = (
    r"(?:r|us|u|ca|c|au|a|nz|hk|s|mx|nt|ar)?\$|(?:cn|jp)?¥|[£\u0e3f\u20a0-\u20c0]"
    rf"|(?:{'|'.join(_CODES.split() + _WORDS.split())})\.?"
)
"""A pattern for casefolded text."""

_SAME_CURRENCY = {"€": "eur euro euros", "£": "gbp", "$": "usd us$ u$", "r$": "brl", "₹": "inr rs", "zł": "pln"}
_SIGNS = {word: sign for sign, words in _SAME_CURRENCY.items() for word in words.split()}
_MULTIPLES = {
    **dict.fromkeys(("k", "t", "tsd", "thousand", "thousands", "000", "000s", "1000", "1000s", "x1000"), 1e3),
    **dict.fromkeys(("m", "mm", "mn", "mio", "mln", "million", "millions"), 1e6),
    **dict.fromkeys(("bn", "billion", "billions"), 1e9),
}
_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9, "t": 1e12}
_AMOUNTS = {
    **{prefix + base: (base, size) for base in ("w", "wh", "va", "j") for prefix, size in _PREFIXES.items()},
    **{prefix + "w" + kind: ("w", size) for kind in ("th", "el", "p") for prefix, size in _PREFIXES.items()},
    **dict.fromkeys(("t", "ton", "tons", "tonne", "tonnes"), ("kg", 1e3)),
    **dict.fromkeys(("kg", "kgs"), ("kg", 1.0)),
    **dict.fromkeys(("lb", "lbs"), ("kg", 0.45359237)),
    "kt": ("kg", 1e6),
    **dict.fromkeys(("l", "litre", "litres", "liter", "liters"), ("l", 1.0)),
    **dict.fromkeys(("m3", "cbm"), ("l", 1e3)),
    **dict.fromkeys(("gal", "gallon", "gallons"), ("l", 3.785411784)),
    **dict.fromkeys(("unit", "units", "pc", "pcs", "piece", "pieces"), ("unit", 1.0)),
    **{word + plural: (word, 1.0) for word in ("pallet", "case", "teu", "mt", "bbl", "veh") for plural in ("", "s")},
    **{word: (word, 1.0) for word in ("cfs", "gpm", "mgd", "tpd", "tpa", "trucks", "containers", "vph", "mmbtu")},
    **{prefix + base: (base, size) for base in ("bps", "bit") for prefix, size in _PREFIXES.items()},
}
_PER = re.compile(r"/|\b(?:per|pro|je|par|por)\b")
_INVERSE = re.compile(r"[\s·*.]+([^\W\d]+)\^?[-−][123]\b")  # as in € kW⁻¹
_TIME = re.compile(r"s|sec|second|min|h|hr|hour|d|day|wk|week|mo|month|quarter|a|y|yr|year|annum|jahr|an|period")
_ONCE = re.compile(r"arc|link|edge|pipe|line|lane|route|connection|site|node|depot|plant|facility|warehouse|location")
_LENGTH = re.compile(r"(?:t|ton|tonne)?(?:k?m|mi|ft|foot|feet|mile|(?:kilo)?met(?:er|re))s?")
_METRE = re.compile(r"m|met(?:er|re)s?")
_SHARE = re.compile(r"capita|person|head|household|inhabitant|m2|ha|lane")


def currency_of(sign: str) -> str:
    """One spelling for each currency."""
    return _SIGNS.get(sign := sign.rstrip("."), sign)


@dataclass(frozen=True)
class Measure:
    base: str
    """Empty for a multiple of money that names no currency."""
    size: float


@dataclass(frozen=True)
class Unit:
    """`k€/MWh` has the words `k€` above the line, and `mwh` below."""

    above: str
    below: tuple[str, ...]

    @classmethod
    def of(cls, text: str) -> "Unit":
        text = _INVERSE.sub(r"/\1", unicodedata.normalize("NFKC", text).casefold().replace("_", " "))
        above, *below = _PER.split(text)
        words = tuple(word for part in below for word in re.findall(r"[^\W_]+", part))
        return cls(re.sub(r"^in |[\s,.'’:]", "", above.strip()), words)

    @property
    def amount(self) -> Measure | None:
        for multiple, size in (("", 1.0), *_MULTIPLES.items()):
            if self.above.startswith(multiple) and (known := _AMOUNTS.get(self.above.removeprefix(multiple))):
                return Measure(known[0], size * known[1])
        return None

    @property
    def money(self) -> Measure | None:
        if self.above in ("ct", "cent", "cents", "¢"):
            return Measure("", 0.01)
        if self.above in _MULTIPLES and self.above != "t":
            return Measure("", _MULTIPLES[self.above])
        for multiple, size in (("", 1.0), *_MULTIPLES.items()):
            for sign in (self.above.removeprefix(multiple), self.above.removesuffix(multiple)):
                if re.fullmatch(CURRENCY, sign):
                    return Measure(currency_of(sign), size)
        return None

    @property
    def per_amount(self) -> Measure | None:
        return next((Measure(*_AMOUNTS[word]) for word in self.below if word in _AMOUNTS), None)

    @property
    def is_understood(self) -> bool:
        """Whether every word below the line is one for an amount, a time or a whole."""
        return all(word in _AMOUNTS or _TIME.fullmatch(word) or _ONCE.fullmatch(word) for word in self.below)

    @property
    def lengths(self) -> list[str]:
        """The words below the line that are lengths."""
        return list(filter(_LENGTH.fullmatch, self.below))

    def misfit(self, kind: str) -> str | None:
        """Why numbers in this unit are not of this `Kind` of column."""
        if "%" in self.above or self.above in ("percent", "pct"):
            return "is a percentage"
        if kind == "length":
            return None if _METRE.fullmatch(self.above) and not self.below else "is not in metres"
        if kind.endswith(" per metre"):
            if other := next((word for word in self.lengths if not _METRE.fullmatch(word)), None):
                return f"is per {other}, and not per metre"
            rest = tuple(word for word in self.below if word not in self.lengths)
            return Unit(self.above, rest).misfit(kind.removesuffix(" per metre"))
        if self.lengths:
            return "is per length"
        if kind == "amount":
            return "is a rate, and not a total" if any(map(_SHARE.fullmatch, self.below)) else None
        if kind == "price":
            if many := next((word for word in self.below if re.match(r"10+(?!\d)|hundred|thousand", word)), None):
                return f"is per {many}, and not for each unit"
            is_of_capacity = any(word.startswith(("capa", "install")) for word in self.below)
            return "is per unit of capacity, and not of flow" if is_of_capacity else None
        is_once = not self.below or _TIME.fullmatch(self.below[0]) or _ONCE.fullmatch(self.below[0])
        if not is_once or self.per_amount or (self.amount and not self.money):
            return "is per unit of something, and not paid once"
        return None

"""What the names of columns, rows and keys suggest, in the languages that spreadsheets come in."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

from jaxsbo.reading.options import ReadOptions


def _folded(text: str) -> str:
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", text.casefold())
    return unicodedata.normalize("NFC", "".join(c for c in letters if not unicodedata.combining(c)))


def _vocabulary(text: str) -> frozenset[str]:
    return frozenset(_folded(text).split())


_PRICES = _vocabulary("""
    cost costs price prices pricing fee fees salary salaries wage wages pay payment charge
    charges fare fares rent tariff expense expenses expenditure spend outlay capex opex
    tuition dollars euros usd eur gbp chf $ € £ ¥ ₹ kosten kost preis preise gebühr gebühren
    gehalt lohn honorar miete prix coût coûts tarif salaire frais loyer costo costos coste
    costes precio precios tarifa salario sueldo prezzo prezzi costi preço preços custo
    custos prijs cena ceny koszt koszty cijena náklady pris kostnad omkostning hinta
    kustannus költség preț fiyat maliyet ücret harga biaya цена стоимость затраты ціна
    вартість κόστος τιμή سعر السعر تكلفة التكلفة قیمت מחיר עלות 가격 비용 kostnader priser
    prijzen omkostninger hinnat kustannukset costuri trošak troškovi strošek kaina
""")
_PRICE_PARTS = re.compile(
    r"(preis|kosten|gebuhr|prijs|tagessatz|stundensatz|lohn|price)\b|\b(set|unit|total|fixed)cost|"
    r"\b(day|daily|hour|hourly|weekly|monthly) rate|"
    r"价格|價格|価格|成本|费用|費用|单价|単価|料金|値段|コスト|ราคา|कीमत|लागत"
)
_BESIDE_PRICES = _vocabulary("""
    set sets subset subsets column col unit total fixed opening setup per of by in each list
    vector array map dict table day daily hour hourly weekly monthly annual rate
""")
_MEASURES = _vocabulary("""
    weight weights wt w c amount amounts value values rate rates hours time duration runtime
    seconds secs ms minutes effort budget penalty quote bid investment gewicht betrag wert dauer
    poids montant durée peso importe monto valor waga kwota вес сумма 权重 金额 金額 重み
""")
_NO_AMOUNTS = _vocabulary(
    "id code center centre type category class group grade date year rank index no nr zip tier"
)
_DISTANCES = _vocabulary("""
    distance distances dist km kilometers kilometres meters metres miles minutes mins travel
    distanz entfernung distancia distanza afstand odległość расстояние 距离 距離 거리
""")
_TOTALS = _vocabulary("""
    total totals totaal totale totali totales totaux totalt totalen tot ttl subtotal
    subtotals sum sums count overall all margin σ ∑ summe summen gesamt gesamtsumme
    gesamtergebnis insgesamt zwischensumme ergebnis anzahl somme suma soma somma summa som
    sumă razem łącznie ogółem celkem součet spolu súčet ukupno skupaj összesen összeg
    végösszeg yhteensä kokku kopā viso ialt samtals toplam jumlah tổng итого итог всего
    сумма разом всього усього сума общо укупно σύνολο άθροισμα المجموع مجموع الإجمالي إجمالي
    جمع סהכ סכום jumla kabuuan 합계 총계 소계 계 총합 celkom celkový sveukupno skupno cəmi
    yekun cyfanswm iomlán gjithsej вкупно збир жиыны барлығы ընդամենը სულ ჯამი
""")
_TOTAL_PARTS = re.compile(
    r"合[计計]|[总總総][计計和数數]|小[计計]|^[计計]$|รวม|कुल|योग|মোট|סה.כ|^i alt$"
)
# The names of a line that tells if any of the others has a mark.
CHECKS = ("covered", "is covered", "coverage", "check", "max", "maximum", "any", "union")
_WANTED = re.compile(
    r"univers[eo]?|universum|(\w+ )?(needed|wanted|required|to (be )?cover(ed)?)|"
    r"(needed|required) \w+s|requirements"
)
_SITES = _vocabulary(
    "site sites facility facilities candidate store depot warehouse station hub antenna sensor"
)
_PLACES = _vocabulary(
    "place places customer customers client clients tract block zone household neighbourhood"
)
_NAME_STARTS = re.compile(
    r"\b(New|San|Santa|São|Saint|St\.?|Los|Las|El|La|Le|Rio|Fort|Port|Hong|Buenos|Kuala|Tel|Abu|"
    r"Cape|United|North|South|East|West) [A-Z]"
)
_REMARKS = _vocabulary("""
    note notes remark remarks comment comments description details info bemerkung
    bemerkungen kommentar notiz remarque remarques commentaire notas observaciones uwagi
    примечание 备注 備考
""")
_KEY = "(?:id|ids|name|names|label|key|code|number|num|no|nr|index|#)"
_KINDS = re.compile(  # as in "sets", "set_id", "SetName" and "name of set"
    rf"(?:{_KEY} (?:of )?)?(?:(?P<set>(?:sub)?set)|(?P<element>elem(?:ent)?))s?(?: ?{_KEY})?"
)
_LONGITUDE = re.compile(r"\b(lon|lng|long|longitude|longitud|langengrad)\b|^intptlon|^经度|^経度")
_LATITUDE = re.compile(r"\b(lat|latitude|latitud|breitengrad)\b|^intptlat|^纬度|^緯度")
_AXES = (  # whether they are degrees, and the names of x and of y
    (True, _LONGITUDE, _LATITUDE),
    (False, re.compile(r"\beasting\b"), re.compile(r"\bnorthing\b")),
    (None, re.compile(r"\bx\b|^xcoord"), re.compile(r"\by\b|^ycoord")),
)
_NUMBERED = re.compile(r"[^\W\d_]{2,}[.,]? #?(?:\d+\w?|\w)")  # "Store 12", "team b"


@lru_cache(maxsize=4096)
def _phrase(text: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text[:100])
    return " ".join(re.findall(r"[^\W_]+|[$€£¥₹∑#]", _folded(spaced)))


def phrase(cell: Any) -> str:
    """Return the words of a name, with no case and no accents: "unitPrice (€)" has three."""
    return _phrase(cell) if isinstance(cell, str) else ""


def tokens(cell: Any) -> tuple[str, ...]:
    return tuple(phrase(cell).split())


def heading(cell: Any) -> str:
    """Spell a column's name so that case, spaces and underscores do not matter."""
    return " ".join(str(cell).replace("_", " ").casefold().split())


def says(cell: Any, role: str) -> bool:
    """Say whether a cell is a usual name for the "set", "element" or "cost" column."""
    if role == "cost":
        return re.fullmatch(r"costs?( ?[(\[].*[)\]])?", heading(cell)) is not None  # "Cost (EUR)"
    return kind(cell) == role


def kind(cell: Any) -> str | None:
    """Return "set" or "element" for a usual heading of either."""
    return getattr(_KINDS.fullmatch(phrase(cell)), "lastgroup", None)


def is_named(cell: Any, role: str, options: ReadOptions) -> bool:
    """Say whether a cell is the name of a role's column, by the options or else by custom."""
    if (given := getattr(options, f"{role}_column")) is not None:
        return options.column(role) is not None and _is_called(cell, given)
    if not says(cell, role):
        return False
    others = [getattr(options, name) for name in options.for_tables if name.endswith("_column")]
    return not any(_is_called(cell, name) for name in (*others, *(options.ignore_column or ())))


def _is_called(cell: Any, given: Any) -> bool:
    return cell != "" and heading(cell) in (heading(given), heading(str(given).rpartition("@")[0]))


def is_coordinate(cell: Any) -> bool:
    """Say whether a name is for x or y, as "Latitude (deg)" is, but not "Long Beach"."""
    name = re.sub(r" ?\b(deg|degrees|dd|wgs84|m|coord|coordinate|pos)\b ?", "", phrase(cell))
    return any(one.fullmatch(name) for _, *patterns in _AXES for one in patterns)


def axes(names: Iterable[Any]) -> tuple[bool | None, list[int], list[int]]:
    """Return whether the headings speak of degrees, and the columns that could be x and y."""
    plain = [*map(phrase, names)]
    for is_geographic, *patterns in _AXES:
        x, y = ([at for at, name in enumerate(plain) if one.search(name)] for one in patterns)
        if x and y and x != y:
            return is_geographic, x, y
    return None, [], []


def counts_rows(name: Any, cells: list[Any], n_rows: int) -> bool:
    """Know an index by its heading and its distinct cells, as pandas and databases write it."""
    is_index = name == "" or is_code(name) or phrase(name) in ("unnamed 0", "#", "row")
    first = [str(cell) for cell in cells[:2]]
    return is_index and len(cells) == n_rows and (name != "" or first in (["0", "1"], ["1", "2"]))


def is_wordy(cell: str) -> bool:
    """Say whether text looks like one name of several words: "New York" or "Store 12"."""
    parts = cell.replace(",", " ").split() or [""]
    is_proper = parts[0].istitle() and parts[-1][:1].isupper() and len(parts[0]) > 1
    is_proper = is_proper and sum(word[:1].isupper() for word in parts) < 4
    return bool(_NUMBERED.fullmatch(cell)) or (is_proper and not any(map(str.isdigit, parts[0])))


def is_price(cell: Any) -> bool:
    named = not _PRICES.isdisjoint(tokens(cell)) or _PRICE_PARTS.search(phrase(cell))
    return bool(named) and not is_code(cell)


def is_only_price(cell: Any) -> bool:
    """Among the names of sets, "unit prices" is for costs, but not "Price Chopper"."""
    others = [word for word in tokens(cell) if not is_price(word)]
    return is_price(cell) and _BESIDE_PRICES.issuperset(others)


def is_measure(cell: Any) -> bool:
    """Say whether a name is one that costs sometimes go by, and other numbers too."""
    return not _MEASURES.isdisjoint(tokens(cell)) and not is_code(cell)


def is_code(cell: Any) -> bool:
    """Say whether a name is for numbers that measure nothing."""
    return not _NO_AMOUNTS.isdisjoint(tokens(cell))


def is_distance(cell: Any) -> bool:
    return not _DISTANCES.isdisjoint(tokens(cell))


def is_length(cell: Any) -> bool:
    return is_distance(cell) or is_measure(cell) or is_price(cell) or phrase(cell) == "length"


def is_total(cell: Any) -> bool:
    words = tokens(cell)
    if len(words) > 1 and words[0] in ("all", "som", "tot", "count", "margin", "test", "tests"):
        return False  # as in "All Stars" and "test_total"
    is_part = isinstance(cell, str) and _TOTAL_PARTS.search(cell.casefold())
    return bool(is_part) or not _TOTALS.isdisjoint(words)


def is_wanted(cell: Any) -> bool:
    """Say whether a name is for what is to be covered, as "states_needed" is."""
    return _WANTED.fullmatch(phrase(cell)) is not None


def role_on_a_map(cell: Any) -> str | None:
    """Return "set" for a heading such as "facility_id", and "element" for "Customer"."""
    first, *rest = tokens(cell) or ("",)
    if phrase(cell).startswith(("demand point", "demand node", "demand id")):
        return "element"
    if not all(is_name(word) or is_code(word) for word in rest):
        return None
    return "set" if first in _SITES else "element" if first in _PLACES else None


def heads_pairs(names: Iterable[Any]) -> bool:
    """Say whether headings are those of a long table of distances, and not of a matrix."""
    names = list(names)
    ends = {*map(phrase, names)}
    is_trip = ends >= {"from", "to"} or any(word.startswith("destination") for word in ends)
    is_measured = any(phrase(name) in _DISTANCES for name in names[1:])
    roles = [role for name in names if (role := role_on_a_map(name))]
    return len(names) < 10 and (is_trip or is_measured or sorted(roles) == ["element", "set"])


def has_place_name(text: str) -> bool:
    """Say whether text holds two words, outside quotes, that are likely one name: New York."""
    return _NAME_STARTS.search(re.sub(r"\"[^\"]*\"|'[^']*'", "", text)) is not None


def is_remark(cell: Any) -> bool:
    return phrase(cell) in _REMARKS


def is_name(cell: Any) -> bool:
    """Say whether a heading is for the names of things, without saying of what."""
    return phrase(cell) in ("name", "names", "id", "ids", "label", "labels", "key")


def is_need(cell: Any) -> bool:
    return phrase(cell) in ("demand", "demands", "weight", "weights", "required", "needed", "rhs")


def is_fact(cell: Any) -> bool:
    """Say whether a heading is for a fact about each place, such as its population or its id."""
    is_own = phrase(cell) in ("population", "pop", "people", "capacity", "radius", *_NO_AMOUNTS)
    return is_own or is_only_price(cell) or is_need(cell)

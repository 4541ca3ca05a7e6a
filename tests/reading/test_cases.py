"""Small inputs that are easy to misread: each gives its problem, or an error with its cause."""

import csv
import io
import json
import re
import warnings
from pathlib import Path

import pytest
from openpyxl import load_workbook
from samples import as_xlsx, brief, optimum

from jaxsbo import InputError, InputWarning, load
from jaxsbo.cli import run

CASES = Path(__file__).parent / "cases"
ROWS = [
    row
    for table in ("cases.csv", "kinds.csv")
    for row in csv.DictReader((CASES / table).read_text(encoding="utf-8").splitlines())
]
ASKED = {"spaced_lists.csv", "distances.csv", "thousands.csv"}
REFUSED = {"pajek.net", "pointer.csv", "points.tsp", "no_route_negative.csv"}


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row["file"])
def test_each_case_gives_its_cost_or_names_its_cause(row, capsys, tmp_path):
    out = tmp_path / "out.json"
    code = run(["convert", str(CASES / row["file"]), str(out), *row["flags"].split()])
    if row["file"] in ASKED | REFUSED:
        message = capsys.readouterr().err.replace(row["file"], "")
        assert code == 2 and row["or_a_message_naming"] in message
    else:
        assert code == 0 and optimum(load(out)) == float(row["cost"])


def case(text, outcome, warning=None, **options):
    content = text.replace(" / ", "\n") + "\n" if isinstance(text, str) else text
    return pytest.param(
        content, outcome, warning, options, id=ascii(text)[:60] if isinstance(text, str) else "xlsx"
    )


def merged(rows, *areas):
    book, data = load_workbook(io.BytesIO(as_xlsx(data=rows))), io.BytesIO()
    for area in areas:
        book["data"].merge_cells(area)
    book.save(data)
    return data.getvalue()


LONG = [["set", "element"], ["a", "p"], ["a", "q"], ["b", "q"]]
PLAIN, PRICED = "a:p,q b:q", "a=5:p,q b=2:q"
BASE = "set,element / a,p / a,q / b,q"
LP = "Minimize / o: 3 a + 2 b + 2 c / Subject To / p: a + b >= 1 / q: a + c >= 1 / {}"
LP += " / Generals / a b c / End"

MARKS = [
    case("set,p,q / a,x,X / b,,x", PLAIN),
    case("set,p,q / a,x,x / b,-,x", PLAIN),
    case("set,p,q / a,x,x / b,no,x", PLAIN),
    case("set,p,q / a,Yes,yes / b,X,yes", PLAIN),
    case("set,p,q / a,✔️,✅ / b,❌,✔", PLAIN),
    case("set,p,q / a,○,○ / b,×,○", PLAIN),
    case("set,p,q / a,●,● / b,○,●", PLAIN),
    case("set,p,q / a,oui,oui / b,non,oui", PLAIN),
    case("set,p,q / a,✗,✗ / b,,✗", PLAIN, "Read '✗' as yes"),
    case("set,p,q / a,✓,x / b,,✓", "!'x' could mean yes or no.*--yes"),
    case("set,p,q / a,✓,x / b,,✓", PLAIN, yes=["✓", "x"]),
    case("set,p,q / a,1,x / b,0,1", "!'x' could mean yes or no"),
    case("set,p,q / a,o,o / b,x,o", "!found 'o'.*--yes"),
    case("set,p,q / a,o,o / b,x,o", PLAIN, yes="o"),
    case("set,p,q / a,3,2 / b,1,3", PLAIN, yes=[2, 3]),
    case("set,p,q,r / a,1,1,some / b,0,1,some", PLAIN, "Ignored the words under 'r'"),
    case("set,p,q,Notes / a,x,x,new / b,,x,", PLAIN),
    case("set,skill / a,x / b,y", "!expected the columns 'set' and 'element'"),
]
SUMS = [
    case("set,p,q / a,1,1 / b,0,1 / TOTAL,1,2", PLAIN),
    case("set,p,q / Gesamt,1,2 / a,x,x / b,,x", PLAIN),
    case("set,p,q / a,✓,✓ / b,x,✓ / Sum,1,2", PLAIN),
    case("set,p,q / a,1,1 / b,0,1 / Guztira,1,2", PLAIN, "Left out the row 'Guztira'"),
    case("set,p,q / a,1,1 / b,0,1 / ,1,2", PLAIN, "Left out the row ''"),
    case("set,p,q,合計 / a,1,1,2 / b,0,1,1 / 合計,1,2,3", PLAIN),
    case("set,p,q,All / a,1,1,2 / b,0,1,1 / All,1,2,", PLAIN),
    case("set,cost,p,q / a,5,1,1 / b,2,0,1 / Total,7,1,2", PRICED),
    case("element,a,b,Total / p,1,0,1 / q,1,1,2 / cost,5,2,7", PRICED),
    case("element,a,b,Итого / p,1,0,1 / q,0,1,1", "a:p b:q", "Left out the column 'Итого'"),
    case("set,p,q / a,1,0 / b,0,1 / Total,1,1", "Total:p,q a:p b:q", totals="keep"),
    case("set,p,q / a,1,0 / b,0,1 / Guztira,1,1", "Guztira:p,q a:p b:q", "--totals drop"),
    case("set,p,q / a,1,0 / b,0,1 / Guztira,1,1", "a:p b:q", totals="drop"),
    case("set,p,q / a,1,0 / b,0,1 / cy,1,1", "a:p b:q cy:p,q"),
    case("set,p,q / BP,1,0 / Shell,1,1 / Total,0,1", "BP:p Shell:p,q Total:q"),
    case("set,cost,p,q / a,1,1,0 / b,1,0,1 / Total,9,1,1", "Total=9:p,q a:p b:q"),
    case("set,p,q / a,x, / b,,x / Total,x,x", "Total:p,q a:p b:q"),
    case("set,p,q / a,1,1 / Total,0,1 / Grand total,1,2", "Total:q a:p,q"),
    case(
        "set,p,q / a,1,1 / b,0,1 / Subtotal,1,2 / c,1,0 / d,0,1 / Subtotal,1,1 / Total,2,3",
        f"{PLAIN} c:p d:q",
        "Left out the row 'Subtotal'",
    ),
    case("set,p,q / a,1,1 / b,0,1 / Total,4,2", "!row 'Total' holds totals.*--totals drop"),
    case("set,p,q / a,1,1 / b,0,1 / Total,4,2", PLAIN, totals="drop"),
    case("set,element,cost / a,p,5 / a,q,5 / b,q,2 / Total,,12", PRICED),
    case("set,element,cost / a,p,5 / a,q, / b,q,2 / ,Summe,7", PRICED, "Left out"),
    case("set,element,cost / a,p,5 / a,q,5 / b,q,2 / ,,7", PRICED),
    case(
        "set,element,cost / a,p,5 / a,q,5 / a Total,2,10 / b,q,2 / b Total,1,2 / Grand Total,3,12",
        PRICED,
        "Left out",
    ),
    case(f"{BASE} / Total,3", PLAIN, "Left out the row 'Total'"),
    case(f"{BASE} / Guztira,3", PLAIN, "Left out the row 'Guztira'"),
    case(f"{BASE} / Total,p", f"Total:p {PLAIN}"),
    case("a: p q / b: q / Total: 3", PLAIN, "Left out 'Total'"),
    case("set,p,q / a,1,0 / b,1,1 / Covered?,1,1", "Covered?:p,q a:p b:p,q", "--totals drop"),
    case("set,p,q / Sum,1,1 / Bill,0,1", "Bill:q Sum:p,q", "--totals drop"),
    case("set,p,q / a,1,0 / b,0,1 / Mean,0.5,0.5", "!the row 'Mean'"),
    case("set,p,q / test_a,1,0 / test_b,0,1 / test_sum,1,1", "test_a:p test_b:q test_sum:p,q"),
    case("set,element / a,1 / a,3 / b,2 / Total,3", "Total:3 a:1,3 b:2", "--totals drop"),
    case("set,element / a,1 2 3 / b,3 4 / c,5", "a:1,2,3 b:3,4 c:5", split=" "),
]
LISTS = [
    case("set,element / a,p;q / b,q", PLAIN, "Split the cells at ';'"),
    case('set,element / a,"p / q" / b,q', PLAIN, "Split"),
    case("set,element / a,p | q / b,q", PLAIN, "Split"),
    case('set,elements / a,"p, q" / b,q', PLAIN, "Split"),
    case('set,element / a,"p, q" / b,q', "!line 2: 'p, q' could be several elements.*--split ','"),
    case('set,element / a,"p, q" / b,q', PLAIN, split=","),
    case('set,element / a,"p, q" / b,q', "a:p, q b:q", split="none"),
    case('set,element / a,"p, q"', "a:p, q", "--split ','"),
    case('set,element / a,"p, q; r" / b,q / c,r', "!--split ';,'"),
    case('set,element / a,"p, q; r" / b,q', "a:p,q,r b:q", split=";,"),
    case("set,element / a,\"['p', 'q']\" / b,['q'] / c,[]", f"{PLAIN} c:"),
    case("set,element / a,\"{'New York', 'x, y'}\" / b,set()", "a:New York,x, y b:"),
    case("set,element / a,['p' 'q'] / b,['q']", PLAIN),
    case("set,element / a,\"('p', 'q')\" / b,\"('q',)\"", PLAIN),
    case("set,element / a,[1 2 ... 9] / b,[2]", "!cut short"),
    case('set,element / a,"(1, 2)" / a,"(2, 1)" / b,"(1, 2)"', "a:(1, 2),(2, 1) b:(1, 2)"),
    case("set,element / a,1 2 / b,2 3 / c,1 3", "!--split ' '"),
    case("set,element / a,Python Java / b,Java Rust / c,Rust", "!could be several"),
    case("set,element / a,p q / b,q", PLAIN, split=" "),
    case("set,element / a,p/q / b,p / c,q", "!--split '/'"),
    case("set,elements / a,New York / b,Boston / c,New Jersey", "a:New York b:Boston c:New Jersey"),
    case("set,element / a,New York / a,York / b,New Jersey", "a:New York,York b:New Jersey"),
    case("set,element / Store 1,p / Store 2,q / Depot 1,r", "Depot 1:r Store 1:p Store 2:q"),
    case('set,element / "Li, Bo",p / "Li, Al",p / "Li, Al",q', "Li, Al:p,q Li, Bo:p"),
    case("element,sets / p,a / q,a;b", PLAIN, "--split-sets none"),
    case("element,set / p,a / q,a b", "!'a b' could be several sets.*--split-sets ' '"),
    case("element,set / p,a / q,a b", PLAIN, split_sets=" "),
    case('element,set / p,a / q,"a,b"', PLAIN, split=","),
    case('element,set / p,"P1,P2" / q,"P1,P3"', "!could be several sets"),
    case("element,sets / p,sp|P1|A / q,sp|P1|A;sp|P2|B", "sp|P1|A:p,q sp|P2|B:q", "Split"),
    case("element,sets,cost / p,a,1 / q,a;b,2", "!several sets, and one cell under 'cost'"),
    case("set,element / a,1 2 / b,3 4", "!'1 2' could be several elements"),
    case("set,element / a,p q / b,r", "a:p q b:r", "--split ' '"),
    case('set,element / a,"New York, Rome" / b,"Rome, San José"', "!--split ','"),
    case("set,element / a,p & q / b,p / c,q", "!--split '&'"),
    case("set,element / a,p·q / b,p / c,q", "!--split '·'"),
    case("element,set / p,P1/P2 / q,P3/P2", "!--split-sets '/'"),
    case("set,element / a,R&D / a,CI/CD / b,Q&A", "a:CI/CD,R&D b:Q&A"),
    case("set,element / 06:00-14:00,p / 14:00-22:00,q", "06:00-14:00:p 14:00-22:00:q"),
    case("set,element / a,1/1/2024 / b,1/3/2024", "a:1/1/2024 b:1/3/2024"),
]
JSON = [
    case('{"a": ["p", "q"], "b": ["q"], "Costs": {"a": 5, "b": 2, "spare": 1}}', PRICED),
    case('{"name": "x", "a": ["p", "q"], "b": ["q"], "prices": [5, 2]}', PRICED, "'prices'"),
    case('{"elements": ["p", "q"], "a": ["p", "q"], "b": ["q"]}', PLAIN),
    case('{"U": [1, 2], "S1": [1], "S2": [2]}', "S1:1 S2:2"),
    case('{"all": [1, 2], "S1": [1], "S2": [2]}', "!'all' holds every element"),
    case('{"a": [1], "b": [2], "solution": ["a", "b"]}', "!'solution' lists sets"),
    case('{"a": ["p", "q"], "b": ["q"], "costs": [5]}', "!cost for each of 2 sets"),
    case('{"a": ["p", "q", "r"], "b": ["q"], "weights": [5, 2]}', "a=5:p,q,r b=2:q", "'weights'"),
    case('{"a": [0, 1], "b": [1], "weights": [5, 2]}', "!--cost-column weights"),
    case('{"universe": [1, 2], "subsets": [[1, 2], [2]], "cost": [5, 2]}', "0=5:1,2 1=2:2"),
    case('{"sets": {"a": ["p", "q"], "b": ["q"]}, "budget": 3}', PLAIN, "'budget'"),
    case('{"set": ["a", "a", "b"], "element": ["p", "q", "q"], "cost": [5, 5, 2]}', PRICED),
    case(
        '{"set": {"0": "a", "1": "a", "2": "b"}, "element": {"0": "p", "1": "q", "2": "q"}}', PLAIN
    ),
    case('{"0": {"set": "a", "element": "p"}, "1": {"set": "b", "element": "q"}}', "a:p b:q"),
    case('{"columns": ["set", "element"], "index": [0], "data": [["a", "p"]]}', "a:p"),
    case('{"who": ["a", "a", "b"], "skill": ["p", "q", "q"]}', "!columns of a table.*--set-column"),
    case(
        '{"who": ["a", "a", "b"], "skill": ["p", "q", "q"]}',
        PLAIN,
        set_column="who",
        element_column="skill",
    ),
    case('{"set": ["a", "b"], "p": [1, 0], "q": [1, 1]}', PLAIN),
    case('{"name": ["a", "b"], "elements": [["p", "q"], ["q"]], "cost": [5, 2]}', PRICED),
    case('[["set", "element"], ["a", "p"], ["a", "q"], ["b", "q"]]', PLAIN),
    case('[["a", "p"], ["a", "q"], ["b", "q"]]', "!rows of a table"),
    case("[[1, 0], [1, 1], [0, 1]]", "!--rows sets"),
    case("[[1, 0], [1, 1], [0, 1]]", "0:0,1 1:1,2", rows="elements"),
    case('{"matrix": [[1, 0], [1, 1], [0, 1]], "costs": [5, 2]}', "0=5:0,1 1=2:1,2"),
    case('{"a": [1, 1, 0], "b": [0, 0, 1]}', "a:0,1 b:2", "row of a matrix"),
    case('{"a": {"p": 1, "q": true}, "b": {"q": 1}}', PLAIN, rows="sets"),
    case('{"a": {"cost": 5, "covers": ["p", "q"]}, "b": {"cost": 2, "covers": ["q"]}}', PRICED),
    case(
        '[{"id": "a", "skills": ["p", "q"], "fee": 5}, {"id": "b", "skills": ["q"], "fee": 2}]',
        PRICED,
        "'fee'",
    ),
    case('{"data": [{"name": "p", "sets": ["a"]}, {"name": "q", "sets": ["a", "b"]}]}', PLAIN),
    case('{"sets": [{"elements": [1, 2], "cost": 5}], "universe": [1]}', "0=5:1"),
    case('{"name": "a", "elements": ["p", "q"], "cost": 5}', "a=5:p,q"),
    case('{"a": ["p", "q"]} / {"b": ["q"]}', PLAIN),
    case('{"p": ["a"], "q": ["a", "b"]}', PLAIN, rows="elements"),
    case('{"a": [1]} / {"b": [', "!line 3: this is not valid JSON"),
    case("[" * 100_000, "!nested too deeply"),
    case('{"a": ' + "[1, " * 500 + "1" + "]" * 500 + "}", "!nested too deeply"),
    case('{"A": [1], "B": [2], "to_cover": [1, 2]}', "!'to_cover' holds every element"),
    case('{"A": ["p", "q"], "B": ["r"], "required": ["p"]}', "!what is to be covered"),
    case('{"Grundmenge": [1, 2], "S1": [1], "S2": [2]}', "Grundmenge:1,2 S1:1 S2:2", "'universe'"),
    case('{"A": [1], "B": [2], "c": [5, 2]}', "!--cost-column c"),
    case('{"A": [1], "B": [2], "c": [5, 2]}', "A=5:1 B=2:2", cost_column="c"),
    case('{"A": [1, 2], "B": [2, 3], "C": [3, 4]}', "A:1,2 B:2,3 C:3,4"),
    case('{"a": ["p", "q"], "b": ["q"], "kaštai": [5, 2]}', "!has a number for each set"),
    case(
        '{"test_a": [1], "test_b": [2], "test_price": [1, 3]}', "test_a:1 test_b:2 test_price:1,3"
    ),
    case('{"who": ["a", "b", "c"], "part": ["p", "q", "r"], "fee": [1, 2, 3]}', "!--set-column"),
    case('[["a", ["p", "q"]], ["b", ["q"]]]', PLAIN),
]
NUMBERS = [
    case("set,element,Unit Price (€) / a,p,5 / a,q,5 / b,q,2", PRICED, "Took the costs"),
    case("set,element,Stückpreis / a,p,5 / a,q, / b,q,2", PRICED, "Took the costs"),
    case("set,element,z / a,p,$5 / a,q,$5 / b,q,$2", PRICED, "Took the costs"),
    case("set,fee,p,q / a,5,1,1 / b,2,0,1", PRICED, "Took the costs"),
    case(",a,b / p,1,0 / q,1,1 / salary,5,2", PRICED, "Took the costs"),
    case("set,element,price / a,p,5 / a,q,5 / b,q,2", PLAIN, unicost=True),
    case("set,element,price / a,p,5 / a,q,5 / b,q,2", PLAIN, ignore_column="price"),
    case("set,element,price,fee / a,p,5,1 / a,q,5,1 / b,q,2,3", "!'price', 'fee' could each"),
    case("set,element,weight / a,p,5 / a,q,5 / b,q,2", "!--cost-column weight"),
    case("set,element,weight / a,p,5 / a,q,2 / b,q,2", PLAIN, "--weight-column"),
    case("set,element,year / a,p,2019 / a,q,2019 / b,q,2021", PLAIN, "column 'year'"),
    case(",set,element / 0,a,p / 1,a,q / 2,b,q", PLAIN),
    case("element,a,b,demand / p,1,0,1 / q,1,1,1", "!column 'demand' would be a set"),
    case(f"{BASE} /  / set,cost / a,5 / b,2", PRICED),
    case(f"{BASE} / set,cost / b,2 / a,5 / c,9", PRICED),
    case(f"{BASE} /  / Prices / who,each / a,5 / b,2", PRICED, "Took the costs"),
    case(f"{BASE} /  / set,z / a,5 / b,2", "!--cost-column z"),
    case(f"{BASE} /  / set,z / a,5 / b,2", PRICED, cost_column="z"),
    case(f"{BASE} /  / a,5 / b,2", "!each set has a number"),
    case(f"{BASE} /  / set,cost / a,5 / b,", "!no cost for the set 'b'"),
    case(f"{BASE} /  / element,weight / p,5 / q,2", PLAIN, "Ignored 'weight'"),
    case(f"set,cost / a,5 / b,2 /  / {BASE}", PRICED),
    case("set,p,q / a,1,1 / b,0,1 /  / set,cost / a,5 / b,2", PRICED),
    case("set,element,,name,cost / a,p,,b,2 / b,q,,a,5", "!a table of their own"),
    case(as_xlsx(data=LONG, more=[["set", "cost"], ["b", 2], ["a", 5]]), PRICED),
    case(as_xlsx(Prices=[["a", 5], ["b", 2]], data=LONG), PRICED, "Took the costs", sheet="data"),
    case(as_xlsx(data=LONG, more=[["", "a", "b"], ["cost", 5, 2]]), PRICED),
    case(as_xlsx(data=LONG, more=[["a", 5], ["b", 2]]), "!sheet 'more': there is a number for"),
    case(as_xlsx(data=LONG, more=[["who", "born"], ["a", 1990], ["b", 1980]]), PLAIN, "'born'"),
    case(
        as_xlsx(
            m=[["set", "p", "q"], ["a", 1, 1], ["b", 0, 1]], c=[["set", "cost"], ["a", 5], ["b", 2]]
        ),
        PRICED,
    ),
    case(
        "set,element,z / a,p,1 km / a,q,2 km / b,p,9 km / b,q,3 km",
        "!'z' has a number for each pair",
    ),
    case("set,element,z / a,p,1 km / a,q,2 km / b,p,9 km / b,q,3 km", PLAIN, radius=3),
    case("set,element,z / a,b,1 / a,c,2 / b,a,1 / b,c,5 / c,a,2 / c,b,5", "!--radius"),
    case("set,element,km / a,p,1 / a,q,2 / b,q,3", PLAIN, "--radius"),
    case("set,element,covers / a,p,1 / a,q,0 / b,q,1", "!line 3: the column 'covers' says no"),
    case("element,a,b / p,2,9 / q,3,2.5", "!--radius"),
    case("element,a,b / p,2,9 / q,3,2.5", PLAIN, radius=3),
    case(as_xlsx(data=LONG, Rates=[["who", "each"], ["a", 5], ["b", 2]]), "!--cost-column each"),
    case("set,element,t / a,p,0:05 / a,q,0:10 / b,p,1:30 / b,q,0:02", "!'t' differs.*--radius"),
    case("set,element,t / a,p,near / a,q,near / b,p,far / b,q,near", "a:p,q b:p,q", "'t' differs"),
    case("km,Facility ID,customer / 1,a,p / 2,a,q / 9,b,p / 3,b,q", PLAIN, radius=3),
    case("site,place,z / 1,1,2 / 1,2,9 / 2,1,9 / 2,2,3", "1:1 2:2", radius=3),
    case("km,who,what,people / 1,a,p,7 / 2,a,q,8 / 3,b,q,8", "!sites with --set-column", radius=3),
    case("customer,Depot,Airport / p,2,9 / q,3,2.5", "!which way round", radius=3),
]
AMOUNTS = [
    *(
        case(f'set,element,cost / a,p,"{one}" / b,p,"{other}"', outcome, warning)
        for one, other, outcome, warning in [
            ("EUR 1.200", "EUR 950", "!'EUR 1.200' could mean 1.200 or 1200.*--decimal", None),
            ("1.200", "950", "!could mean", None),
            ("1,200 €", "950 €", "!could mean", None),
            ("1.125", "950", "a=1.125:p b=950:p", "could mean"),
            ("1.200", "0.950", "a=1.2:p b=0.95:p", None),
            ("$1,200", "950 USD", "a=1200:p b=950:p", None),
            ("1.200,- €", "9,50 EUR", "a=1200:p b=9.5:p", None),
            ("CHF 1'200.-", "CHF 950", "a=1200:p b=950:p", None),
            ("1 200 zł", "950 zł", "a=1200:p b=950:p", None),
            ("₹1,20,000", "₹950", "a=120000:p b=950:p", None),
            ("5 USD", "5 EUR", "!one currency", None),
            ("1.2k", "950", "!is '1.2k'", None),
            ("2 MIO", "950", "!is '2 MIO'", None),
        ]
    ),
    case("set,element,cost / a,p,1.200 € / b,p,950 €", "a=1200:p b=950:p", decimal=","),
    case("set,element,cost,currency / a,p,5,USD / b,p,9,JPY", "!one currency"),
    case(
        as_xlsx(data=[["set", "element", "cost"], ["a", "p", 1.125], ["b", "p", 9]]),
        "a=1.125:p b=9:p",
    ),
]
ORDINARY = [
    case("# skills / a: p, q / b: q", PLAIN),
    case("a: New York, Rome / b: New York", "a:New York,Rome b:New York"),
    case('a: "New York" Rome / b: Rome', "a:New York,Rome b:Rome"),
    case("U = {1, 2} / S1 = {1,2} / S2 = {2} / S3 = {}", "S1:1,2 S2:2 S3:"),
    case("a = ['p', /   'q'] / b = ['q'] / costs = [5, 2]", PRICED),
    case("a (5): p q / b (2): q", PRICED),
    case("a = {p, q}, cost 5 / b = {q}, cost 2", PRICED),
    case("a: /   - p /   - q / b: /   - q", PLAIN),
    case("t.py::a: p q / t.py::b: q", "t.py::a:p,q t.py::b:q"),
    case("p -> a / q -> a b", PLAIN, rows="elements"),
    case("S1 = {1, ..., 5}", "!plain list of elements"),
    case("n = 2 / S1 = {1} / S2 = {2}", "!'n' in brackets"),
    case("min: a + b; / c1: a + b >= 1;", "!line 2: expected a name and its elements"),
    case("a = " + "[" * 5000 + "]" * 5000, "!plain list of elements"),
    case("a,p,q / b,q", "!--format lists"),
    case("a,p / a,q / b,q", "!looks like data. Add a first row"),
    case("a,p / a,q / b,q", PLAIN, format="lists"),
    case("a p q / b q", PLAIN, format="lists"),
    case("set;cost;elements / a;5;p;q / b;2;q;", PRICED, format="lists"),
    case("who,skill1,skill2 / a,p,q / b,q,", PLAIN, "for a header", format="lists"),
    case("a,5,p,q / b,2,q", "!'5' could be the cost of 'a'", format="lists"),
    case(as_xlsx(data=[["a", "p", "q"], ["b", "q"]]), PLAIN, format="lists"),
    case("0 1 / 1 2 / 2 3", "!--format edges"),
    case("source,target / a,b / b,c / d", "a:a,b b:a,b,c c:b,c d:d", "header", format="edges"),
    case("% c / 2\t10\t0.5 / 10\t3\t7", "10:10,2 2:10,2 3:3", format="edges", radius=1),
    case("a b {} / b b {'weight': 2}", "a:a,b b:a,b", format="edges"),
    case("c note / p edge 3 1 / e 1 2", "1:1,2 2:1,2 3:3", format="edges"),
    case("3 2 / 0 1 / 1 2", "!line 1: '3 2' could be the graph's size", format="edges"),
    case("a b / a b c d", "!line 2: expected an edge's two ends", format="edges"),
    case("1 0 1 / 0 1 1", "!--rows sets"),
    case("1 0 1 / 0 1 1", "0:0,2 1:1,2", rows="sets"),
    case("a,b / 1,0 / 1,1", "a:0,1 b:1", rows="elements"),
    case("0,1,2 / 1,0,1 / 0,1,1", "0:0 1:1 2:0,1", rows="elements"),
    case("a,1,1 / b,0,1", "a:0,1 b:1", rows="sets"),
    case("x,,x / ,x,", "0:0,2 1:1", rows="sets"),
    case("3,2,5 / 1,0,1 / 0,1,1", "!If some are costs", rows="elements"),
    case("1,0,1 / 0,1", "!line 2: expected 3 cells", rows="elements"),
    case("set,element,cost / a,p,5 / ,q, / b,q,2", "!line 3: .*--fill-down"),
    case("set,element,cost / a,p,5 / ,q, / b,q,2", PRICED, fill_down=True),
    case("set,element / a,p / ,r", "a:p", "--fill-down"),
    case("element,set / p,a / q,a / ,b", PLAIN, fill_down=True),
    case(
        merged(
            [["Plan"], ["set", "element", "cost"], ["a", "p", 5], [None, "q"], ["b", "q", 2]],
            "A1:C1",
            "A3:A4",
            "C3:C4",
        ),
        PRICED,
    ),
    case(merged([["set", "p", "q"], ["a", "x"], ["b", None, "x"]], "B2:C2"), PLAIN),
    case("SetID,Element Name / a,p / a,q / b,q", PLAIN),
    case("set_id,set_name,element_id / a,Al,p / a,Al,q / b,Al,q", PLAIN),
    case("name,elements / a,p / a,q / b,q", PLAIN),
    case(f"{BASE} / c,-", f"{PLAIN} c:-", "If it means none"),
    case("a = {p, q} / b = {q} / c(a) = 5 / cost_b = 2", PRICED),
    case("S1 = {1} / S2 = {2} / c1 = 5 / c2 = 2", "!line 3: .*'c1' in brackets"),
    case("S1: 1 2 / S2: 2 3 / n: 3", "!line 3: .*'n' in brackets"),
    case("a: New York / b: New Jersey", "!'New York' could be several elements"),
    case("a: New York / b: New Jersey", "a:New York b:New Jersey", split=","),
    case("08:00-16:00: p q / 16:00-24:00: q", "08:00-16:00:p,q 16:00-24:00:q"),
    case("08:00,p,q / 16:30,q", "08:00:p,q 16:30:q", format="lists"),
    case("t.py::a,p,q / t.py::b,q", "t.py::a:p,q t.py::b:q", format="lists"),
    case("a\tp, q / b\tq", PLAIN, "as several elements", format="lists"),
    case("a\tp q / b\tq", "!'p q' could be several elements", format="lists"),
    *(
        case(edges, "a:a,b b:a,b,c c:b,c", format="edges")
        for edges in ("a -- b; / b -- c;", "(a, b) / (b, c)", "[('a', 'b'), ('b', 'c')]")
    ),
    case(
        "Source,Target,Type,Weight / a,b,Undirected,1 / b,c,Undirected,5",
        "a:a,b b:a,b c:c",
        "header",
        format="edges",
        radius=2,
    ),
    case("a-b / b-c", "!expected an edge's two ends, found 'a-b'.*--delimiter", format="edges"),
    case("x.x / .xx", "!expected a matrix, found one column", rows="sets"),
    case("Roads, / id,target,source / 1,a,b", "a:a,b b:a,b", "header", format="edges"),
    case("u v 1 / v w 5", "u:u,v v:u,v w:w", format="edges", radius=2),
    case('{"a": ["sql"], "b": ["SQL "]}', "a:sql b:SQL ", "Kept 'sql' and 'SQL ' as two"),
    case("a: sql, go / b: go.", "a:go,sql b:go.", "Kept 'go' and 'go.' as two"),
    case("element,a,b / p,2,9 / q,3,2.5 / Total,5,11.5", PLAIN, radius=3),
    case("set,element,km / a,p,1 / a,q,2 / b,p, / b,q,3", PLAIN, "'p' from 'b'", radius=3),
    case("name,x,y / a,−1.5,0 / b,１.５,0", "a:a b:b", radius=2),
]
MODELS = [
    case(LP.format("r: a + b >= 0 / s: a <= 1 / t: 0 a >= -1"), "a=3:p,q b=2:p c=2:q"),
    case(LP.format("Bounds / b = 1"), "a=3:p,q b=2:b = 1,p c=2:q"),
    case(LP.format("Bounds / b >= 1"), "a=3:p,q b=2:b = 1,p c=2:q"),
    case(LP.format("Bounds / 0 <= a <= 0"), "b=2:p c=2:q"),
    case(LP.format("r: a = 0"), "b=2:p c=2:q"),
    case(LP.format("r: a + c <= 0"), "b=2:p"),
    case(LP.format("c_e_ONE_VAR_CONSTANT: ONE_VAR_CONSTANT = 1"), "a=3:p,q b=2:p c=2:q"),
    case(LP.format("r: k = 1").replace("2 c", "2 c + 7 k"), "a=3:p,q b=2:p c=2:q k=7:k = 1,r"),
    case(LP.format("Bounds / b = 2"), "a=3:p,q b=2:b >= 2,p c=2:q"),
    case(LP.format("r: a + b <= 1"), "a=3:p,q b=2:p c=2:q"),
    case(LP.format("r: a - b >= 0"), "!row 'r' needs 0, and has a coefficient of -1"),
    case(LP.format("r: a + b + c >= 2"), "a=3:p,q,r b=2:p,r c=2:q,r"),
    case(LP.format("r: a + b = 1"), "a=3:p,q,r b=2:p,r c=2:q"),
    case(LP.format("r: a + b = 1"), "!'p' is no equality", partition=True),
]


@pytest.mark.parametrize(
    ("content", "outcome", "warning", "options"),
    MARKS + SUMS + LISTS + JSON + NUMBERS + AMOUNTS + ORDINARY + MODELS,
)
def test_siblings(saved, content, outcome, warning, options):
    """An outcome that starts with "!" is an error's message."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        if outcome.startswith("!"):
            with pytest.raises(InputError, match=outcome[1:]):
                load(saved(content), **options)
        else:
            assert brief(load(saved(content), **options)) == outcome
    messages = " ".join(str(one.message) for one in caught)
    assert re.search(warning, messages) if warning else not messages
    assert all(one.category is InputWarning and one.filename == __file__ for one in caught)


@pytest.mark.parametrize(
    ("content", "outcome", "warning", "options"),
    [
        one
        for one in MARKS + SUMS + LISTS + JSON + NUMBERS + AMOUNTS + ORDINARY
        if one[0][1][0] != "!"
    ],
)
@pytest.mark.filterwarnings("ignore::jaxsbo.InputWarning")
def test_the_flags_of_inspect_repeat_the_reading(saved, capsys, content, outcome, warning, options):
    def inspect(*flags):
        assert run(["inspect", str(saved(content)), "--json", *flags]) == 0, capsys.readouterr()
        return json.loads(capsys.readouterr().out)

    given = [
        f"--{name.replace('_', '-')}" + f"={one}" * (one is not True)
        for name, value in options.items()
        for one in (value if isinstance(value, list) else [value])
    ]
    first = inspect(*given)
    again = inspect(*first["flags"])
    assert (again["sets"], again["n_elements"]) == (first["sets"], first["n_elements"])
    assert again["n_sets"] == first["n_sets"] and {*again["warnings"]} <= {*first["warnings"]}

"""One small portfolio, saved in the ways that people save files; and the files that must be refused."""

import gzip
import json
import re
import resource
from datetime import date
from decimal import Decimal

import pytest

from support.program import parse_csv
from support.workbook import Padded, Raw, write_workbook

HEADER = ["event_id", "claim_id", "type", "date", "amount", "loss_date", "town"]
ROWS = [
    ["1", "012", "report", date(2022, 1, 13), None, date(2021, 12, 5), "Besançon"],
    ["2", "012", "estimate", date(2022, 1, 13), Decimal(9000), None, None],
    ["3", "012", "payment", date(2022, 3, 4), Decimal("2345.60"), None, None],
    ["4", "12", "report", date(2022, 2, 3), None, date(2022, 2, 1), "Köln"],
    ["5", "12", "payment", date(2022, 4, 25), Decimal("7654321.09"), None, None],
    ["6", "12", "payment", date(2022, 5, 6), Decimal("-1200.50"), None, None],
    ["7", "12", "payment", date(2022, 6, 7), Decimal(5), None, None],
]
EXPECTED = {"Besançon / 2021": ("2345.60", "6654.40"), "Köln / 2022": ("7653120.59", "0.00")}


def table(delimiter=",", day="%Y-%m-%d", money=str, blank="", header=HEADER):
    def spell(value):
        if isinstance(value, date):
            value = day(value) if callable(day) else value.strftime(day)
        text = blank if value is None else money(value) if isinstance(value, Decimal) else str(value)
        return f'"{text}"' if delimiter in text else text

    return "".join(delimiter.join(map(spell, row)) + "\n" for row in [header, *ROWS])


def continental(amount):
    return f"{amount:,.2f}".translate(str.maketrans(",.", ".,"))


def documents():
    def spell(value):
        return None if value is None else str(value)

    return [dict(zip(HEADER, map(spell, row), strict=True)) for row in ROWS]


CLEAN = table()
SAVED = {
    "clean": CLEAN,
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16": table("\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "code page": CLEAN.encode("cp1252"),
    "code page, late": CLEAN.replace("\n", "\n" * 200_000, 1).encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode()),
    "carriage returns": CLEAN.replace("\n", "\r"),
    "windows": CLEAN.replace("\n", "\r\n") + "\x1a",
    "no last line end": CLEAN.strip(),
    "sep line": "sep=|\n" + table("|"),
    "padding": re.sub(",", " \u00a0, ", CLEAN),
    "all quoted": re.sub(r"[^,\n]+", r'"\g<0>"', CLEAN),
    "ids as text": CLEAN.replace(",012,", ',="012",').replace(",12,", ",'12,"),
    "titles": "Claims, all lines\nMade on:,2022-07-01\n,,,,,,\n" + CLEAN + "\n(7 rows affected)\n",
    "total": CLEAN + "Grand Total,,,,7664471.19,,\n",
    "bare total": CLEAN + ",,,,7664471.19,,\n",
    "units": CLEAN.replace("\n", "\n,,,,EUR,,\n", 1),
    "header again": CLEAN.replace("\n4,", "\n" + ",".join(HEADER) + "\n4,"),
    "short rows": re.sub(r",+\n", "\n", CLEAN),
    "trailing delimiter": CLEAN.replace("\n", ",\n"),
    "row numbers": "".join(f"{i or ''},{line}\n" for i, line in enumerate(CLEAN.splitlines())),
    "other headers": table(
        header=["Txn ID", "CLAIM #", "Trans Type", "Posted", "Amt", "Date of Loss", "Town"]
    ),
    "database nulls": table(blank="NULL"),
    "r nulls": table(blank="NA"),
    "continental": table(";", "%d.%m.%Y", lambda amount: continental(amount) + " €"),
    "quoted decimal commas": table(money=continental),
    "french": table(";", "%d/%m/%Y", lambda amount: continental(amount).replace(".", "\u202f")),
    "accounting": table(day="%m/%d/%y", money=lambda a: f"${a:,}" if a > 0 else f"(${-a:,})", blank="-"),
    "trailing minus": table(money=lambda amount: f"{abs(amount)}{'-' * (amount < 0)}"),
    "sas": table(day=lambda day: day.strftime("%d%b%Y:00:00:00").upper()),
    "digits": table(day="%Y%m%d"),
    "serial": table(day=lambda day: (day - date(1899, 12, 30)).days),
    "json lines": "# export\n" + "".join(json.dumps(row) + "\n" for row in documents()),
    "json list": json.dumps(documents(), indent=2),
}


def save(folder, content, name="claims.csv"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def figures(rbnsd, *arguments, **options):
    """As of a day on which swapping days and months would change what has been paid."""
    fixed = ["--as-of", "2022-05-31", "--method", "case", "--by", "town,accident_year"]
    rows = rbnsd.csv("reserve", *arguments, *fixed, **options)
    return {row["segment"]: (row["paid"], row["case_reserve"]) for row in rows}


@pytest.mark.parametrize("way", SAVED)
def test_saved_in_another_way(rbnsd, tmp_path, way):
    assert figures(rbnsd, save(tmp_path, SAVED[way])) == EXPECTED


@pytest.mark.sanitize
def test_standard_input(rbnsd):
    assert figures(rbnsd, "-", input=SAVED["continental"]) == EXPECTED


@pytest.mark.sanitize
@pytest.mark.parametrize("from_1904", [False, True])
def test_workbook(rbnsd, tmp_path, from_1904):
    rows = [[float(cell) if isinstance(cell, Decimal) else cell for cell in row] for row in ROWS]
    for row in rows:
        row[1] = Padded(12) if row[1] == "012" else 12
    rows[5][4] = "-1.200,50"  # typed as text among numbers
    sheets = {"Notes": [["Read me"]], "Data": [["Claims"], [], HEADER, *rows]}
    assert figures(rbnsd, write_workbook(tmp_path / "book.xlsx", sheets, from_1904)) == EXPECTED


def test_workbook_with_two_tables_needs_a_choice(rbnsd, tmp_path):
    rows = [line.split(",") for line in CLEAN.splitlines()]
    path = write_workbook(tmp_path / "book.xlsx", {"Old": rows[:2], "New": rows})
    assert "several sheets (Old, New)" in rbnsd.refuses("inspect", path)
    assert figures(rbnsd, f"{path}#New") == figures(rbnsd, path, settings={"input.sheet": "new"}) == EXPECTED


def test_formula_with_no_result_is_not_a_blank(rbnsd, tmp_path):
    rows = [["Claim", "Payment Date", "Indemnity", "Expense"], ["A", date(2022, 1, 1), 5, Raw("><f>1+1</f>")]]
    path = write_workbook(tmp_path / "book.xlsx", {"Data": rows})
    assert ":2: amount: a formula" in rbnsd.refuses("reserve", path, "--as-of", "2022-12-31")


def test_line_breaks_and_stray_quotes_stay_in_their_cells(rbnsd, tmp_path):
    content = CLEAN.replace("Besançon", '"Upper\r\n""Town"""').replace("Köln", '5" Gate')
    assert sorted(figures(rbnsd, save(tmp_path, content)).values()) == sorted(EXPECTED.values())
    bad = save(tmp_path, content + "8,12,payment,soon,1,,\n")
    assert "claims.csv:10: date" in rbnsd.refuses("reserve", bad, "--as-of", "2022-12-31")


def test_a_claim_may_be_called_total(rbnsd, tmp_path):
    assert figures(rbnsd, save(tmp_path, CLEAN.replace(",12,", ",Total Loss,"))) == EXPECTED


def test_local_numbers_in_attributes_become_plain(rbnsd, tmp_path):
    content = (
        "Claim;Reported;Weight;Code\nA;2022-01-01;1.234,5;R100\nB;2022-01-01;23,0;R200\nC;2022-01-01;n/a;NA\n"
    )
    arguments = ["--as-of", "2022-12-31", "--method", "case", "--by", "weight,code"]
    rows = rbnsd.csv("reserve", save(tmp_path, content), *arguments)
    assert {row["segment"] for row in rows} == {"1234.5 / R100", "23 / R200", "(none) / NA"}


PAYMENTS = "Claim;Payment Date;Amount\n"
IN_DOUBT = [
    ("A;03/04/2023;5\nA;05/06/2023;7\n", "column Payment Date", "input.date_order", "mdy", "12"),
    (
        "A;03/04/2023;5\nA;13/01/2023;7\nA;01/13/2023;9\n",
        "column Payment Date",
        "input.date_order",
        "dmy",
        "12",
    ),
    ("A;2023-01-01;1.250\nA;2023-01-01;30\n", "column Amount", "input.decimal", "comma", "1280"),
    ("A;23000;5\n", "column Payment Date", "input.date_serial", "sas", "5"),
    ("A;2023-01-01;5 €\nA;2023-01-01;$7\n", ":3: currency", "input.currency", "USD", "7"),
]


@pytest.mark.parametrize(("rows", "place", "setting", "value", "paid"), IN_DOUBT)
def test_doubt_names_its_setting_and_is_never_skipped(rbnsd, tmp_path, rows, place, setting, value, paid):
    arguments = ["inspect", save(tmp_path, PAYMENTS + rows), "--skip-bad-rows", tmp_path / "bad.csv"]
    message = rbnsd.refuses(*arguments)
    assert place in message
    assert setting in message
    assert rbnsd.json(*arguments, settings={setting: value})["totals"]["paid"] == Decimal(paid)


def test_the_last_row_can_settle_a_column(rbnsd, tmp_path):
    content = PAYMENTS + "A;01/02/2023;1.000\n" * 30_000 + "A;01/31/2023;0,5\n"
    totals = rbnsd.json("inspect", save(tmp_path, content))["totals"]
    assert (totals["paid"], totals["first_date"]) == (Decimal("30000000.5"), "2023-01-02")


REFUSED = {
    "unquoted comma": (CLEAN + "8,12,payment,2022-01-01,1,250.40,,\n", ":9: the row has 8 cells"),
    "cut short": (CLEAN + "8,12,payment,2022-01-01,12", ":9: the row has 5 cells"),
    "open quote": (CLEAN.replace("Besançon", '"Besançon'), ":2: a quote is not closed"),
    "other delimiter": (CLEAN + "8;12;payment;2022-01-01;1 000;;\n", ":9: type: is missing"),
    "rounded id": (CLEAN + "8,1.23457E+11,close,2022-01-01,,,\n", ":9: claim_id: a spreadsheet has rounded"),
    "two encodings": (
        CLEAN.encode() + "8,3,report,2022-01-01,,,Gävle\n".encode("cp1252"),
        ":9: the row does not fit",
    ),
    "impossible day": (CLEAN + "8,12,close,2022-02-30,,,\n", ':9: date: "2022-02-30" is not a day'),
    "placeholder": (CLEAN + "8,12,payment,9999-12-31,1,,\n", ":9: date"),
    "lookup failed": (CLEAN + "8,12,payment,2022-01-01,#N/A,,\n", ":9: amount: a formula gave #N/A"),
    "too much": (CLEAN + "8,12,payment,2022-01-01,1e13,,\n", "below 10^13"),
    "long id": (CLEAN + f"8,{'9' * 201},close,2022-01-01,,,\n", "claim_id: is over 200 bytes"),
    "id used again": (CLEAN + "7,12,payment,2022-06-07,6,,\n", ":9: event_id"),
    "no claim": ("ref,type,date\n1,report,2022-01-01\n", "input.column.claim_id"),
    "no type": ("claim_id,date,paid\n1,2022-01-01,5\n", "input.type"),
    "two claims": ("Claim No,Claim ID,Reported\n1,2,2022-01-01\n", 'may be "Claim No" or "Claim ID"'),
    "part or whole": ("Claim,As Of,Paid,Expense Paid\n1,2022-01-01,5,2\n", "may or may not include"),
    "flag for a date": ("Claim,Reported,Closed\n1,2022-01-01,Y\n", '(column "Closed")'),
    "empty": ("", "is empty"),
    "old workbook": (b"\xd0\xcf\x11\xe0" + bytes(99), "save it as .xlsx or CSV"),
    "half a gzip": (gzip.compress(CLEAN.encode())[:-12], "cut short"),
    "half a list": (json.dumps(documents())[:-1], "ends before its list does"),
}


@pytest.mark.parametrize("fault", REFUSED)
def test_refused(rbnsd, tmp_path, fault):
    content, cause = REFUSED[fault]
    assert cause in rbnsd.refuses("reserve", save(tmp_path, content), "--as-of", "2022-12-31")


@pytest.mark.sanitize
def test_bad_rows_are_listed_or_set_aside(rbnsd, tmp_path):
    bad = [f"x{i},12,payment,2022-01-01,lots,," for i in range(8)]
    path = save(tmp_path, CLEAN + "\n".join(bad) + "\n")
    message = rbnsd.refuses("reserve", path, "--as-of", "2022-12-31")
    assert set(re.findall(r"claims.csv:(\d+): amount", message)) == {"9", "10", "11", "12", "13"}
    assert figures(rbnsd, path, "--skip-bad-rows", tmp_path / "bad.csv") == EXPECTED
    written = parse_csv((tmp_path / "bad.csv").read_text())
    assert [(row["line"], row["row"]) for row in written] == [(str(9 + i), row) for i, row in enumerate(bad)]
    assert "is being read" in rbnsd.refuses("inspect", path, "--skip-bad-rows", path)


def test_bad_rows_overwrite_only_bad_rows(rbnsd, tmp_path):
    path, other = save(tmp_path, CLEAN), save(tmp_path, CLEAN, "other.csv")
    assert "would be overwritten" in rbnsd.refuses("inspect", "--skip-bad-rows", other, path)
    assert other.read_text() == CLEAN
    for name in ("bad.csv", "bad.csv", "bad.csv.gz", "bad.csv.gz"):
        assert figures(rbnsd, path, "--skip-bad-rows", tmp_path / name) == EXPECTED


def test_empty_file_among_others_is_a_warning(rbnsd, tmp_path):
    paths = [save(tmp_path, "", "quiet.csv"), save(tmp_path, CLEAN)]
    assert figures(rbnsd, *paths) == EXPECTED
    assert "quiet.csv has no rows" in rbnsd("inspect", *paths).stdout


def bomb(start, unit, mebibytes):
    return gzip.compress(start) + gzip.compress(unit * (2**20 // len(unit))) * mebibytes


HUGE = {
    "empty lines": (lambda: bomb(CLEAN.encode(), b"\n", 4000), "expands more than 200 times"),
    "endless row": (lambda: bomb(CLEAN.encode(), b"x", 4000), "expands more than 200 times"),
    "endless object": (lambda: bomb(b'[{"a":"', b"x", 4000), "over 1 MiB"),
    "long row": (
        lambda: CLEAN + "8,12,update,2022-01-01,,," + "x" * 2**20 + "\n",
        ":9: the row is over 1 MiB",
    ),
    "deep": (lambda: '{"a":' * 100_000 + "\n", "deeper than 16"),
    "wide": (
        lambda: (
            f"claim_id,type,date{''.join(f',a{i}' for i in range(300))}\n1,report,2022-01-01{',1' * 300}\n"
        ),
        "over 256",
    ),
    "busy claim": (lambda: PAYMENTS + "A;2022-01-01;1\n" * 100_001, ":100002:"),
}


def cap():
    resource.setrlimit(resource.RLIMIT_DATA, (128 << 20, 128 << 20))
    resource.setrlimit(resource.RLIMIT_CPU, (20, 20))


@pytest.mark.parametrize("kind", HUGE)
def test_past_a_limit_is_refused_under_a_memory_cap(rbnsd, tmp_path, kind):
    make, cause = HUGE[kind]
    assert cause in rbnsd.refuses("reserve", save(tmp_path, make()), "--as-of", "2022-12-31", preexec_fn=cap)


def test_workbook_that_expands_hugely(rbnsd, tmp_path):
    path = write_workbook(tmp_path / "book.xlsx", {"Data": [[Raw(">" + "<x/>" * 6_000_000)]]})
    assert "expands more than 200 times" in rbnsd.refuses("inspect", path, preexec_fn=cap)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_settings_file_as_saved(rbnsd, tmp_path, encoding, line_end):
    lines = ["[Input]", "COLUMN.CLAIM_ID\u00a0=\u00a0Schäden #  # checked", 'currency = "EUR"']
    path = save(tmp_path, line_end.join(lines).encode(encoding), "rbnsd.conf")
    settings = rbnsd.json("check", "--config", path)
    assert (settings["input.column.claim_id"], settings["input.currency"]) == ("Schäden #", "EUR")


@pytest.mark.parametrize(("zero", "unknown"), [("0", ""), ("0", "-"), (" - ", ""), ("$ -", "n/a")])
def test_dashes_in_a_triangle(rbnsd, tmp_path, zero, unknown):
    content = "origin,1,2,3\n2021,50,80,88\n2022,Z,20,U\n2023,10,U,U\n".replace("Z", zero).replace(
        "U", unknown
    )
    assert rbnsd.json("triangle", save(tmp_path, content))["reserve"] == 14


MESSY_FEED = {
    f"input.column.{field}": f"after.{key}"
    for field, key in {
        "event_id": "txn_id",
        "claim_id": "claim_no",
        "type": "kind",
        "date": "booked_at",
        "amount": "value",
    }.items()
}
MESSY = ["clean.csv", "german-excel.csv", "us-register.csv", "unicode-text.txt", "serial-dates.csv"]


@pytest.mark.parametrize("name", [*MESSY, "change-capture.jsonl", "placeholder-dates.csv"])
def test_reference_files(rbnsd, shared_data, tmp_path, name):
    settings = (
        {"valuation.by": "region"}
        if name in MESSY
        else MESSY_FEED
        if "jsonl" in name
        else {"input.bad_rows": tmp_path / "bad"}
    )
    result = rbnsd.json(
        "reserve",
        shared_data / "messy" / name,
        "--as-of",
        "2024-06-30",
        "--method",
        "case",
        settings=settings,
    )
    found = [result[key] for key in ("claims", "open_claims", "paid", "recovered", "case_reserve")]
    assert found == [3, 2, Decimal("1254318.04"), 3000, Decimal("10749.60")]
    assert name not in MESSY or "Zürich" in [segment["segment"] for segment in result["segments"]]

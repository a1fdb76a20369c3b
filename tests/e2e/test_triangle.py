"""`rbnsd triangle FILE`: layouts, awkward cells, and the published figures."""

from decimal import Decimal

import pytest

# Duval and Pigeon (2019), "Individual loss reserving using a gradient boosting-based approach", table 2.
ROWS = {
    2011: [79, 181, 247, 296, 353, 401, 438],
    2012: [83, 211, 295, 350, 402, 443],
    2013: [91, 229, 298, 347, 385],
    2014: [111, 266, 364, 425],
    2015: [100, 278, 377],
    2016: [137, 388],
    2017: [155],
}
RESERVE, SE = Decimal("1765.79"), Decimal("134.62")
CELLS = [(year, age, amount) for year, row in ROWS.items() for age, amount in enumerate(row)]
INCREMENTS = {year: [b - a for a, b in zip([0, *row], row, strict=False)] for year, row in ROWS.items()}
HEADER = "origin,12,24,36,48,60,72,84"


def wide(rows=ROWS, header=HEADER, label="{}", blank=""):
    lines = [
        ",".join(map(str, [label.format(y), *row, *[blank] * (7 - len(row))])) for y, row in rows.items()
    ]
    return "\n".join([header, *lines] if header else lines) + "\n"


def long(header, line):
    return "\n".join([header, *(line(*cell) for cell in reversed(CELLS))]) + "\n"


LAYOUTS = {
    "wide": wide(),
    "newest first": wide(dict(reversed(ROWS.items()))),
    "labels in words": wide(header="AY," + ",".join(f"Dev {i}" for i in range(7)), label="AY {}"),
    "no header": wide(header=""),
    "no origins": "12,24,36,48,60,72,84\n" + "".join(",".join(map(str, r)) + "\n" for r in ROWS.values()),
    "from R": wide(header='"","1","2","3","4","5","6","7"', label='"{}"', blank="NA"),
    "title and total": "Paid claims\n\n" + wide() + "Total,756,1553,1581,1418,1140,844,438\n",
    "semicolons": wide().replace(",", ";").replace(";79;", ";79,0;"),
    "by calendar year": wide(
        {year: [""] * (year - 2011) + row for year, row in ROWS.items()}, "origin," + ",".join(map(str, ROWS))
    ),
    "origins across": wide(
        {age + 1: [row[age] for row in ROWS.values() if age < len(row)] for age in range(7)},
        "age," + ",".join(map(str, ROWS)),
    ),
    "long by age": long("Accident Year,Lag,Losses", lambda y, a, x: f"{y},{a + 1},{x}"),
    "long by year": long("development,origin,values", lambda y, a, x: f"{y + a},{y},{x}"),
    "long by calendar": long("origin,calendar,paid", lambda y, a, x: f"{y - 2010},{y - 2010 + a},{x}"),
    "long, days first": long("origin,valuation,paid", lambda y, a, x: f"01/04/{y},31/03/{y + a + 1},{x}"),
    "long in a segment": long("Total,origin,dev,paid", lambda y, a, x: f"Total,{y}-01-01,{12 * a + 12},{x}"),
    "long by numbered quarter": long(
        "origin,valuation,paid",
        lambda y, a, x: f"{y // 4 + 1500}{y % 4 + 1},{(y + a) // 4 + 1500}{(y + a) % 4 * 3 + 3:02},{x}",
    ),
    "long in German": long("Anfalljahr,Abwicklung,Zahlungen", lambda y, a, x: f"{y},{a},{x}"),
}


@pytest.fixture
def save(tmp_path):
    def write(text):
        path = tmp_path / "triangle.csv"
        path.write_text(text)
        return path

    return write


def warned(result, *parts):
    return any(all(part in warning for part in parts) for warning in result["warnings"])


@pytest.mark.sanitize
@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_figures(rbnsd, save, layout):
    result = rbnsd.json("triangle", save(LAYOUTS[layout]))
    assert (result["reserve"], result["se"], result["warnings"]) == (RESERVE, SE, [])
    assert sum(origin["reserve"] for origin in result["origins"]) == RESERVE
    assert float(result["factors"][-1]) == pytest.approx(438 / 401)


def test_the_table_and_the_csv_show_the_origins_and_their_total(rbnsd, save):
    path = save(wide())
    table = rbnsd("triangle", path).stdout
    assert "1,765.79" in table
    assert "72    84  1.0923" in table
    rows = rbnsd.csv("triangle", path)
    assert [row["origin"] for row in rows] == [*map(str, ROWS), "total"]
    assert (rows[-1]["reserve"], rows[-1]["se"]) == ("1765.79", "134.62")


def test_increments_are_added_up_and_a_mistaken_kind_is_pointed_out(rbnsd, save):
    result = rbnsd.json("triangle", save(wide(INCREMENTS)), "--incremental")
    assert (result["reserve"], result["warnings"]) == (RESERVE, [])
    assert warned(rbnsd.json("triangle", save(wide(INCREMENTS))), "give --incremental")
    assert warned(rbnsd.json("triangle", save(wide()), "--incremental"), "leave out --incremental")


def test_an_increment_without_a_row_is_zero_but_a_blank_one_is_unknown(rbnsd, save):
    rows = "origin,age,paid\n2020,1,100\n2020,2,50\n2020,3,30\n2021,1,100\n2022,1,40\n"
    result = rbnsd.json("triangle", save(rows), "--incremental")
    assert result["factors"] == [Decimal("1.25"), Decimal("1.2")]
    assert warned(result, "origin 2021, age 2", "taken as zero")
    message = rbnsd.refuses("triangle", save(rows.replace(",50", ",")), "--incremental")
    assert "origin 2020, age 2: the increment is unknown" in message


def test_zeros_that_fill_the_future_are_blanks(rbnsd, save):
    result = rbnsd.json("triangle", save(wide(blank=0)))
    assert result["reserve"] == RESERVE
    assert warned(result, "origin 2012, age 84 (and 20 more)")


def test_a_missing_origin_is_named_and_shifts_nothing(rbnsd, save):
    absent = rbnsd.json("triangle", save(wide({y: row for y, row in ROWS.items() if y != 2014})))
    blank = rbnsd.json("triangle", save(wide(ROWS | {2014: []})))
    assert float(absent["factors"][2]) == pytest.approx((296 + 350 + 347) / (247 + 295 + 298))
    assert (absent["reserve"], absent["se"]) == (blank["reserve"], blank["se"])
    assert absent["warnings"] == ["an origin is missing between 2013 and 2015, and the reserve leaves it out"]
    assert warned(blank, "origin 2014", "leaves it out")
    assert blank["origins"][3]["reserve"] is None


def test_blanks_inside_and_on_the_diagonal_are_named(rbnsd, save):
    result = rbnsd.json("triangle", save(wide(ROWS | {2015: [100, "", 377], 2016: [137]})))
    assert float(result["factors"][0]) == pytest.approx((181 + 211 + 229 + 266) / (79 + 83 + 91 + 111))
    assert warned(result, "origin 2015, age 24: unknown")
    assert warned(result, "origin 2016, age 24: blank")


def test_a_short_last_diagonal_is_refused_until_it_is_cut_off(rbnsd, save):
    full = long("origin,valuation,paid", lambda y, a, x: f"{y},{y + a}-12-31,{x}")
    path = save(full + "".join(f"{year},2018-03-31,{row[-1] + 5}\n" for year, row in ROWS.items()))
    message = rbnsd.refuses("triangle", path)
    assert "triangle.csv:30" in message
    assert "origin 2011 at 2018-03-31 is a part period" in message
    assert "--as-of 2017-12-31" in message
    assert rbnsd.json("triangle", path, "--as-of", "2017-12-31")["reserve"] == RESERVE


def test_a_part_year_is_shown_whole_and_to_date(rbnsd, save):
    result = rbnsd.json("triangle", save("origin,6,18,30\n2022,20,100,110\n2023,20,100,\n2024,40,,\n"))
    assert (result["reserve"], result["unexpired"], result["reserve_to_date"]) == (190, 110, 80)
    assert warned(result, "origin 2024, age 6", "50%")


def test_years_that_develop_by_half_years(rbnsd, save):
    result = rbnsd.json("triangle", save("origin,6,12,18,24\n2022,10,30,45,54\n2023,20,60,,\n"))
    assert result["reserve"] == 48
    assert not warned(result, "blank")


def test_a_long_file_with_several_amounts_or_unusual_names(rbnsd, save):
    path = save(long("line,jahr,stand,gross,net", lambda y, a, x: f"auto,{y},{y + a},{2 * x},{x}"))
    assert "--columns ORIGIN,AGE" in rbnsd.refuses("triangle", path)
    assert "line, jahr, stand, gross, net" in rbnsd.refuses("triangle", path, "--columns", "jahr,stand")
    assert rbnsd.json("triangle", path, "--columns", "jahr,stand", "--measure", "net")["reserve"] == RESERVE


@pytest.mark.sanitize
@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (wide().replace("229", "22g"), 'triangle.csv:4: column 3: "22g" is not a number'),
        (wide().replace("229", "1e19"), "triangle.csv:4: column 3: the amount is too large"),
        (wide().replace("2013", "2012"), "origin 2012, age 12 is also on line 3"),
        (wide().replace(",36,", ",soon,"), '"soon" is not an age'),
        (wide() + "Factor,2.5,1.4,1.2,1.1,1.1,1.1\n", '"Factor" is not a period'),
        ("origin,valuation,paid\n2021,2020,5\n2021,2021,9\n", "origin 2021 has an amount on 2020-12-31"),
        ("origin,12\n2020,5\n2021,6\n", "needs two ages"),
        (HEADER + "\n", "has no rows of amounts"),
        ("claim_id,type,date,amount\nA,payment,2020-01-01,5\n", "give --build"),
    ],
    ids=lambda value: value[-24:],
)
def test_a_bad_file_is_refused_with_the_place(rbnsd, save, text, cause):
    assert cause in rbnsd.refuses("triangle", save(text))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--method chain", "mack, bootstrap, glm"),
        ("--method glm --tail 1.05", "--tail goes with --method mack"),
        ("--method bootstrap --family tweedie", "odp or gamma"),
        ("--simulations 100", "goes with --method bootstrap or glm"),
        ("--tail 0", "--tail"),
        ("--period quarter", "goes with --build"),
        ("--as-of 2016-12-31", "no valuation dates"),
    ],
)
def test_an_option_that_cannot_apply_is_refused(rbnsd, save, options, cause):
    assert cause in rbnsd.refuses("triangle", save(wide()), *options.split())


def test_a_tail_multiplies_every_ultimate(rbnsd, save):
    plain = rbnsd.json("triangle", save(wide()))
    tailed = rbnsd.json("triangle", save(wide()), "--tail", "1.05")
    assert tailed["ultimate"] == pytest.approx(plain["ultimate"] * Decimal("1.05"), abs=Decimal("0.02"))
    assert tailed["se"] > plain["se"]
    assert (tailed["factors"], tailed["development"][-1]["to"]) == (plain["factors"], "ultimate")


@pytest.mark.sanitize
@pytest.mark.parametrize("model", ["bootstrap odp", "bootstrap gamma", "glm odp", "glm tweedie"])
def test_simulations_follow_the_seed_and_leave_the_reserve_alone(rbnsd, save, model):
    method, family = model.split()
    command = ("triangle", save(wide()), "--method", method, "--family", family, "--simulations", 500)
    first, again, other = (rbnsd.json(*command, "--seed", seed) for seed in (1, 1, 2))
    assert first == again
    assert first["reserve"] == other["reserve"]
    assert first["distribution"] != other["distribution"]
    quantiles, tvar = first["distribution"]["quantiles"], first["distribution"]["tvar"]
    assert list(quantiles) == ["0.05", "0.5", "0.75", "0.95", "0.99", "0.995"]
    assert all(tvar[level] > quantiles[level] for level in quantiles)
    assert float((quantiles["0.95"] - quantiles["0.05"]) / first["se"]) == pytest.approx(2 * 1.645, rel=0.12)


# From R: the package ChainLadder, and glm, which stops a few parts in 10^8 short of the maximum.
@pytest.mark.parametrize(
    ("name", "reserve", "se", "gamma"),
    [
        ("duval-pigeon", "1765.79", "134.62", 1714.83),
        ("raa", "52135.23", "26909.01", None),
        ("taylor-ashe", "18680855.61", "2447094.86", 18085772.16),
        ("mortgage", "14546730.14", "3728870.24", 17078402.09),
        ("merz-wuthrich", "2237826.11", "108401.39", 2234204.63),
    ],
)
def test_published_triangles(rbnsd, shared_data, name, reserve, se, gamma):
    path = shared_data / f"triangles/{name}.csv"
    mack = rbnsd.json("triangle", path, "--method", "mack")
    assert (mack["reserve"], mack["se"]) == (Decimal(reserve), Decimal(se))
    glm = ("triangle", path, "--method", "glm", "--family")
    assert float(rbnsd.json(*glm, "odp")["reserve"]) == pytest.approx(float(reserve), rel=1e-8)
    if gamma:
        assert float(rbnsd.json(*glm, "gamma")["reserve"]) == pytest.approx(gamma, rel=5e-8)
    else:
        assert "origin 2, age 7: the increment is -103" in rbnsd.refuses(*glm, "gamma")


@pytest.mark.parametrize(
    ("name", "factors", "reserve"), [("zero", [390 / 220, 1.1, 1], 18), ("long-march", [2, 0.95], 124)]
)
def test_triangles_as_people_save_them(rbnsd, shared_data, name, factors, reserve):
    result = rbnsd.json("triangle", shared_data / f"messy/triangle-{name}.csv")
    assert [float(factor) for factor in result["factors"]] == pytest.approx(factors)
    assert result["reserve"] == reserve
    assert result["se"] >= 0

"""The HTML reports, as Chromium shows them."""

from decimal import ROUND_HALF_UP, Decimal

import pytest

from support.events import read_rows, up_to, write_rows

AS_OF = "2017-12-31"
MARKUP = "</td></svg><img src=x onerror=alert(1)>\"'&amp;"


@pytest.fixture(scope="module")
def events(simulated):
    return simulated(claims=1500)


def whole(amount):
    return f"{Decimal(amount).quantize(Decimal(1), ROUND_HALF_UP):,}"


def show(browser, path):
    """Checks what holds for every report: it stands alone, fits the window, and has no broken number."""
    requests = []
    browser.on("request", lambda request: requests.append(request.url))
    browser.goto(path.as_uri())
    assert requests == [path.as_uri()]
    assert browser.locator("script, link, img, a").count() == 0
    assert browser.evaluate("document.documentElement.scrollWidth <= window.innerWidth")
    assert not {"nan", "-nan", "inf", "-inf"} & set(
        path.read_text().replace('"', " ").replace("%", " ").split()
    )


def cells(browser, section):
    rows = browser.locator(f"#{section} tbody tr").all()
    return [row.locator("td").all_text_contents() for row in rows]


def test_a_valuation_shows_the_figures_that_were_printed(rbnsd, browser, events, tmp_path):
    outputs = ("--report", tmp_path / "report.html", "--claims", tmp_path / "claims.csv")
    options = ("--as-of", AS_OF, "--simulations", 50, "--by", "line", *outputs)
    valuation = rbnsd.json("reserve", events, *options, settings={"valuation.discount_rate": 0.03})
    show(browser, tmp_path / "report.html")

    for section, names in {
        "headline": ("reserve", "ibnr", "open_claims"),
        "totals": ("paid", "recovered", "ultimate", "discounted_reserve"),
        "comparison": ("chain_ladder", "case_reserve"),
    }.items():
        for name in names:
            assert whole(valuation[name]) in browser.inner_text(f"#{section}")
    distribution = valuation["distribution"]
    tail = ["99.5%", whole(distribution["quantiles"]["0.995"]), whole(distribution["tvar"]["0.995"])]
    assert cells(browser, "distribution")[-1] == tail
    assert browser.locator("#distribution rect").count() == len(distribution["histogram"])
    first_year = sum(flow["amount"] for flow in valuation["cash_flows"][:4])
    assert cells(browser, "cash-flows")[0][:2] == ["2018-12-31", whole(first_year)]
    segments = [(segment["segment"], whole(segment["reserve"])) for segment in valuation["segments"]]
    total = ("Total", whole(valuation["reserve"]))
    assert [(row[0], row[5]) for row in cells(browser, "segments")] == [*segments, total]
    claims = sorted(read_rows(tmp_path / "claims.csv"), key=lambda claim: -Decimal(claim["reserve"]))
    largest = [whole(claim["reserve"]) for claim in claims[:15]]
    assert [row[4] for row in cells(browser, "largest-claims")] == largest
    assert browser.locator("#drivers .bars").count() == 3
    assert browser.locator("#warnings li").all_text_contents() == valuation["warnings"]
    changed = browser.locator("#settings .changed dt").all_text_contents()
    assert sorted(changed) == ["valuation.by", "valuation.discount_rate", "valuation.simulations"]


def test_markup_in_ids_and_attributes_stays_text(rbnsd, browser, events, tmp_path):
    rows = up_to(read_rows(events), AS_OF)
    for row in rows:
        row["claim_id"] += MARKUP
        row[MARKUP] = row["severity"] and row["severity"] + MARKUP
        del row["severity"]
    marked = write_rows(tmp_path / "marked.csv", rows)
    rbnsd("reserve", marked, "--as-of", AS_OF, "--by", MARKUP, "--report", tmp_path / "report.html")
    show(browser, tmp_path / "report.html")
    assert all(row[0].endswith(MARKUP) for row in cells(browser, "largest-claims"))
    assert "medium</td></svg><img" in browser.inner_text("#segments")
    assert MARKUP in browser.locator("#drivers span").all_text_contents()
    assert MARKUP in browser.locator("#settings dd").all_text_contents()


def test_a_backtest_has_a_point_for_each_result(rbnsd, browser, events, tmp_path):
    options = ("--as-of", "2009-12-31,2015-12-31..2017-12-31", "--methods", "chain-ladder,case")
    options += ("--until", "2019-12-31", "--report", tmp_path / "report.html")
    backtest = rbnsd.json("backtest", events, *options)
    show(browser, tmp_path / "report.html")
    assert browser.locator("#errors circle").count() == 6
    shown = [row[4] for row in cells(browser, "errors")]
    assert shown == ["-", "-"] + [whole(result["actual"]) for result in backtest["results"][2:]]
    assert [row[0] for row in cells(browser, "summary")] == ["chain-ladder", "case"]
    assert browser.locator("#calibration svg").count() == 2
    assert "before the claims do" in browser.inner_text("#warnings")


@pytest.mark.sanitize
@pytest.mark.parametrize("as_of", ["2009-12-31", "2010-01-31", "2013-12-31"])
def test_any_length_of_history_gets_a_report(rbnsd, events, tmp_path, as_of):
    for command in ("reserve", "backtest"):
        rbnsd(command, events, "--as-of", as_of, "--simulations", 20, "--report", tmp_path / "report.html")
        page = (tmp_path / "report.html").read_text()
        assert page.endswith("</html>\n")
        assert "nan" not in page


def test_a_report_that_cannot_be_written_is_an_error(rbnsd, events, tmp_path):
    path = tmp_path / "missing" / "report.html"
    result = rbnsd("reserve", events, "--as-of", AS_OF, "--method", "case", "--report", path, status=None)
    assert result.returncode != 0
    assert str(path) in result.stderr

"""The dashboard in Chromium, against the real daemon."""

import re
from decimal import ROUND_HALF_UP, Decimal
from urllib.parse import urlencode, urlsplit

import pytest
from playwright.sync_api import expect

from support.api import ANY_PORT, AWKWARD_IDS, FORMULA, MARKUP, QUOTES, Api, event, send, showroom
from support.program import parse_csv

PAGES = {
    "": "Overview",
    "valuations": "Valuations",
    "valuation?as_of=2019-06-30": "Valuation at 30 Jun 2019",
    "valuation": "Valuation at 31 Dec 2019",
    "segments": "Segments",
    "claims": "Claims",
    "alerts": "Alerts",
    "system": "System",
} | {
    "claim?" + urlencode({"id": claim}): f"Claim {claim}".replace("\u202e", "\\u202e")
    for claim in AWKWARD_IDS
}

expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def site(rbnsd, broker, tmp_path_factory, simulated):
    daemon = showroom(rbnsd, broker, tmp_path_factory.mktemp("dashboard"), simulated)
    yield daemon
    daemon.stop()


def whole(amount):
    return f"{Decimal(amount).quantize(Decimal(1), ROUND_HALF_UP):,}"


def visit(browser, daemon, page, title):
    browser.goto(f"{daemon.url}#/{page}")
    expect(browser.locator("h1")).to_have_text(title)


def card(browser, title):
    return browser.get_by_role("region", name=title, exact=True)


def tile(browser, name):
    return browser.locator(".tiles > div", has=browser.get_by_text(name, exact=True)).locator("dd").first


def first_cells(table):
    return table.locator("tbody td:first-child")


@pytest.mark.parametrize("width", [1280, 360])
def test_every_page_fits_the_screen_shows_markup_as_text_and_asks_nobody_else(browser, site, width):
    browser.set_viewport_size({"width": width, "height": 800})
    requested, complaints = [], []
    browser.on("request", lambda request: requested.append(request.url))
    browser.on("console", lambda message: complaints.append(message.text))
    with_markup = set()
    for page, title in PAGES.items():
        visit(browser, site, page, title)
        assert browser.evaluate("document.documentElement.scrollWidth <= innerWidth"), page
        expect(browser.locator("main img, main script")).to_have_count(0)
        text = browser.locator("main").inner_text()
        assert not re.search(r"\b(undefined|NaN|null|false|Infinity)\b|\[object", text), page
        assert "\u202e" not in text  # it would reverse the figures after it
        if MARKUP in text:
            with_markup.add(page.partition("?")[0])
    assert with_markup >= {"", "valuation", "segments", "claims", "alerts", "claim"}
    assert all(url.startswith(site.url) for url in requested)
    assert complaints == []  # a breach of the security policy would be one


def test_the_overview_shows_the_published_figures_and_leads_to_a_claim(browser, site):
    valuation, status = site.messages("valuations")[-1], site.status()
    visit(browser, site, "", "Overview")
    expect(tile(browser, "Live reserve")).to_have_text(whole(status["live"]["reserve"]))
    expect(tile(browser, "Valued at 31 Dec 2019")).to_have_text(whole(valuation["reserve"]))
    expect(card(browser, "Actual against expected")).to_contain_text(
        f"of {whole(valuation['expected_paid_1q'])} expected"
    )

    chart = card(browser, "Reserve over time").get_by_role("group")
    chart.press("ArrowLeft")
    expect(chart.locator(".readout")).to_contain_text("Valued at 31 Dec 2019")
    quantiles = valuation["distribution"]["quantiles"]
    expect(chart.locator(".readout")).to_contain_text(
        f"{whole(quantiles['0.05'])} to {whole(quantiles['0.95'])}"
    )

    card(browser, "What moved the reserve").get_by_role("link").click()
    expect(browser.locator("h1")).to_have_text("Valuation at 31 Dec 2019")
    shown = browser.get_by_role("table", name="Movement", exact=True).locator(".number").all_inner_texts()
    steps = ("opening", "late_events", "paid", "experience", "new_claims", "model_change", "closing")
    amounts = [Decimal(text.replace(",", "").replace("−", "-")) for text in shown]
    assert amounts == [valuation["movement"][step] for step in steps]

    browser.go_back()
    shortest = Api(site.url).get("claims", status="open", sort="shortfall", limit=1)["claims"][0]
    first_cells(card(browser, "Under-reserved claims")).first.get_by_role("link").click()
    expect(browser.locator("h1")).to_have_text(f"Claim {shortest['claim_id']}")
    expect(tile(browser, "Reserve")).to_have_text(f"{shortest['reserve']:,.2f}")
    expect(card(browser, "Why this reserve").locator("tr").last).to_contain_text(whole(shortest["reserve"]))


def test_claims_are_filtered_sorted_paged_and_downloaded(browser, site):
    def listed(**query):
        return [row["claim_id"] for row in Api(site.url).get("claims", limit=25, **query)["claims"]]

    visit(browser, site, "claims", "Claims")
    rows = first_cells(browser.get_by_role("table"))
    browser.get_by_label("Segment", exact=True).select_option("motor")
    expect(rows).to_have_text(listed(segment="motor"))
    browser.get_by_role("link", name="Paid").click()
    expect(rows).to_have_text(listed(segment="motor", sort="paid"))
    browser.get_by_role("link", name="Next").click()
    expect(rows).to_have_text(listed(segment="motor", sort="paid", offset=25))
    browser.reload()
    expect(rows).to_have_text(listed(segment="motor", sort="paid", offset=25))

    browser.get_by_label("Claim id").fill("sum(")
    expect(browser.get_by_text("No claim matches")).to_be_visible()
    browser.get_by_label("Segment", exact=True).select_option("")
    expect(rows).to_have_text([FORMULA])
    with browser.expect_download() as download:
        browser.get_by_role("button", name="Download CSV").click()
    assert [row["claim_id"] for row in parse_csv(download.value.path().read_text())] == ["'" + FORMULA]


def test_the_keyboard_alone_finds_a_claim_and_its_alerts(browser, site):
    visit(browser, site, "", "Overview")
    for key in ("Tab", "Enter", "Tab"):  # past the navigation
        browser.keyboard.press(key)
    expect(browser.locator("main :focus")).to_have_count(1)
    browser.keyboard.press("/")
    browser.keyboard.type(QUOTES + "\n")
    expect(browser.locator("h1")).to_have_text(f"Claim {QUOTES}")
    expect(browser.locator("main")).to_be_focused()
    alert = Api(site.url).claim(QUOTES)["alerts"][0]
    expect(card(browser, "Alerts")).to_contain_text(alert["message"])
    expect(card(browser, "Alerts")).to_contain_text(alert["reasons"][0]["text"])
    expect(card(browser, "About the claim")).to_contain_text(MARKUP + FORMULA)

    visit(browser, site, "claim?id=C-0", "Not found")
    expect(browser.get_by_role("alert")).to_have_text("There is no claim C-0.")
    visit(browser, site, "claims?sort=size", "That cannot be shown")
    visit(browser, site, "constructor", "Not found")


def test_from_signing_in_to_an_empty_store_through_live_events_and_a_restart(browser, daemon):
    daemon.settings |= ANY_PORT | {"http.token": "open-sesame"}
    visit(browser, daemon.start(), "", "Sign in")
    browser.keyboard.type("open-barley\n")
    expect(browser.get_by_role("alert")).to_have_text("That token was not accepted.")
    browser.keyboard.type("open-sesame\n")
    expect(browser.get_by_text("No claims yet")).to_be_visible()
    empty = {
        "Valuations": "No valuation yet",
        "Segments": "No segments yet",
        "Alerts": "No alerts",
        "System": "No model yet",
        "Claims": "No claims yet",
    }
    for page, words in empty.items():
        browser.get_by_role("link", name=page, exact=True).click()
        expect(browser.get_by_text(words, exact=True)).to_be_visible()

    search = browser.get_by_label("Claim id")
    search.fill("A-")
    send(
        daemon,
        event("A-1", "e1", "report", "2024-03-02"),
        event("A-1", "e2", "estimate", "2024-03-02", amount=1234),
    )
    expect(browser.get_by_role("row", name="A-1")).to_contain_text("1,234")
    expect(search).to_be_focused()
    expect(search).to_have_value("A-")
    with browser.expect_download() as download:
        browser.get_by_role("button", name="Download CSV").click()
    assert "1234.00" in download.value.path().read_text()
    browser.get_by_role("link", name="A-1").click()
    expect(tile(browser, "Reserve")).to_have_text("1,234.00")
    browser.get_by_role("link", name="Overview").click()
    expect(browser.get_by_text("No valuation yet")).to_be_visible()

    daemon.settings["http.listen"] = urlsplit(daemon.url).netloc
    daemon.stop()
    expect(browser.get_by_text("The daemon does not answer. These figures are from")).to_be_visible()
    expect(tile(browser, "Live reserve")).to_have_text("1,234")
    send(daemon.start(), event("A-1", "e3", "estimate", "2024-03-09", amount=5678))
    expect(tile(browser, "Live reserve")).to_have_text("5,678")
    expect(browser.locator("#pulse")).to_have_text("Live")
    browser.get_by_role("button", name="Sign out").click()
    expect(browser.locator("h1")).to_have_text("Sign in")

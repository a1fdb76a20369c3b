#include "rbnsd/report.h"

#include "sections.h"

#include <math.h>

static Text whole(Page *page, const Value *map, const char *key)
{
    return text_of(page_field(page, map, key, STYLE_WHOLE));
}

static bool has(const Value *map, const char *key)
{
    return !isnan(value_real(value_get(map, key)));
}

// To three digits, as 13.9m.
static Text brief_range(Page *page, double low, double high)
{
    static const char *const suffixes[] = {"", "k", "m", "bn", "tn"};
    size_t power = 0;
    for (; fabs(high) >= 1000 && power + 1 < COUNT_OF(suffixes); power++) {
        low /= 1000;
        high /= 1000;
    }
    int decimals = (fabs(high) < 100) + (fabs(high) < 10);
    return page_format(page, "%.*f–%.*f%s", decimals, low, decimals, high, suffixes[power]);
}

static void write_headline(Page *page, const Value *valuation)
{
    const Value *quantiles = value_get(value_get(valuation, "distribution"), "quantiles");
    page_tile(page, "Reserve (RBNS)", whole(page, valuation, "reserve"),
              TEXT("undiscounted, net of recoveries"));
    if (quantiles)
        page_tile(page, "Range",
                  brief_range(page, value_real(value_get(quantiles, "0.05")),
                              value_real(value_get(quantiles, "0.95"))),
                  TEXT("5% to 95% of outcomes"));
    if (has(valuation, "ibnr"))
        page_tile(page, "IBNR, in addition", whole(page, valuation, "ibnr"),
                  page_format(page, "about %s claims to come", whole(page, valuation, "ibnr_claims").at));
    else
        page_tile(page, "IBNR", TEXT("Not estimated"), TEXT("see the warnings"));
    page_tile(page, "Open claims", whole(page, valuation, "open_claims"),
              page_format(page, "of %s reported", whole(page, valuation, "claims").at));
}

static void write_totals(Page *page, const Value *valuation)
{
    static const char *const lines[][2] = {
        {"paid", "Paid to date"},
        {"recovered", "Less recovered"},
        {"reserve", "Reserve"},
        {"ultimate", "Ultimate of reported claims"},
        {"discounted_reserve", "Reserve, discounted"},
    };
    page_section(page, "totals", "Totals", TEXT(""));
    page_markup(page, "<table><tbody>");
    for (size_t i = 0; i < COUNT_OF(lines); i++)
        if (has(valuation, lines[i][0]))
            page_markup(page, "<tr class=\"%s\"><td>%s</td><td class=\"number\">%s</td></tr>\n", lines[i][0],
                        lines[i][1], whole(page, valuation, lines[i][0]).at);
    page_markup(page, "</tbody></table>");
}

static void write_comparison(Page *page, const Value *valuation)
{
    static const char *const others[][3] = {
        {"chain_ladder", "Chain ladder", "the chain ladder by report period"},
        {"case_reserve", "Case reserves", "the handlers' case reserves"}};
    double reserve = value_real(value_get(valuation, "reserve"));
    Bar bars[1 + COUNT_OF(others)] = {{TEXT("This valuation"), whole(page, valuation, "reserve"), reserve}};
    Buffer verdict = {0};
    for (size_t i = 0; i < COUNT_OF(others); i++) {
        double other = value_real(value_get(valuation, others[i][0]));
        bool absent = isnan(other) || other == 0;
        bars[i + 1] =
            (Bar){text_of(others[i][1]), absent ? TEXT("none") : whole(page, valuation, others[i][0]),
                  absent ? 0 : other, .muted = true};
        if (other > 0)
            buffer_format(&verdict, "%s %.1f%% %s %s", verdict.size ? ", and" : "The reserve is",
                          100 * fabs(reserve / other - 1), reserve < other ? "below" : "above", others[i][2]);
    }
    page_section(page, "comparison", "Against other estimates", TEXT(""));
    chart_bars(page, bars, COUNT_OF(bars));
    if (verdict.size)
        page_element(page, "p class=\"note\"", page_format(page, "%s.", buffer_string(&verdict)));
    buffer_free(&verdict);
}

static void add_segment(Value *rows, const Value *segment, double reserve)
{
    Value *row = view_copy(rows, segment);
    const Value *quantiles = value_get(value_get(segment, "distribution"), "quantiles");
    value_add_real(row, "share", value_real(value_get(segment, "reserve")) / reserve);
    value_add_real(row, "low", value_real(value_get(quantiles, "0.05")));
    value_add_real(row, "high", value_real(value_get(quantiles, "0.95")));
    value_add_money(row, "net_paid",
                    value_money(value_get(segment, "paid")) - value_money(value_get(segment, "recovered")));
    value_add_string(row, "segment", "Total"); // found only where the row has no name of its own
}

static void write_segments(Page *page, const Value *valuation, const Settings *settings)
{
    static const Column columns[] = {
        {"segment", "segment"},
        {"claims", "claims", STYLE_COUNT},
        {"open_claims", "open", STYLE_COUNT},
        {"net_paid", "net paid", STYLE_WHOLE},
        {"case_reserve", "case reserve", STYLE_WHOLE},
        {"reserve", "reserve", STYLE_WHOLE},
        {"share", "share", STYLE_SHARE},
        {"low", "5%", STYLE_WHOLE},
        {"high", "95%", STYLE_WHOLE},
        {0},
    };
    double reserve = value_real(value_get(valuation, "reserve"));
    Value *rows = value_new(&page->arena, VALUE_LIST);
    VALUE_EACH (segment, value_get(valuation, "segments"))
        add_segment(rows, segment, reserve);
    add_segment(rows, valuation, reserve);
    page_section(
        page, "segments", "Segments",
        page_format(page, "By %s.%s", settings->valuation.by[0] ? settings->valuation.by : "nothing",
                    value_get(valuation, "distribution") ? " Reserves add up; quantiles do not." : ""));
    page_table(page, view_table(rows, columns, &page->arena), "with-total");
}

bool report_valuation(const char *path, Portfolio *portfolio, const Training *training, const Model *model,
                      const Value *valuation, Error *error)
{
    const Settings *settings = training->basis->settings;
    const char *categories = settings->model.categories;
    Page page = {0};
    page_open(&page, "Claims reserve", page_format(&page, "as of %s", day_text(training->basis->as_of).at),
              page_format(&page, "Method %s, model %s%s%s", model->method->name, model->id,
                          categories[0] ? ". Limited to: " : "", categories));
    write_headline(&page, valuation);
    page_list(&page, "warnings", "Warnings", value_get(valuation, "warnings"));
    write_totals(&page, valuation);
    write_comparison(&page, valuation);
    section_distribution(&page, valuation);
    section_cash_flows(&page, valuation);
    write_segments(&page, valuation, settings);
    bool ok = section_largest_claims(&page, portfolio, model, valuation, error) &&
              section_drivers(&page, training, model, error);
    page_settings(&page, settings, model->method->name);
    ok = ok && page_save(&page, path, error);
    page_free(&page);
    return ok;
}

// How much the reserve may turn out to be, and when it will be paid.
#include "sections.h"

#include <math.h>

enum { MOST_YEARS_LISTED = 6 };

static double number(const Value *map, const char *key)
{
    return value_real(value_get(map, key));
}

static void draw_histogram(Page *page, const Value *valuation, const Value *distribution)
{
    const Value *quantiles = value_get(distribution, "quantiles");
    Range usual = {number(quantiles, "0.05"), number(quantiles, "0.95")};
    Chart chart = {page, 480, 200, RANGE_EMPTY, .x_ticks = TICKS_AMOUNT};
    VALUE_EACH (bin, value_get(distribution, "histogram")) {
        range_include(&chart.x, number(bin, "from"));
        range_include(&chart.x, number(bin, "to"));
        range_include(&chart.y, 1.2 * number(bin, "share")); // room for the markers' names
    }
    range_include(&chart.x, number(valuation, "reserve"));
    range_include(&chart.x, usual.low);
    range_include(&chart.x, usual.high);
    chart_open(&chart, "Histogram of the simulated outcomes");
    VALUE_EACH (bin, value_get(distribution, "histogram")) {
        Range span = {number(bin, "from"), number(bin, "to")};
        double middle = (span.low + span.high) / 2;
        chart_column(&chart, span, number(bin, "share"),
                     middle < usual.low || middle > usual.high ? "pale" : "s0",
                     page_format(page, "%s to %s: %s", page_field(page, bin, "from", STYLE_WHOLE),
                                 page_field(page, bin, "to", STYLE_WHOLE),
                                 page_field(page, bin, "share", STYLE_SHARE)));
    }
    chart_marker(&chart, usual.low, 1, TEXT("5%"));
    chart_marker(&chart, usual.high, 1, TEXT("95%"));
    chart_marker(&chart, number(valuation, "reserve"), 0, TEXT("reserve"));
    chart_close(&chart);
}

void section_distribution(Page *page, const Value *valuation)
{
    static const Column columns[] = {
        {"level", "level"}, {"quantile", "quantile", STYLE_WHOLE}, {"tvar", "TVaR", STYLE_WHOLE}, {0}};
    const Value *distribution = value_get(valuation, "distribution");
    if (!value_first(distribution)) {
        page_section(page, "distribution", "Distribution",
                     TEXT("None was simulated. The option --simulations 1000 asks for one."));
        return;
    }
    page_section(
        page, "distribution", "Distribution",
        page_format(page,
                    "%s simulations, with process and estimation error. Mean %s, standard deviation %s.",
                    page_field(page, distribution, "simulations", STYLE_COUNT),
                    page_field(page, distribution, "mean", STYLE_WHOLE),
                    page_field(page, distribution, "sd", STYLE_WHOLE)));
    Value *rows = value_new(&page->arena, VALUE_LIST);
    VALUE_EACH (quantile, value_get(distribution, "quantiles")) {
        Value *row = value_add_map(rows, NULL);
        double level = value_real(&(Value){.type = VALUE_DECIMAL, .text = quantile->key});
        value_add_format(row, "level", "%g%%", 100 * level);
        value_add_real(row, "quantile", value_real(quantile));
        value_add_real(row, "tvar",
                       value_real(value_at_path(value_get(distribution, "tvar"), quantile->key)));
    }
    page_markup(page, "<div class=\"figure\">");
    draw_histogram(page, valuation, distribution);
    page_table(page, view_table(rows, columns, &page->arena), "");
    page_markup(page, "</div>");
}

// A long thin tail would squeeze the quarters that matter, so the chart ends where it would be invisible.
static void draw_cash_flows(Page *page, const Value *flows)
{
    Chart chart = {page, 480, 200, .y_ticks = TICKS_AMOUNT};
    VALUE_EACH (flow, flows)
        range_include(&chart.y, number(flow, "amount"));
    VALUE_EACH (flow, flows)
        if (fabs(number(flow, "amount")) >= (chart.y.high - chart.y.low) / 200)
            chart.x.high = fmax(4, number(flow, "quarter"));
    chart_open(&chart, "Expected net payments by quarter");
    int quarters_a_label = 4 * (1 + (int)chart.x.high / 30);
    VALUE_EACH (flow, flows) {
        double quarter = number(flow, "quarter");
        if (quarter > chart.x.high)
            break;
        chart_column(&chart, (Range){quarter - 1, quarter}, number(flow, "amount"), "s0",
                     page_format(page, "Quarter to %s: %s", page_field(page, flow, "date", STYLE_TEXT),
                                 page_field(page, flow, "amount", STYLE_WHOLE)));
        if ((int)quarter % quarters_a_label == 0)
            chart_label(&chart, quarter - 0.5, text_cut(value_text(value_get(flow, "date")), 7));
    }
    chart_close(&chart);
}

static Value *sum_by_year(const Value *flows, Arena *arena)
{
    struct {
        Money amount, discounted;
        Text end;
    } years[MOST_YEARS_LISTED + 1] = {0};
    size_t count = 0;
    VALUE_EACH (flow, flows) {
        size_t year = MIN(count / 4, MOST_YEARS_LISTED);
        count++;
        years[year].amount += value_money(value_get(flow, "amount"));
        years[year].discounted += value_money(value_get(flow, "discounted"));
        years[year].end = year == MOST_YEARS_LISTED ? TEXT("later") : value_text(value_get(flow, "date"));
    }
    Value *rows = value_new(arena, VALUE_LIST);
    for (size_t year = 0; year < COUNT_OF(years) && years[year].end.size; year++) {
        Value *row = value_add_map(rows, NULL);
        value_add_text(row, "end", years[year].end);
        value_add_money(row, "amount", years[year].amount);
        if (!isnan(number(value_first(flows), "discounted")))
            value_add_money(row, "discounted", years[year].discounted);
    }
    return rows;
}

void section_cash_flows(Page *page, const Value *valuation)
{
    static const Column columns[] = {{"end", "year to"},
                                     {"amount", "expected", STYLE_WHOLE},
                                     {"discounted", "discounted", STYLE_WHOLE},
                                     {0}};
    const Value *flows = value_get(valuation, "cash_flows");
    double reserve = number(valuation, "reserve");
    if (!value_first(flows) || reserve == 0) {
        page_section(page, "cash-flows", "Cash flows", TEXT("No payment is expected."));
        return;
    }
    double term_years = 0;
    VALUE_EACH (flow, flows)
        term_years += (number(flow, "quarter") - 0.5) / 4 * number(flow, "amount") / reserve;
    page_section(
        page, "cash-flows", "Cash flows",
        page_format(page,
                    "Net payments expected on reported claims, by quarter. They add up to the reserve, "
                    "and their mean term is %.1f years.",
                    term_years));
    page_markup(page, "<div class=\"figure\">");
    draw_cash_flows(page, flows);
    page_table(page, view_table(sum_by_year(flows, &page->arena), columns, &page->arena), "");
    page_markup(page, "</div>");
}

#include "rbnsd/report.h"

#include "chart.h"

#include <math.h>

enum { MOST_DATE_LABELS = 8, MOST_TILES = 4, CALIBRATION_BINS = 10, LEAST_CLAIMS_A_POINT = 10 };

static double number(const Value *map, const char *key)
{
    return value_real(value_get(map, key));
}

static Text label_of(Page *page, const Value *row)
{
    return page_format(page, "%s%s", page_field(page, row, "method", STYLE_TEXT),
                       value_get(row, "reads_future")->boolean ? " (reads the future)" : "");
}

// The methods that have figures, as far as there are colours for them.
typedef struct {
    const Value *summaries[CHART_SERIES];
    int count;
    const Value *results;
    size_t methods, dates; // results are in order of date, then of method
} Plotted;

static Plotted choose_plotted(const Value *backtest)
{
    Plotted plotted = {.results = value_get(backtest, "results")};
    VALUE_EACH (summary, value_get(backtest, "summary")) {
        plotted.methods++;
        if (number(summary, "dates") > 0 && plotted.count < CHART_SERIES)
            plotted.summaries[plotted.count++] = summary;
    }
    plotted.dates = value_count(plotted.results) / MAX(plotted.methods, 1);
    return plotted;
}

static bool is_of(const Value *result, const Value *summary)
{
    return text_equal(value_text(value_get(result, "method")), value_text(value_get(summary, "method")));
}

static void write_legend(Page *page, const Plotted *plotted)
{
    page_markup(page, "<p class=\"legend\">");
    for (int series = 0; series < plotted->count; series++) {
        page_markup(page, "<span><i class=\"s%d\"></i>", series);
        page_text(page, label_of(page, plotted->summaries[series]));
        page_markup(page, "</span>\n");
    }
    page_markup(page, "</p>");
}

// Joins each point to the one before it, which is NaN at the start and after a gap.
typedef struct {
    const Chart *chart;
    int series;
    double x, y;
} Trace;

static void trace_to(Trace *trace, double x, double y, Text hint)
{
    if (!isnan(y) && !isnan(trace->y))
        chart_line(trace->chart, trace->x, trace->y, x, y,
                   page_format(trace->chart->page, "line s%d", trace->series).at);
    if (!isnan(y))
        chart_dot(trace->chart, x, y, trace->series, hint);
    trace->x = x;
    trace->y = y;
}

static void draw_errors(Page *page, const Plotted *plotted)
{
    Chart chart = {page, 800, 240, {-0.5, (double)plotted->dates - 0.5}, {-1, 1}, .y_ticks = TICKS_PERCENT};
    for (int series = 0; series < plotted->count; series++)
        VALUE_EACH (result, plotted->results)
            if (is_of(result, plotted->summaries[series]))
                range_include(&chart.y, number(result, "error_percent"));
    chart_open(&chart, "Error of the total at each date");
    for (int series = 0; series < plotted->count; series++) {
        Trace trace = {&chart, series, NAN, NAN};
        size_t date = 0;
        VALUE_EACH (result, plotted->results) {
            if (!is_of(result, plotted->summaries[series]))
                continue;
            if (series == 0 && date % (1 + (plotted->dates - 1) / MOST_DATE_LABELS) == 0)
                chart_label(&chart, (double)date, value_text(value_get(result, "as_of")));
            trace_to(&trace, (double)date++, number(result, "error_percent"),
                     page_format(page, "%s: %s", label_of(page, result).at,
                                 page_field(page, result, "error_percent", STYLE_SIGNED_PERCENT)));
        }
    }
    chart_close(&chart);
}

static void draw_errors_of_one_date(Page *page, const Plotted *plotted)
{
    Bar *bars = ARENA_NEW(&page->arena, Bar, plotted->methods);
    size_t count = 0;
    VALUE_EACH (result, plotted->results)
        bars[count++] = (Bar){
            label_of(page, result), text_of(page_field(page, result, "error_percent", STYLE_SIGNED_PERCENT)),
            fabs(number(result, "error_percent")), .muted = number(result, "error_percent") < 0};
    page_section(page, "errors", "Error of the total",
                 TEXT("Dark bars are reserves that proved too high, and pale ones too low."));
    chart_bars(page, bars, count);
}

static void trace_calibration(const Chart *chart, const Plotted *plotted, int series, const char *key)
{
    struct {
        double claims, predicted, observed;
    } sums[CALIBRATION_BINS] = {0};
    VALUE_EACH (result, plotted->results) {
        VALUE_EACH (bin, is_of(result, plotted->summaries[series]) ? value_get(result, key) : NULL) {
            long at = lround(number(bin, "from") * CALIBRATION_BINS);
            sums[at].claims += number(bin, "claims");
            sums[at].predicted += number(bin, "claims") * number(bin, "predicted");
            sums[at].observed += number(bin, "claims") * number(bin, "observed");
        }
    }
    Trace trace = {chart, series, NAN, NAN};
    for (size_t at = 0; at < COUNT_OF(sums); at++)
        if (sums[at].claims >= LEAST_CLAIMS_A_POINT)
            trace_to(&trace, 100 * sums[at].predicted / sums[at].claims,
                     100 * sums[at].observed / sums[at].claims,
                     page_format(chart->page, "%.0f claims", sums[at].claims));
}

static void draw_calibration(Page *page, const Plotted *plotted, const char *key, const char *title)
{
    bool any = false;
    VALUE_EACH (result, plotted->results)
        any |= value_first(value_get(result, key)) != NULL;
    page_markup(page, "<div><h3>%s</h3>", title);
    if (!any) {
        page_markup(page, "<p class=\"note\">The data does not show how claims stood by then.</p></div>");
        return;
    }
    Chart chart = {page, 380, 260, {0, 100}, {0, 100}, TICKS_PERCENT, TICKS_PERCENT};
    chart_open(&chart, "Share of claims that stood closed, against their predicted chance");
    chart_line(&chart, 0, 0, 100, 100, "marker");
    for (int series = plotted->count; series-- > 0;) // the first on top, where methods share a status model
        trace_calibration(&chart, plotted, series, key);
    chart_close(&chart);
    page_markup(page, "</div>");
}

// The same warning at many dates, or from many methods, is given once.
static Value *gather_warnings(Page *page, const Value *backtest)
{
    Value *warnings = value_new(&page->arena, VALUE_LIST);
    Dictionary seen = {0};
    VALUE_EACH (result, value_get(backtest, "results")) {
        VALUE_EACH (warning, value_get(result, "warnings")) {
            size_t known = seen.keys.count;
            if (dictionary_add(&seen, warning->text) == known)
                value_add_format(
                    warnings, NULL, "%s, as of %s: %.*s", page_field(page, result, "method", STYLE_TEXT),
                    page_field(page, result, "as_of", STYLE_TEXT), (int)warning->text.size, warning->text.at);
        }
    }
    dictionary_free(&seen);
    return warnings;
}

static const char *method_names(Page *page, const Value *backtest)
{
    const char *names = "";
    VALUE_EACH (summary, value_get(backtest, "summary"))
        names = page_format(page, "%s,%s", page_field(page, summary, "method", STYLE_TEXT), names).at;
    return names;
}

static void write_headline(Page *page, const Value *backtest, const Plotted *plotted)
{
    const char *first = page_field(page, plotted->results->first, "as_of", STYLE_TEXT);
    const char *last = page_field(page, plotted->results->last, "as_of", STYLE_TEXT);
    page_open(page, "Backtest",
              plotted->dates == 1 ? page_format(page, "as of %s", first)
                                  : page_format(page, "%s to %s", first, last),
              page_format(page,
                          "Predictions from what was known at each date, against what followed up to %s",
                          page_field(page, backtest, "until", STYLE_TEXT)));
    for (int i = 0; i < MIN(plotted->count, MOST_TILES); i++) {
        const Value *summary = plotted->summaries[i];
        page_tile(page, label_of(page, summary).at,
                  text_of(page_field(page, summary, "mean_absolute_error_percent", STYLE_PERCENT)),
                  TEXT("mean absolute error of the total"));
    }
}

bool report_backtest(const char *path, const Value *backtest, const Settings *settings, Error *error)
{
    Page page = {0};
    Plotted plotted = choose_plotted(backtest);
    const Value *view = view_backtest(backtest, &page.arena);
    write_headline(&page, backtest, &plotted);
    page_list(&page, "warnings", "Warnings", value_get(backtest, "warnings"));
    if (plotted.dates == 1) {
        draw_errors_of_one_date(&page, &plotted);
    } else {
        page_section(&page, "summary", "By method",
                     TEXT("Means over the dates. A positive error is a reserve that proved too high."));
        page_table(&page, value_get(view, "by method"), "");
        page_section(&page, "errors", "Error of the total", TEXT(""));
        write_legend(&page, &plotted);
        draw_errors(&page, &plotted);
    }
    page_table(&page, value_get(view, "totals"), "");
    page_section(
        &page, "claims", "Claim by claim",
        TEXT("Beats case is the share of the open claims' money on which the method was closer than the "
             "case reserve. AUC, Brier score and the calibration gap judge an open claim's chance to be "
             "closed one and four quarters later."));
    page_table(&page, value_get(view, "claim by claim"), "");
    page_section(&page, "calibration", "Calibration of the status predictions",
                 TEXT("The share of open claims that stood closed (up) against their predicted chance "
                      "(across), over all dates; a point needs ten claims. On the diagonal, the chances were "
                      "right. Methods that borrow the same status model lie on one line."));
    write_legend(&page, &plotted);
    page_markup(&page, "<div class=\"pair\">");
    draw_calibration(&page, &plotted, "calibration_1q", "After one quarter");
    draw_calibration(&page, &plotted, "calibration_4q", "After four quarters");
    page_markup(&page, "</div>");
    page_list(&page, "notes", "Warnings of the single valuations", gather_warnings(&page, backtest));
    page_settings(&page, settings, method_names(&page, backtest));
    bool ok = page_save(&page, path, error);
    page_free(&page);
    return ok;
}

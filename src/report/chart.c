#include "chart.h"

#include <math.h>

enum { RIGHT = 16, TOP = 10, MARKER_ROW = 12, BOTTOM = 22 };

void range_include(Range *range, double value)
{
    *range = (Range){fmin(range->low, value), fmax(range->high, value)};
}

static Range with_some_width(Range range)
{
    if (!(range.low <= range.high))
        return (Range){0, 1};
    double least = fmax(1e-6 * fabs(range.high), 0.01);
    return range.high - range.low < least ? (Range){range.low - least, range.high + least} : range;
}

// 1, 2 or 5 times a power of ten, for about five steps.
static double tick_step(Range range)
{
    double rough = (range.high - range.low) / 5;
    double power = pow(10, floor(log10(rough)));
    return power * (rough <= power ? 1 : rough <= 2 * power ? 2 : rough <= 5 * power ? 5 : 10);
}

static const char *tick_text(const Chart *chart, Ticks ticks, double value)
{
    static const char *const suffixes[] = {"", "k", "m", "bn", "tn"};
    size_t power = 0;
    for (; ticks == TICKS_AMOUNT && fabs(value) >= 1000 && power + 1 < COUNT_OF(suffixes); power++)
        value /= 1000;
    return page_format(chart->page, "%g%s", value, ticks == TICKS_PERCENT ? "%" : suffixes[power]).at;
}

static double across(const Chart *chart, double x)
{
    double left = chart->y_ticks == TICKS_NONE ? RIGHT : 42;
    return left + (chart->width - left - RIGHT) * (x - chart->x.low) / (chart->x.high - chart->x.low);
}

static double down(const Chart *chart, double y)
{
    return TOP + (chart->height - TOP - BOTTOM) * (chart->y.high - y) / (chart->y.high - chart->y.low);
}

static void draw_vertical_axis(Chart *chart)
{
    double step = tick_step(chart->y);
    long first = lround(floor(chart->y.low / step));
    long last = lround(ceil(chart->y.high / step));
    chart->y = (Range){(double)first * step, (double)last * step};
    for (long tick = first; tick <= last; tick++) {
        double y = (double)tick * step;
        chart_line(chart, chart->x.low, y, chart->x.high, y, "grid");
        page_markup(chart->page, "<text x=\"%.1f\" y=\"%.1f\" text-anchor=\"end\">%s</text>",
                    across(chart, chart->x.low) - 6, down(chart, y) + 4, tick_text(chart, chart->y_ticks, y));
    }
}

void chart_open(Chart *chart, const char *description)
{
    chart->x = with_some_width(chart->x);
    chart->y = with_some_width(chart->y);
    page_markup(chart->page, "<svg viewBox=\"0 0 %.0f %.0f\" role=\"img\" aria-label=\"%s\">", chart->width,
                chart->height, description);
    if (chart->y_ticks != TICKS_NONE)
        draw_vertical_axis(chart);
    double step = tick_step(chart->x);
    for (long tick = lround(ceil(chart->x.low / step));
         chart->x_ticks != TICKS_NONE && (double)tick * step <= chart->x.high; tick++)
        chart_label(chart, (double)tick * step,
                    text_of(tick_text(chart, chart->x_ticks, (double)tick * step)));
    chart_line(chart, chart->x.low, 0, chart->x.high, 0, "axis");
}

void chart_column(const Chart *chart, Range x, double y, const char *class, Text hint)
{
    double width = across(chart, x.high) - across(chart, x.low);
    double gap = fmin(2, width / 5);
    page_markup(chart->page, "<rect class=\"%s\" x=\"%.1f\" y=\"%.1f\" width=\"%.1f\" height=\"%.1f\">",
                class, across(chart, x.low) + gap / 2, down(chart, fmax(y, 0)), width - gap,
                fabs(down(chart, y) - down(chart, 0)));
    page_element(chart->page, "title", hint);
    page_markup(chart->page, "</rect>\n");
}

void chart_line(const Chart *chart, double x1, double y1, double x2, double y2, const char *class)
{
    page_markup(chart->page, "<path class=\"%s\" d=\"M%.1f %.1fL%.1f %.1f\"/>", class, across(chart, x1),
                down(chart, y1), across(chart, x2), down(chart, y2));
}

void chart_dot(const Chart *chart, double x, double y, int series, Text hint)
{
    page_markup(chart->page, "<circle class=\"s%d\" cx=\"%.1f\" cy=\"%.1f\" r=\"3.5\">",
                series % CHART_SERIES, across(chart, x), down(chart, y));
    page_element(chart->page, "title", hint);
    page_markup(chart->page, "</circle>\n");
}

static void put_text(const Chart *chart, const char *class, double x, double y, Text label)
{
    double reach = 3 * (double)label.size; // about half its width, which must stay within the picture
    x = fmin(fmax(x, reach), chart->width - reach);
    page_element(chart->page,
                 page_format(chart->page, "text class=\"%s\" x=\"%.1f\" y=\"%.1f\"", class, x, y).at, label);
}

void chart_label(const Chart *chart, double x, Text label)
{
    put_text(chart, "label", across(chart, x), chart->height - 6, label);
}

void chart_marker(const Chart *chart, double x, int row, Text label)
{
    double top = TOP + MARKER_ROW * row;
    page_markup(chart->page, "<path class=\"marker\" d=\"M%.1f %.1fV%.1f\"/>", across(chart, x), top + 4,
                down(chart, 0));
    put_text(chart, "label strong", across(chart, x), top, label);
}

void chart_close(const Chart *chart)
{
    page_markup(chart->page, "</svg>\n");
}

void chart_bars(Page *page, const Bar *bars, size_t count)
{
    double longest = 0;
    for (size_t i = 0; i < count; i++)
        longest = fmax(longest, bars[i].size);
    page_markup(page, "<div class=\"bars\">");
    for (const Bar *bar = bars; bar < bars + count; bar++) {
        page_element(page, "span", bar->label);
        page_markup(page, "<i%s style=\"width:%.1f%%\"></i>", bar->muted ? " class=\"muted\"" : "",
                    bar->size > 0 ? 100 * bar->size / longest : 0);
        page_element(page, "b", bar->figure);
        page_markup(page, "\n");
    }
    page_markup(page, "</div>\n");
}

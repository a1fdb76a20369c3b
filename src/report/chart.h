// Charts in inline SVG. Colours are the style sheet's: a `series` is the number in its class s0, s1...
#pragma once

#include "page.h"

enum { CHART_SERIES = 8 };

// Starts as {0}, which holds zero; `RANGE_EMPTY` holds nothing.
typedef struct {
    double low, high;
} Range;

#define RANGE_EMPTY ((Range){INFINITY, -INFINITY})
void range_include(Range *range, double value); // ignores NaN

typedef enum { TICKS_NONE, TICKS_AMOUNT, TICKS_PERCENT } Ticks;

typedef struct {
    Page *page;
    double width, height;
    Range x, y;
    Ticks x_ticks, y_ticks;
} Chart;

// Widens the vertical range to round numbers, and draws the axes.
void chart_open(Chart *chart, const char *description);
void chart_column(const Chart *chart, Range x, double y, const char *class, Text hint);
void chart_line(const Chart *chart, double x1, double y1, double x2, double y2, const char *class);
void chart_dot(const Chart *chart, double x, double y, int series, Text hint);
void chart_label(const Chart *chart, double x, Text label);           // under the horizontal axis
void chart_marker(const Chart *chart, double x, int row, Text label); // a vertical rule, named at the top
void chart_close(const Chart *chart);

typedef struct {
    Text label, figure;
    double size;
    bool muted;
} Bar;

// Horizontal, and in plain HTML so that long labels wrap.
void chart_bars(Page *page, const Bar *bars, size_t count);

// A triangle's file as a list of amounts, each with the cells that hold its origin and its age.
#pragma once

#include "rbnsd/sheet.h"
#include "rbnsd/triangle_data.h"

typedef struct {
    size_t row, column;
} Place;

typedef enum { LABELS_TEXT, LABELS_NUMBER, LABELS_DATE } LabelKind;

typedef struct {
    Place place;
    Text text;  // NUL-terminated
    double key; // what it sorts by: a number, or for a date its month
    Day day;
} Label;

// The labels of the origins, or those of the ages, as they stand in the file.
typedef struct {
    Label *labels;
    size_t count;
    LabelKind kind;
} Axis;

typedef struct {
    const Label *origin, *age;
    Place place;
    double amount; // NaN if blank
} Entry;

typedef struct {
    Sheet sheet; // without totals
    Axis origins, ages;
    Entry *entries;
    size_t count;
    const char *measure; // the column of amounts in a long file; NULL in a wide one
    bool by_calendar;    // the ages are labelled by when the amounts were valued
} Layout;

MUST_CHECK bool layout_read(const Settings *settings, const TriangleFile *file, Layout *layout,
                            Value *warnings, Error *error);

#define ABSENT SIZE_MAX // of a column

typedef struct {
    const TriangleFile *file;
    int year_end;
    Layout *layout;
    Value *warnings;
    Arena *arena;
} LayoutReader;

void layout_narrow(Sheet *sheet, const bool *rows, const bool *columns); // keeps these; NULL keeps all
MUST_CHECK bool layout_read_axes(const LayoutReader *reader, SheetBlock origins, SheetBlock ages,
                                 Error *error);
// Leaves the entries without their labels.
MUST_CHECK bool layout_read_amounts(const LayoutReader *reader, SheetBlock block, Error *error);
MUST_CHECK bool layout_read_wide(const LayoutReader *reader, Error *error);

// The number in a label such as 12, "24 months" or "dev_3"; NaN if there is none.
double label_number(Text label);

typedef struct {
    const Sheet *sheet;
    SheetBlock block; // one row or one column
    SheetBlock other; // the labels of the other axis
    int year_end;
} AxisSource;

MUST_CHECK bool axis_read(const AxisSource *source, Arena *arena, Axis *axis, Error *error);
Axis axis_numbered(size_t count, Arena *arena); // for a file that has no such labels

double least_step(const double *keys, size_t count); // between rising keys; infinite with fewer than two

typedef struct {
    Triangle *triangle;
    const double *origin_keys, *age_keys;
    bool *listed; // by cell: whether the file has it at all, blank or not
    bool incremental;
} Grid;

// Settles which cells lie in the past, and makes the amounts cumulative.
MUST_CHECK bool grid_complete(const Grid *grid, Value *warnings, Error *error);

// Dates as spreadsheets, databases and statistics packages write them.
#pragma once

#include "rbnsd/settings/input.h"

typedef struct {
    Day day;
    int64_t time_us;
} Moment;

typedef struct {
    DateOrder order;
    DateSerial serial;
    bool periods; // a month or a quarter stands for its last day
} DateFormat;

typedef enum {
    DATE_READ,
    DATE_PLACEHOLDER, // such as 1900-01-01 or 9999-12-31
    DATE_UNSURE_ORDER,
    DATE_UNSURE_SERIAL,
    DATE_OTHER_ORDER,
    DATE_PERIOD,
    DATE_OUT_OF_RANGE,
    DATE_IMPOSSIBLE,
    DATE_INVALID
} DateReading;

DateReading date_read(Text cell, DateFormat format, Moment *moment);
bool date_is_iso(Text cell); // it starts as 2024-03-31 does
bool day_is_placeholder(Day day);

bool moment_of_serial(double days, DateSerial serial, Moment *moment);   // false outside the years 1 to 9999
bool moment_of_ticks(int64_t ticks, int64_t per_second, Moment *moment); // since 1970
Text moment_text(Moment moment, Arena *arena);

// What the cells of a column say about its format. Starts as {0}.
typedef struct {
    size_t dates, iso, periods;
    size_t numeric;              // of three numbers, the first not a year in full
    size_t against[DATE_ORDERS]; // those of them that cannot be in this order
    size_t dotted;
    size_t serials, recent_serials;
    size_t unsure_order, unsure_serial;
    char example[48]; // the first unsure cell
} DateEvidence;

void date_evidence_add(DateEvidence *evidence, Text cell);
void date_evidence_pool(DateEvidence *pool, const DateEvidence *evidence);
// From the settings, or else the column, or else the file's pool.
DateFormat date_format_decide(const DateEvidence *evidence, const DateEvidence *pool,
                              const InputSettings *input);
// DATE_READ, or why some cell of the column cannot be read until a setting decides.
DateReading date_format_doubt(const DateEvidence *evidence, DateFormat format);

// Fills the error for any reading but DATE_READ, and returns false.
bool date_refuse(DateReading reading, Text cell, DateFormat format, Error *error);

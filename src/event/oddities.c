// What was read without a mistake, and may still not be what its author meant.
#include "reading.h"

#include "rbnsd/log.h"

#include <stdio.h>

static void warn_of_rows(const Reading *reading, const ClaimsFile *file, size_t count, const char *what)
{
    if (count)
        reading_warn(reading, "%s: %s (%s row%s)", file->table.name, what, count_grouped((int64_t)count).at,
                     count == 1 ? "" : "s");
}

static void warn_of_signs(const Reading *reading, const ClaimsFile *file)
{
    const FileTally *tally = &reading->tally;
    for (EventType type = EVENT_PAYMENT; type <= EVENT_RECOVERY; type++)
        if (2 * tally->negatives[type] > tally->amounts[type])
            reading_warn(
                reading,
                "%s: most %s amounts are negative, and are read as reversals; if that is their usual sign, "
                "add %s to input.negate",
                file->table.name, event_type_name(type), event_type_name(type));
    warn_of_rows(reading, file, tally->negatives[EVENT_ESTIMATE],
                 "a case reserve is negative; if estimates are changes, set input.estimates");
}

static void warn_of_register(const Reading *reading, const ClaimsFile *file)
{
    const Interpreter *interpreter = &reading->interpreter;
    Money paid = interpreter->oddities.register_paid;
    if (reading->tally.stamp_is_guess && interpreter->oddities.dated_at_export)
        reading_warn(reading,
                     "%s: what it says of open claims is taken to hold on %s, the latest date in the data; "
                     "input.constant.date can give the day of the export",
                     file->table.name, day_text(reading->tally.stamp).at);
    if (!interpreter->beside_ledger && !paid)
        reading_warn(reading, "%s has nothing paid: give its ledger beside it, or set input.column.paid",
                     file->table.name);
    else if (!interpreter->beside_ledger)
        reading_warn(reading,
                     "%s: a register does not say when money was paid, so all counts as paid at closing; "
                     "unless claims are settled in one payment, give a ledger beside it",
                     file->table.name);
    else if (paid && paid != reading->paid && reading->first_balance > DAY_LAST)
        reading_warn(reading, "%s has %s paid, and the ledger %s: the ledger counts", file->table.name,
                     money_grouped(paid).at, money_grouped(reading->paid).at);
}

void describe_oddities(const Reading *reading, const ClaimsFile *file)
{
    const Oddities *oddities = &reading->interpreter.oddities;
    const FileTally *tally = &reading->tally;
    size_t left_out = file->total_rows + file->note_rows + oddities->ignored;
    if (reading->report) {
        Value *row = value_get(reading->report, "files")->last;
        value_add_integer(row, "rows", (int64_t)(tally->rows - oddities->ignored));
        value_add_integer(row, "left_out", (int64_t)left_out);
        value_add_integer(row, "bad_rows", (int64_t)tally->bad_rows);
        value_add_integer(row, "events", (int64_t)tally->events);
    } else if (left_out) {
        log_info("%s: rows left out: %zu of totals, %zu of notes or headers, %zu of ignored types",
                 file->table.name, file->total_rows, file->note_rows, oddities->ignored);
    }
    for (Field field = FIELD_DATE; field < FIELD_AMOUNT; field++) {
        char what[100];
        (void)snprintf(what, sizeof what,
                       "a %s such as 1900-01-01 or 9999-12-31 is a placeholder, and is taken as unknown",
                       field_name(field));
        warn_of_rows(reading, file, oddities->placeholders[field], what);
    }
    warn_of_rows(reading, file, oddities->unused_amounts,
                 "the amount of a report, update, reopen or close is not used");
    warn_of_rows(reading, file, oddities->blank_paid,
                 "paid is blank, and stays at what it was before, or at zero");
    if (!tally->rows)
        reading_warn(reading, "%s has no rows", file->table.name);
    warn_of_rows(reading, file, oddities->cancelled,
                 "a payment counts although a column says that it was cancelled");
    warn_of_rows(reading, file, tally->repeats,
                 "a claim has several rows for one date, whose totals replace each other; if they are its "
                 "parts, join another column to input.column.claim_id, or set input.column.category");
    warn_of_signs(reading, file);
    if (tally->shape == SHAPE_REGISTER)
        warn_of_register(reading, file);
}

#include "cli.h"

#include "rbnsd/output_file.h"
#include "rbnsd/reader.h"
#include "rbnsd/table.h"

typedef enum {
    PAID_BEFORE_LOSS,
    REPORTED_BEFORE_LOSS,
    EVENT_BEFORE_REPORT,
    NEVER_REPORTED,
    PAID_TWICE,
    PAID_BELOW_ZERO,
    PAID_FALLS,
    VANISHED,
    IN_THE_FUTURE,
    FINDINGS
} Finding;

static const char *const finding_names[FINDINGS] = {
    "a payment is dated before the loss",
    "the report is dated before the loss",
    "money or a closing is dated before the report",
    "the claim is never reported",
    "two payments have the same day, amount and category",
    "total paid is below zero",
    "paid falls from one loss run to the next",
    "the claim is missing from the last loss run, and keeps its last figures",
    "an event is dated after today",
};

enum { EXAMPLES = 3, MONTHS = 12 * 300 };

typedef struct {
    Book *book;
    size_t duplicates;
    size_t events[EVENT_TYPES];
    size_t transactions[MONTHS]; // by month from January 1900
    Day first_day, last_day, last_loss_run, today;
    size_t in_last_loss_run;

    size_t claims, open_claims;
    Money paid, recovered, case_reserve;
    size_t found[FINDINGS];
    Buffer examples[FINDINGS];
} Inspection;

static bool take_event(void *context, const Event *event, Error *error)
{
    Inspection *inspection = context;
    Book *book = inspection->book;
    size_t number = dictionary_find(&book->ids, event->claim_id);
    size_t before = number == DICTIONARY_ABSENT ? 0 : book->histories.at[number].count;
    if (!book_add(book, event, error))
        return false;
    if (before && book->histories.at[number].count == before) {
        inspection->duplicates++;
        return true;
    }
    Date date = day_date(event->day);
    inspection->events[event->type]++;
    inspection->transactions[12 * (date.year - 1900) + date.month - 1] += event->type == EVENT_PAYMENT;
    inspection->first_day = MIN(inspection->first_day, event->day);
    inspection->last_day = MAX(inspection->last_day, event->day);
    if (event->type == EVENT_POSITION && event->day >= inspection->last_loss_run) {
        inspection->in_last_loss_run =
            event->day == inspection->last_loss_run ? inspection->in_last_loss_run + 1 : 1;
        inspection->last_loss_run = event->day;
    }
    return true;
}

static bool repeats_payment(const Claim *claim, size_t index)
{
    enum { MOST_COMPARED = 50 };
    const Event *event = &claim->events.at[index];
    for (size_t back = 1; back <= MIN(index, MOST_COMPARED) && (event - back)->day == event->day; back++)
        if ((event - back)->type == EVENT_PAYMENT && (event - back)->amount == event->amount &&
            text_equal((event - back)->category, event->category))
            return true;
    return false;
}

static void examine(const Inspection *inspection, const Claim *claim, const Position *position,
                    bool seen[FINDINGS])
{
    bool moved = false;
    bool reported = false;
    for (size_t i = 0; i < claim->events.count; i++) {
        const Event *event = &claim->events.at[i];
        seen[PAID_BEFORE_LOSS] |= event->type == EVENT_PAYMENT && event->day < position->loss_day;
        seen[PAID_TWICE] |= event->type == EVENT_PAYMENT && repeats_payment(claim, i);
        seen[EVENT_BEFORE_REPORT] |= event->type == EVENT_REPORT && moved && !reported;
        seen[REPORTED_BEFORE_LOSS] |= event->type == EVENT_REPORT && event->day < position->loss_day;
        reported |= event->type == EVENT_REPORT;
        moved |= event->type >= EVENT_PAYMENT && event->type <= EVENT_CLOSE && event->type != EVENT_POSITION;
    }
    bool snapshots = position->snapshot_day != DAY_NONE && !reported;
    for (size_t i = 0; snapshots && i < position->flow_count; i++)
        seen[PAID_FALLS] |= !position->flows[i].recovery && position->flows[i].amount < 0;
    seen[REPORTED_BEFORE_LOSS] |= snapshots && position->report_day < position->loss_day;
    seen[NEVER_REPORTED] = !position->has_report;
    seen[PAID_BELOW_ZERO] = position->paid < 0;
    // A feed of snapshots has a few claims on its last day, where a loss run has most of them.
    seen[VANISHED] = snapshots && claim->last_day < inspection->last_loss_run &&
                     10 * inspection->in_last_loss_run > inspection->book->ids.keys.count;
    seen[IN_THE_FUTURE] = claim->last_day > inspection->today;
}

static bool take_claim(void *context, Claim *claim, ClaimRecord record, __attribute__((unused)) Error *error)
{
    Inspection *inspection = context;
    const Position *position = claim_at(claim, DAY_LAST);
    inspection->claims += position->known;
    inspection->open_claims += position->known && !position->closed;
    inspection->paid += position->paid;
    inspection->recovered += position->recovered;
    inspection->case_reserve += position->case_reserve;
    bool seen[FINDINGS] = {0};
    examine(inspection, claim, position, seen);
    for (Finding finding = 0; finding < FINDINGS; finding++) {
        Buffer *examples = &inspection->examples[finding];
        if (seen[finding] && inspection->found[finding]++ < EXAMPLES)
            buffer_format(examples, "%s%.*s", examples->size ? ", " : "", TEXT_SHOWN(record.id));
    }
    return true;
}

static void add_finding(Value *findings, const char *what, size_t count, const char *examples)
{
    if (!count)
        return;
    Value *row = value_add_map(findings, NULL);
    value_add_string(row, "finding", what);
    value_add_integer(row, "count", (int64_t)count);
    value_add_format(row, "examples", "%s", examples);
}

// Months with no payment, where the others have enough for that to be no chance.
static void add_gaps(const Inspection *inspection, Value *findings)
{
    enum { LEAST_EXPECTED = 10 };
    Buffer examples = {0};
    size_t gaps = 0;
    for (int month = 0, last = -1; month < MONTHS; month++) {
        if (!inspection->transactions[month])
            continue;
        size_t quiet = last < 0 ? 0 : (size_t)(month - last - 1);
        if (quiet &&
            (quiet > 24 || quiet * MIN(inspection->transactions[last], inspection->transactions[month]) >=
                               LEAST_EXPECTED) &&
            gaps++ < EXAMPLES)
            buffer_format(&examples, "%s%d-%02d to %d-%02d", examples.size ? ", " : "",
                          1900 + (last + 1) / 12, (last + 1) % 12 + 1, 1900 + (month - 1) / 12,
                          (month - 1) % 12 + 1);
        last = month;
    }
    add_finding(findings, "months go by with no payment at all", gaps, buffer_string(&examples));
    buffer_free(&examples);
}

static void add_totals(Inspection *inspection, Value *report)
{
    Value *totals = value_add_map(report, "totals");
    value_add_day(totals, "first_date", inspection->last_day == DAY_NONE ? DAY_NONE : inspection->first_day);
    value_add_day(totals, "last_date", inspection->last_day);
    value_add_integer(totals, "claims", (int64_t)inspection->claims);
    value_add_integer(totals, "open_claims", (int64_t)inspection->open_claims);
    value_add_money(totals, "paid", inspection->paid);
    value_add_money(totals, "recovered", inspection->recovered);
    value_add_money(totals, "case_reserve", inspection->case_reserve);

    Value *events = value_add_map(report, "events");
    for (EventType type = 0; type < EVENT_TYPES; type++)
        if (inspection->events[type])
            value_add_integer(events, event_type_name(type), (int64_t)inspection->events[type]);

    Value *findings = value_add_list(report, "findings");
    for (Finding finding = 0; finding < FINDINGS; finding++)
        add_finding(findings, finding_names[finding], inspection->found[finding],
                    buffer_string(&inspection->examples[finding]));
    add_finding(findings, "an event comes again with the same id, and counts once", inspection->duplicates,
                "");
    add_gaps(inspection, findings);
}

static void add_lines(const char *heading, const Value *lines, Buffer *out)
{
    if (value_first(lines))
        buffer_format(out, "\n%s\n", heading);
    VALUE_EACH (line, lines) {
        buffer_add_printable(out, line->text);
        buffer_add_byte(out, '\n');
    }
}

static void add_table(const char *heading, const Value *table, Buffer *out)
{
    if (!value_first(table))
        return;
    buffer_format(out, "%s%s\n", out->size ? "\n" : "", heading);
    if (table->type == VALUE_MAP)
        table_write_report(table, out);
    else
        table_write(table, out);
}

static bool print_for_people(const Value *report, Error *error)
{
    Buffer out = {0};
    add_table("Files", value_get(report, "files"), &out);
    add_table("Columns", value_get(report, "columns"), &out);
    add_table("Totals", value_get(report, "totals"), &out);
    add_table("Events", value_get(report, "events"), &out);
    add_table("What looks wrong", value_get(report, "findings"), &out);
    add_table("First bad rows", value_get(report, "bad_rows"), &out);
    add_lines("Warnings", value_get(report, "warnings"), &out);
    add_lines("; Settings that read such files in the same way\n[input]", value_get(report, "settings"),
              &out);
    bool ok = output_file_save("-", buffer_text(&out), error);
    buffer_free(&out);
    return ok;
}

static bool run(Call *call, Error *error)
{
    Inspection *inspection = ARENA_NEW(&call->arena, Inspection, 1);
    inspection->book = book_new();
    inspection->first_day = DAY_LAST;
    inspection->last_day = inspection->last_loss_run = DAY_NONE;
    inspection->today = day_today() + 1; // it may be tomorrow where the file was made
    Value *report = value_new(&call->arena, VALUE_MAP);
    bool ok = events_inspect(call->settings, call->operands.at, call->operands.count, take_event, inspection,
                             report, error) &&
              portfolio_read(&inspection->book->portfolio, DAY_LAST, "", "checking claims", take_claim,
                             inspection, error);
    if (ok)
        add_totals(inspection, report);
    for (Finding finding = 0; finding < FINDINGS; finding++)
        buffer_free(&inspection->examples[finding]);
    portfolio_free(&inspection->book->portfolio);

    // What was found before a failure helps to mend it.
    Error later;
    if (call->format == FORMAT_TABLE)
        ok = print_for_people(report, ok ? error : &later) && ok;
    else if (ok)
        ok = call_print(call, report, value_get(report, "columns"), error);
    return ok &&
           (!value_first(value_get(report, "bad_rows")) || call->settings->input.bad_rows[0] ||
            fail_input(
                error,
                "some rows are bad, and the totals leave them out; --skip-bad-rows FILE lists them all"));
}

const Command command_inspect = {
    .name = "inspect",
    .topic = TOPIC_DATA,
    .operands = "FILE...",
    .summary = "Show how files are read, their totals, and what looks wrong",
    .description =
        "Name together the files that belong together, such as a ledger and its register. The output ends "
        "with a settings section to paste.",
    .least_operands = 1,
    .most_operands = SIZE_MAX,
    .reads_events = true,
    .run = run,
};

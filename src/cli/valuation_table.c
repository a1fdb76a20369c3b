#include "valuation_table.h"

#include "rbnsd/log.h"
#include "rbnsd/output_file.h"
#include "rbnsd/table.h"

#include <math.h>

enum { LABEL_WIDTH = 28, AMOUNT_WIDTH = 20, MOST_SEGMENTS_SHOWN = 40, MOST_YEARS_SHOWN = 10 };
static const double largest_shown = 9e18;

// NaN where there is none. MessagePack carries money as text.
static double number_of(const Value *value)
{
    double number = value_real(value);
    if (isnan(number) && !text_to_real(value_text(value), &number))
        return NAN;
    return fabs(number) < largest_shown ? number : NAN;
}

static double number_at(const Value *map, const char *key)
{
    return number_of(value_get(map, key));
}

static void add_whole(Value *row, const char *key, double number)
{
    if (isnan(number))
        value_add_null(row, key);
    else
        value_add_integer(row, key, llround(number));
}

static NumberText whole_text(double number)
{
    return isnan(number) ? (NumberText){"-"} : count_grouped(llround(number));
}

// Ends with how the amount compares with the reserve, unless that is NaN.
static void write_amount(const char *label, const Value *amount, double reserve, Buffer *out)
{
    double number = number_of(amount);
    NumberText text = {"-"};
    if (!isnan(number))
        text = money_grouped(money_round(number));
    buffer_format(out, "%-*s%*s", LABEL_WIDTH, label, AMOUNT_WIDTH, text.at);
    if (reserve > 0 && !isnan(number))
        buffer_format(out, "  %+6.1f%%", round(1000 * (number / reserve - 1)) / 10 + 0.0); // never -0.0
    buffer_add_byte(out, '\n');
}

static void write_named(const char *before, const Value *name, Buffer *out)
{
    if (value_text(name).size) {
        buffer_add(out, text_of(before));
        buffer_add_printable(out, value_text(name));
    }
}

static void write_totals(const Value *valuation, Arena *arena, Buffer *out)
{
    write_named("Valuation as of ", value_get(valuation, "as_of"), out);
    if (!isnan(number_at(valuation, "revision")))
        buffer_format(out, ", revision %s", whole_text(number_at(valuation, "revision")).at);
    write_named(", model ", value_get(valuation, "model"), out);
    buffer_format(out, "\nClaims: %s, of which %s open", whole_text(number_at(valuation, "claims")).at,
                  whole_text(number_at(valuation, "open_claims")).at);
    write_named("; only money of the categories ", value_get(valuation, "categories"), out);
    buffer_add(out, TEXT("\n\n"));

    double reserve = number_at(valuation, "reserve");
    write_amount("Reserve (RBNS)", value_get(valuation, "reserve"), NAN, out);
    if (!isnan(number_at(valuation, "discounted_reserve")))
        write_amount("  discounted", value_get(valuation, "discounted_reserve"), reserve, out);
    write_amount("  by chain ladder", value_get(valuation, "chain_ladder"), reserve, out);
    if (number_at(valuation, "case_reserve") != 0)
        write_amount("  by case reserves", value_get(valuation, "case_reserve"), reserve, out);
    write_amount("Paid", value_get(valuation, "paid"), NAN, out);
    write_amount("Recovered", value_get(valuation, "recovered"), NAN, out);
    write_amount("Ultimate of reported claims", value_get(valuation, "ultimate"), NAN, out);
    double unreported = number_at(valuation, "ibnr_claims");
    write_amount(isnan(unreported) ? "IBNR"
                                   : arena_format(arena, "IBNR (%s claims)", whole_text(unreported).at),
                 value_get(valuation, "ibnr"), NAN, out);
}

static void add_segment(Value *rows, const Value *valuation, const Value *segment, Text name)
{
    Value *row = value_add_map(rows, NULL);
    const Value *by = value_get(valuation, "by");
    value_append(row, by ? value_text(by) : TEXT("segment"), VALUE_TEXT)->text = name;
    add_whole(row, "claims", number_at(segment, "claims"));
    add_whole(row, "open", number_at(segment, "open_claims"));
    add_whole(row, "net_paid", number_at(segment, "paid") - number_at(segment, "recovered"));
    if (number_at(valuation, "case_reserve") != 0)
        add_whole(row, "case_reserve", number_at(segment, "case_reserve"));
    add_whole(row, "reserve", number_at(segment, "reserve"));
    if (!isnan(number_at(valuation, "discounted_reserve")))
        add_whole(row, "discounted", number_at(segment, "discounted_reserve"));
    if (value_get(valuation, "distribution")) {
        const Value *quantiles = value_get(value_get(segment, "distribution"), "quantiles");
        add_whole(row, "5%", number_at(quantiles, "0.05"));
        add_whole(row, "95%", number_at(quantiles, "0.95"));
    }
}

static bool is_among_largest(const Value *segments, const Value *segment)
{
    size_t ahead = 0;
    bool earlier = true;
    double size = fabs(number_at(segment, "reserve"));
    VALUE_EACH (other, segments) {
        double other_size = fabs(number_at(other, "reserve"));
        earlier &= other != segment;
        ahead += other_size > size || (other_size == size && earlier);
    }
    return ahead < MOST_SEGMENTS_SHOWN;
}

static void write_segments(const Value *valuation, Arena *arena, Buffer *out)
{
    const Value *segments = value_get(valuation, "segments");
    if (!value_first(segments))
        return;
    Value *rows = value_new(arena, VALUE_LIST);
    VALUE_EACH (segment, segments)
        if (is_among_largest(segments, segment))
            add_segment(rows, valuation, segment, value_text(value_get(segment, "segment")));
    add_segment(rows, valuation, valuation, TEXT("total"));
    buffer_add(out, TEXT("\nSegments"));
    if (value_count(segments) > MOST_SEGMENTS_SHOWN)
        buffer_format(out, ": the %d largest of %zu; --format csv has all", MOST_SEGMENTS_SHOWN,
                      value_count(segments));
    buffer_add_byte(out, '\n');
    table_write(rows, out);
}

static void write_distribution(const Value *distribution, Arena *arena, Buffer *out)
{
    if (!distribution)
        return;
    double mean = number_at(distribution, "mean");
    double sd = number_at(distribution, "sd");
    buffer_format(out, "\nDistribution of %s simulations: standard deviation %s",
                  whole_text(number_at(distribution, "simulations")).at, whole_text(sd).at);
    if (mean > 0)
        buffer_format(out, " (%.1f%%)", 100 * sd / mean);
    buffer_add_byte(out, '\n');
    Value *rows = value_new(arena, VALUE_LIST);
    VALUE_EACH (quantile, value_get(distribution, "quantiles")) {
        Value *row = value_add_map(rows, NULL);
        const char *level = text_copy(arena, quantile->key).at;
        value_add_format(row, "level", "%g%%", 100 * strtod(level, NULL));
        add_whole(row, "quantile", number_of(quantile));
        add_whole(row, "less_reserve", number_of(quantile) - mean);
        add_whole(row, "TVaR", number_at(value_get(distribution, "tvar"), level));
    }
    table_write(rows, out);
}

static void write_cash_flows(const Value *valuation, Arena *arena, Buffer *out)
{
    const Value *flow = value_first(value_get(valuation, "cash_flows"));
    Day as_of = DAY_NONE;
    Error error;
    if (!flow || !day_parse(value_text(value_get(valuation, "as_of")), &as_of, NULL, &error))
        return;
    Value *rows = value_new(arena, VALUE_LIST);
    for (int year = 1; flow; year++) {
        bool later = year > MOST_YEARS_SHOWN;
        double amount = 0;
        double discounted = 0;
        for (int quarter = 0; flow && (later || quarter < 4); quarter++, flow = flow->next) {
            amount += number_at(flow, "amount");
            discounted += number_at(flow, "discounted");
        }
        Value *row = value_add_map(rows, NULL);
        value_add_format(row, "year_to", "%s",
                         later ? "later" : day_text(day_add_months(as_of, 12 * year)).at);
        add_whole(row, "amount", amount);
        if (!isnan(number_at(valuation, "discounted_reserve")))
            add_whole(row, "discounted", discounted);
    }
    buffer_add(out, TEXT("\nCash flows\n"));
    table_write(rows, out);
}

static void write_movement(const Value *movement, Arena *arena, Buffer *out)
{
    if (value_first(movement))
        buffer_add(out, TEXT("\nMovement\n"));
    VALUE_EACH (step, movement) {
        char *label = arena_copy(arena, step->key.at, step->key.size);
        for (size_t i = 0; i < step->key.size; i++)
            if (label[i] < 'a' || label[i] > 'z')
                label[i] = ' ';
        if (!isnan(number_of(step)))
            write_amount(label, step, NAN, out);
    }
}

void valuation_table_write(const Value *valuation, Buffer *out)
{
    Arena arena = {0};
    write_totals(valuation, &arena, out);
    write_movement(value_get(valuation, "movement"), &arena, out);
    write_segments(valuation, &arena, out);
    write_distribution(value_get(valuation, "distribution"), &arena, out);
    write_cash_flows(valuation, &arena, out);
    arena_free(&arena);
}

static void copy_field(Value *row, Text key, const Value *field)
{
    Value *copy = value_append(row, key, field->type);
    *copy = *field;
    copy->key = key;
    copy->next = NULL;
}

// CSV has no nesting, so each figure of a segment's distribution gets a column.
static Value *flat_segments(const Value *valuation, Arena *arena)
{
    Value *rows = value_new(arena, VALUE_LIST);
    VALUE_EACH (segment, value_get(valuation, "segments")) {
        Value *row = value_add_map(rows, NULL);
        VALUE_EACH (field, segment)
            copy_field(row, field->key, field);
        VALUE_EACH (field, value_get(segment, "distribution")) {
            copy_field(row, field->key, field);
            const char *prefix = text_is(field->key, "quantiles") ? "quantile" : "tvar";
            VALUE_EACH (level, field)
                copy_field(row, text_of(arena_format(arena, "%s_%.*s", prefix, TEXT_SHOWN(level->key))),
                           level);
        }
    }
    return rows;
}

bool call_print_valuation(const Call *call, const Value *valuation, Error *error)
{
    if (call->format != FORMAT_TABLE) {
        Arena arena = {0};
        bool ok = call_print(call, valuation, flat_segments(valuation, &arena), error);
        arena_free(&arena);
        return ok;
    }
    Buffer out = {0};
    valuation_table_write(valuation, &out);
    bool ok = output_file_save("-", buffer_text(&out), error);
    buffer_free(&out);
    VALUE_EACH (warning, value_get(valuation, "warnings")) // last, where they are seen
        log_warning("%.*s", (int)value_text(warning).size, value_text(warning).at);
    return ok;
}

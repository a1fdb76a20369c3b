#include "rbnsd/control.h"

#include "rbnsd/codec.h"

Value *order_value(Order order, Arena *arena)
{
    Value *map = value_new(arena, VALUE_MAP);
    value_add_string(map, "command", order.restates ? "restate" : "close");
    value_add_day(map, "as_of", order.as_of);
    if (order.early)
        value_add_bool(map, "early", true);
    return map;
}

static bool read_fields(const Value *map, Order *order, Error *error)
{
    Text command = value_text(value_get(map, "command"));
    const Value *early = value_get(map, "early");
    *order = (Order){.restates = text_is(command, "restate"),
                     .early = early && early->type == VALUE_BOOL && early->boolean};
    if (!order->restates && !text_is(command, "close"))
        return fail_field(error, "command", "must be close or restate");
    Error cause;
    return day_parse(value_text(value_get(map, "as_of")), &order->as_of, NULL, &cause) ||
           fail_field(error, "as_of", "%s", cause.message);
}

bool order_read(Text message, Order *order, Error *error)
{
    Arena arena = {0};
    const Value *map = codec_decode(message, &arena, error);
    bool ok = map && read_fields(map, order, error);
    arena_free(&arena);
    return ok;
}

bool order_check(Order order, const Settings *settings, Day today, Error *error)
{
    int year_end = settings->valuation.year_end;
    DayText date = day_text(order.as_of);
    if (quarter_end(order.as_of, year_end) != order.as_of)
        return fail_field(error, "as_of", "%s ends no quarter; its own ends on %s", date.at,
                          day_text(quarter_end(order.as_of, year_end)).at);
    // A quarter never reopens, so a mistyped year must not close it.
    if (order.as_of > quarter_end(today, year_end))
        return fail_field(error, "as_of", "the quarter to %s has not begun", date.at);
    if (order.as_of > today && !order.early && !order.restates)
        return fail_field(error, "as_of", "the quarter to %s has not ended; --early closes it all the same",
                          date.at);
    return true;
}

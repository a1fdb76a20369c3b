#include "rbnsd/reserve_message.h"

Value *reserve_message_value(const ReserveMessage *message, Arena *arena)
{
    const Figures *figures = &message->figures;
    Value *map = value_new(arena, VALUE_MAP);
    value_add_text(map, "claim_id", message->claim_id);
    value_add_integer(map, "seq", (int64_t)message->seq);
    value_add_day(map, "as_of", message->as_of);
    value_add_string(map, "cause", message->at_valuation ? "valuation" : "event");
    value_add_string(map, "status", figures->closed ? "closed" : "open");
    value_add_money(map, "paid", figures->paid);
    value_add_money(map, "recovered", figures->recovered);
    value_add_money(map, "case_reserve", figures->case_reserve);
    value_add_money(map, "reserve", figures->reserve);
    value_add_money(map, "previous_reserve", message->previous_reserve);
    value_add_money(map, "ultimate", figures->paid - figures->recovered + figures->reserve);
    value_add_real(map, "p_closed_1q", figures->closure.in_one_quarter);
    value_add_real(map, "p_closed_4q", figures->closure.in_four_quarters);
    value_add_string(map, "predicted_status", figures->closure.in_one_quarter >= 0.5 ? "closed" : "open");
    value_add_string(map, "model", message->model);
    if (message->receipt.offset >= 0) {
        value_add_integer(map, "partition", message->receipt.partition);
        value_add_integer(map, "offset", message->receipt.offset);
    } else {
        value_add_null(map, "partition");
        value_add_null(map, "offset");
    }
    if (message->revision)
        value_add_integer(map, "revision", message->revision);
    return map;
}

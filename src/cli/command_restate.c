#include "order.h"

static bool run(Call *call, Error *error)
{
    return order_run(call, true, error);
}

const Command command_restate = {
    .name = "restate",
    .topic = TOPIC_DAEMON,
    .operands = "--as-of DATE",
    .summary = "Tell the daemon to value a closed quarter again",
    .description = "It uses all that has arrived since, and publishes a further revision beside the first.",
    .options = (const Option[]){ORDER_OPTIONS, {0}},
    .run = run,
};

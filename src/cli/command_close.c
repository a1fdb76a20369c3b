#include "order.h"

static bool run(Call *call, Error *error)
{
    return order_run(call, false, error);
}

const Command command_close = {
    .name = "close",
    .topic = TOPIC_DAEMON,
    .operands = "--as-of DATE",
    .summary = "Tell the daemon to close a quarter and value it",
    .description =
        "The command goes through the control topic, so a daemon that is down obeys when it is back.",
    .options = (const Option[]){ORDER_OPTIONS, {"early", NULL, "Close the quarter in progress"}, {0}},
    .run = run,
};

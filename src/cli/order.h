// What `close` and `restate` share.
#pragma once

#include "cli.h"

#define ORDER_OPTIONS                                        \
    {"as-of", "DATE", "The quarter's last day"},             \
    {                                                        \
        "wait", NULL, "Wait for the valuation, and print it" \
    }

MUST_CHECK bool order_run(Call *call, bool restates, Error *error);

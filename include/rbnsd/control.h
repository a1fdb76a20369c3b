// A command on the control topic.
#pragma once

#include "rbnsd/settings.h"

typedef struct {
    Day as_of;
    bool restates; // else it closes
    bool early;    // the quarter in progress may close
} Order;

Value *order_value(Order order, Arena *arena);
MUST_CHECK bool order_read(Text message, Order *order, Error *error);
MUST_CHECK bool order_check(Order order, const Settings *settings, Day today, Error *error);

// Sending events and commands to the daemon's topics.
#pragma once

#include "rbnsd/control.h"
#include "rbnsd/kafka.h"
#include "rbnsd/timeline.h"

// A sender, once the topic is there.
MUST_CHECK Sender *feed_open(const Settings *settings, Stream stream, Error *error);
// Sends the events from `first` up to before `end`, and waits until the broker has them.
MUST_CHECK bool feed_events(Sender *sender, const Settings *settings, const Timeline *timeline, size_t first,
                            size_t end, Error *error);
MUST_CHECK bool feed_order(Sender *sender, const Settings *settings, Order order, Error *error);

// Under a backlog, a helper thread reads and decodes the next messages while intake waits for the disk.
// Nothing of them is stored, so they may be dropped along with the inlet.
#pragma once

#include "inlet.h"

#include <pthread.h>

// Starts as {inlet}.
typedef struct {
    Inlet *inlet;
    pthread_t helper;
    bool running;
    _Atomic bool wanted;
    Buffer queue;
    size_t taken; // bytes of the queue
    bool failed;  // after what is queued
    Error failure;
    Event event; // of the message last given out
    Arena arena;
} Lookahead;

// Between these two, the inlet is the helper's. Where a thread cannot be had, nothing is read ahead.
void lookahead_start(Lookahead *ahead);
void lookahead_stop(Lookahead *ahead);
// As inlet_next, beginning with what was read ahead.
ReadResult lookahead_next(Lookahead *ahead, double wait_seconds, Message *message, Error *error);
void lookahead_drop(Lookahead *ahead);

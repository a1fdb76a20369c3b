// The progress marker, which is published with each commit's output. It says which output that was, and holds
// what a restored store needs to catch up to the same point. It is JSON, for an operator to read.
#pragma once

#include "work.h"

#include "rbnsd/outbox.h"

typedef struct {
    uint64_t store;
    uint64_t entry; // of the outbox
    Cut input;      // without a count of claims
    uint64_t rejects, reserve_messages;
    bool silent;
    int64_t control;
    uint64_t jobs_done;
    Job *jobs;
    size_t job_count;
} Marker;

void marker_write(const StoreState *state, uint64_t run, Arena *arena, Buffer *out);
MUST_CHECK bool marker_read(Text bytes, Arena *arena, Marker *marker, Error *error);
Cut cut_read(const Value *map, Arena *arena);
// Of a marker, or of a published valuation, which has the same keys.
MUST_CHECK bool job_read(const Value *map, Arena *arena, Job *job, Error *error);
// The key under which the state topic keeps a valuation's settings and index.
Text basis_key(Day as_of, int revision, Arena *arena);

// Where a store stands: one record, which each write transaction reads first and writes last.
#pragma once

#include "rbnsd/archive.h"
#include "rbnsd/calendar.h"
#include "rbnsd/store.h"

// Sums of the claims' live figures, kept up as each changes.
typedef struct {
    int64_t claims, open_claims;
    Money paid, recovered, case_reserve, reserve;
    // In the quarter after the last valuation, on the claims that it valued.
    Money quarter_paid;
    int64_t quarter_closures;
} LiveTotals;

void live_totals_add(LiveTotals *totals, const LiveTotals *more, int sign);
void live_totals_archive(Archive *archive, LiveTotals *totals);

// How far one partition has been read. The fingerprint of its last record shows up a topic made anew.
typedef struct {
    int64_t next;
    int64_t
        after_last; // the offset after that record, or 0; transaction markers may lie between it and `next`
    uint64_t fingerprint;
} InputPosition;

// The events that a valuation reads.
typedef struct {
    uint64_t last_ingest;
    uint64_t claim_count;
    uint64_t loaded_events;
    int64_t *offsets; // the next of each partition
    size_t partitions;
} Cut;

void cut_archive(Archive *archive, Cut *cut);

static inline int64_t cut_offset(const Cut *cut, int partition)
{
    return (size_t)partition < cut->partitions ? cut->offsets[partition] : 0;
}

typedef enum {
    JOB_ASKED,      // waits for each partition to be read to its end
    JOB_CUT,        // waits to be fitted and scored, which starts again after a crash
    JOB_PUBLISHING, // resumes from `next_claim`
    JOB_STAGES
} JobStage;

typedef struct {
    Day as_of;
    bool restates;
    JobStage stage;
    int revision; // from 1; set with the cut
    Cut cut;
    uint64_t next_claim;
} Job;

void job_archive(Archive *archive, Job *job);

typedef struct {
    uint64_t claim;
    Day day;
} LatestEvent;

typedef enum { START_NEW, START_IN_BACKLOG, START_LIVE, START_STAGES } StartStage;

typedef struct {
    uint64_t id;          // random
    uint64_t last_ingest; // and so the number of events
    uint64_t claim_count; // claims are numbered from 0 in order of first sight, so live ones sit together
    uint64_t loaded_events, duplicates, rejects, tombstones;
    int64_t last_arrival; // in seconds since 1970, or 0

    StartStage start;
    bool recovering; // it was restored, and must catch up with what was published since
    LIST(InputPosition) inputs;
    InputPosition control;

    Day first_day;            // of any event; like the next two, DAY_NONE until there is one
    LIST(LatestEvent) latest; // of the claims with the latest events, the latest first
    Day closed_day;           // the last quarter end to be cut
    Day valued_day;           // the last to have a model
    Text model_id;            // empty before the first
    Text segment_keys;        // `valuation.by`, as the claims' segments were named
    LIST(Job) jobs;
    uint64_t jobs_done;

    uint64_t outbox_last, outbox_bytes;
    Text cleared_marker;         // the last that was published and then cleared from the outbox
    uint64_t reserve_messages;   // the sum of the claims' `seq`
    LIST(int64_t) reserves_read; // of each partition of that topic, while another store publishes

    LiveTotals totals;
    Arena arena;
} StoreState;

static inline int64_t state_offset(const StoreState *state, int partition)
{
    return (size_t)partition < state->inputs.count ? state->inputs.at[partition].next : 0;
}

void store_state_archive(Archive *archive, StoreState *state); // loading needs an arena
void store_state_read(Transaction *transaction, StoreState *state);
void store_state_write(Transaction *transaction, StoreState *state);
void store_state_free(StoreState *state);
MUST_CHECK bool store_state_fetch(Store *store, StoreState *state,
                                  Error *error); // in a transaction of its own

// A store's id, or a run's.
uint64_t unique_number(void);

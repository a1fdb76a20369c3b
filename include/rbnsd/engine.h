// The daemon's work, with no broker in it: batches of input go into the store, quarters close, and output
// waits in the outbox. Each function may be called from its own thread; the store's one writer orders them.
#pragma once

#include "rbnsd/store_valuations.h"

// Stored in the outbox, so add only at the end.
typedef enum {
    STREAM_EVENTS,
    STREAM_RESERVES,
    STREAM_VALUATIONS,
    STREAM_ALERTS,
    STREAM_REJECTS,
    STREAM_CONTROL,
    STREAM_STATE,
    STREAM_BOARD,
    STREAM_MEMBERS,
    STREAMS
} Stream;

#define SINGLE_STREAMS STREAM_BOARD // those from here on are of a group

const char *stream_name(Stream stream);

typedef struct {
    Stream stream;
    Text key, payload; // `at` is NULL where there is none
    int partition;     // the rest is of input only
    int64_t offset;
    int64_t timestamp_ms; // or -1
    const Event *event;   // the payload, where it has been decoded already
} Message;

typedef bool MessageVisitor(void *context, const Message *message, Error *error);

// What is not worth storing: figures of this run, for metrics and rules.
typedef struct {
    _Atomic bool ready; // connected, and past any first backlog
    _Atomic bool broker_up;
    _Atomic int64_t lag; // records of input not yet read
    _Atomic uint64_t published_messages;
    _Atomic uint64_t valuation_ms; // of the latest
} Vitals;

typedef enum {
    ENGINE_SINGLE,
    ENGINE_SHARD, // one partition of a group's input
    ENGINE_HEAD,  // all that a group has in common, and no claims
} EngineRole;

// An ERROR_INPUT rejects an event that belongs on another partition. Any other error fails the batch.
typedef bool Admission(void *context, Text claim_id, Error *error);

typedef struct {
    EngineRole role;
    int partition; // the rest is of a shard
    Admission *admit;
    void *context;
} EnginePost;

typedef struct {
    const Settings *settings; // borrowed
    EnginePost post;          // set before any work
    Store *store;
    Vitals vitals;
    _Atomic bool stopping;      // long work gives up, with an error
    _Atomic int64_t fixed_time; // in seconds since 1970; while it is 0, the wall clock serves
    struct EngineCore *core;
} Engine;

MUST_CHECK Engine *engine_open(const Settings *settings, const char *path, StoreMode mode, Error *error);
void engine_close(Engine *engine); // accepts NULL
int64_t engine_now(const Engine *engine);
MUST_CHECK bool engine_check_pin(const Engine *engine, Error *error); // that the store has it, and it suits
// Takes new alert rules from these settings, or keeps the old ones.
MUST_CHECK bool engine_reload(Engine *engine, const Settings *settings, Error *error);

// Returns once there has been a commit or an `engine_wake` since the count `*seen`, or the time is up.
void engine_wait(Engine *engine, uint64_t *seen, double seconds);
void engine_wake(Engine *engine);

// One write transaction of input: its events, its offsets and its output.
typedef struct Batch Batch;

// A silent batch publishes rejects, but no reserves and no alerts.
MUST_CHECK Batch *batch_begin(Engine *engine, bool silent, Error *error);
StoreState *batch_state(Batch *batch);
// An ERROR_INPUT refuses this event and leaves the batch sound. The receipt's ingest number is set here.
MUST_CHECK bool batch_add_event(Batch *batch, const Event *event, Receipt receipt, Error *error);
// An event or a command. A bad one is rejected.
void batch_add_message(Batch *batch, const Message *message);
void batch_skip_to(Batch *batch, const Message *end); // no record lies before its offset
void batch_reject(Batch *batch, const Message *message, const Error *reason);
void batch_score(Batch *batch); // the part of a commit that uses every core, for those who want it done first
MUST_CHECK bool batch_commit(Batch *batch, Error *error);
void batch_abandon(Batch *batch);

// The quarters that wait only for the input to be read to its end.
typedef struct {
    Day due;      // the last quarter end that can close by itself and has not, or DAY_NONE
    size_t asked; // commands
} Closings;

Closings closings_wanted(const Engine *engine, const StoreState *state);
// Makes jobs of them, cut at what the store holds now. The batch's own events come before the cut.
void batch_close_quarters(Batch *batch, Closings closings);
void batch_ask(Batch *batch, Day as_of, bool restates); // as a command that is known to be sound would

// Takes the first job that is cut through to its valuation message. `*ran` is false if there is none.
MUST_CHECK bool engine_run_job(Engine *engine, bool *ran, Error *error);

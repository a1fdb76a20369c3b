// One write transaction of the engine, with the store's state and the model in force.
#pragma once

#include "long_claims.h"

#include "rbnsd/engine.h"
#include "rbnsd/message.h"
#include "rbnsd/outbox.h"

#include <pthread.h>

typedef struct Monitor Monitor;

struct EngineCore {
    uint64_t run; // tells this run's markers from those of a copy of the store

    // Writers take turns by ticket, so that neither input nor a valuation starves the other. The turn guards
    // the next four.
    uint64_t next_ticket, served_ticket;
    Model *model;
    Monitor *monitor;
    MessageReader *reader;
    LongClaims long_claims;

    _Atomic uint64_t published_entry, cleared_entry, last_entry, outbox_bytes;
    _Atomic double last_input; // when events were last committed, by `clock_seconds`

    // Set by a recovery, while no other thread works.
    bool muted;               // what it would publish has been published before
    bool withholds_valuation; // a job stops short of its last message, and will publish from its start
    Basis *recorded_basis;    // for the job to use, in place of today's settings

    pthread_mutex_t lock;
    pthread_cond_t woken, turn_ended;
    uint64_t wakes;
};

typedef struct {
    Engine *engine;
    const Settings *settings;
    Transaction transaction;
    StoreState state;
    const Model *model;
    int64_t now;
    uint64_t first_ingest; // like the next, as the state had it at first
    StartStage first_stage;

    Buffer entry; // of the outbox, being filled
    bool has_output;
    Dictionary segment_names;
    LIST(LiveTotals) segment_changes;

    // For one claim at a time.
    Claim claim;
    Buffer bytes, segment;
    Arena scratch;
} Work;

void turn_take(Engine *engine);
void turn_end(Engine *engine);

MUST_CHECK bool work_begin(Engine *engine, Work *work, Error *error);
MUST_CHECK bool work_commit(Work *work, Error *error);
void work_abandon(Work *work);
int work_threads(const Work *work); // that it may use; 0 is one per processor
// Stores a claim's state, and moves the live totals by the difference.
void work_put_state(Work *work, uint64_t number, const ClaimState *before, ClaimState *after);
void work_settle_segments(Work *work); // brings TABLE_SEGMENTS up to date, as a commit does

void work_publish(Work *work, Stream stream, Text key, const Value *message); // overwrites `work->bytes`
void work_publish_bytes(Work *work, Message message);
// Adds the marker, and clears what has been published. Returns the last entry that is now cleared.
uint64_t outbox_seal(Work *work);
void outbox_take_draft(Work *work, Parcel *parcel); // the output so far, of work that will be abandoned
// Whether the store wrote this marker and has not got beyond it. `*published` is the last entry that is out.
bool outbox_has_marker(Work *work, Text marker, uint64_t entry, uint64_t *published);

Work *batch_work(Batch *batch);

Claim *live_open(Work *work, ClaimRecord record); // in `work->claim`
// Scores a claim as it stands now, into `state`. Its segment, and the position, last until the next claim.
const Position *live_score(Work *work, Claim *claim, ClaimState *state);
void live_publish(Work *work, ClaimState *state, Receipt receipt, int revision); // 0 for an event
// The same in steps. Any thread may take the first two, which change nothing of the work.
const Position *live_score_apart(const Work *work, Claim *claim, ClaimState *state, Buffer *segment);
void live_compose(const Work *work, ClaimState *state, Receipt receipt, int revision, Arena *scratch,
                  Buffer *out);
void live_send(Work *work, Text claim_id, Text message); // if there is one

void schedule_note_event(StoreState *state, uint64_t claim, Day day, int most_claims);
MUST_CHECK bool schedule_command(Work *work, const Message *message, Error *error);
void schedule_ask(Work *work, Day as_of, bool restates);
void schedule_cut(Work *work, Closings closings);
Cut cut_now(const StoreState *state, Arena *arena);
void cut_describe(const Cut *cut, Value *map);

MUST_CHECK Basis *job_basis(Engine *engine, const Job *job, Error *error);
MUST_CHECK bool job_value(Engine *engine, const Job *job, Error *error); // from JOB_CUT to JOB_PUBLISHING
MUST_CHECK bool job_publish(Engine *engine, Error *error);               // and on to the first job's end

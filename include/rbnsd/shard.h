// An engine that holds one partition of a group's input. Its owner publishes from it. Any other copy follows
// the owner's markers in silence, so that it could go on where the owner stops.
#pragma once

#include "rbnsd/board.h"
#include "rbnsd/recovery.h"

#define NEW_GROUP_CURE "Start a new group on new topics, as docs/cluster.md says"

typedef enum {
    COPY_IN_STEP, // it wrote the marker
    COPY_BEHIND,
    COPY_AHEAD, // it has done what the marker does not show, and cannot take that back
} CopyStanding;

MUST_CHECK bool shard_standing(Engine *engine, Engine *head, Text marker, CopyStanding *standing,
                               Error *error);
// Takes a copy that is behind through the input and the valuations, up to the marker. A standby does not
// begin a valuation that is still being published, and stops short of one that its head has yet to hear of.
MUST_CHECK bool shard_catch_up(Engine *engine, Engine *head, Text marker, TopicSource source, bool standby,
                               Error *error);
// Then takes each claim's `seq` from the reserves topic, up to these ends of its partitions.
MUST_CHECK bool shard_read_reserves(Engine *engine, TopicSource source, const int64_t *ends,
                                    size_t partitions, Error *error);
// And then puts it in step, unless it has yet to find some of the messages that the marker counts.
MUST_CHECK bool shard_adopt_marker(Engine *engine, Text marker, bool *adopted, Error *error);
MUST_CHECK bool shard_begin(Engine *engine, bool silent, Error *error); // if no member has before

// Its state and its segments' totals, which each head adds up.
MUST_CHECK bool shard_report(Store *store, Buffer *out, Error *error);
MUST_CHECK bool report_state(Text report, StoreState *state); // free it either way

// An owner's part in the group's valuations. Set the first three, and leave the rest zero.
typedef struct {
    Engine *engine, *head;
    int partitions;
    uint64_t jobs_settled; // the last whose outcome the store is known to have
    SampleNotice sent;
} ShardJobs;

typedef enum { SHARD_WAIT, SHARD_SAMPLE, SHARD_SCORE, SHARD_PUBLISH } ShardStep;

MUST_CHECK bool shard_next_step(ShardJobs *jobs, ShardStep *step, Error *error);
MUST_CHECK bool shard_take_step(ShardJobs *jobs, ShardStep step, Error *error);

// The engine that holds what a group has in common. The leader decides by drafts: it works on its head, takes
// the output and abandons the work. Only what Kafka commits comes back to each head through the board, so a
// new leader has nothing to recover.
#pragma once

#include "rbnsd/board.h"
#include "rbnsd/outbox.h"
#include "rbnsd/recovery.h"

// Keeps the shards' reports, by partition and empty where there is no new one, and adds up all that it has.
MUST_CHECK bool head_take_reports(Engine *head, const Text *reports, size_t partitions, Value *roster,
                                  Error *error);

// Each of these fills the parcel, which has no bytes if there is nothing to publish.

MUST_CHECK bool head_draft_charter(Engine *head, Charter charter, Parcel *parcel, Error *error);

// The partitioners that would put a claim on a partition, as bits.
typedef unsigned PartitionerTest(Text claim_id, int partition, int partitions);
// The same from a single instance's store: with its valuations, and a marker for each partition.
MUST_CHECK bool head_draft_handover(Engine *head, Charter charter, Engine *single, PartitionerTest *test,
                                    Parcel *parcel, Error *error);

typedef struct {
    const Message *commands;
    size_t command_count;
    bool follows_calendar; // quarters that are due close as well
    Cut ends;              // of the input, as they were after the commands came
    int64_t state_end;     // of the state topic
} Closing;

MUST_CHECK bool head_draft_closing(Engine *head, const Closing *closing, Parcel *parcel, Error *error);
// Applies the rules on totals and on the feed. `unserved_seconds` is by partition, and 0 where it is served.
MUST_CHECK bool head_draft_watch(Engine *head, const double *unserved_seconds, size_t partitions,
                                 Parcel *parcel, Error *error);

// The leader's part in the first job: the plan once all samples are in, and the valuation once all parts are.
// It remembers the sample from the one to the other. Starts as NULL; free it after a failure.
typedef struct Fitting Fitting;

MUST_CHECK bool head_draft_job(Engine *head, Fitting **fitting, int partitions, TopicSource source,
                               Parcel *parcel, Error *error);
void head_announce_job(Fitting **fitting); // in the log, once that parcel is published
void fitting_free(Fitting **fitting);

// The board is the topic on which a group's members leave documents for each other. Each member's head holds
// the last of every key, and changes in no other way but by the shards' reports.
#pragma once

#include "rbnsd/chunks.h"

// A key is the kind's name and a number. Jobs are numbered from 1, in the order in which they were done.
typedef enum {
    DOCUMENT_CHARTER,   // a Charter
    DOCUMENT_VOTE,      // an int, for a Partitioner, by any number; the first counts
    DOCUMENT_AGENDA,    // an Agenda
    DOCUMENT_NOTICE,    // a SampleNotice, by partition
    DOCUMENT_SAMPLE,    // a SamplePart, by partition; on the state topic, as only the leader reads it
    DOCUMENT_MODEL,     // a Text, by the hash of its id
    DOCUMENT_PLAN,      // a Plan, by job
    DOCUMENT_PART,      // a Part, by partition
    DOCUMENT_OUTCOME,   // a JobOutcome, by job
    DOCUMENT_ALERT,     // a Value *, by a number that later alerts take over
    DOCUMENT_REDACTION, // nothing, by claim_alert_number
    DOCUMENT_KINDS
} DocumentKind;

typedef struct {
    Text group;
    int partitions;
    bool silent; // it began with a long backlog
} Charter;

// All that a new leader needs of the last.
typedef struct {
    int64_t control;  // the next offset
    uint64_t rejects; // of commands
    Day closed_day;
    uint64_t jobs_done;
    Job *jobs;
    size_t job_count;
    int64_t samples_from; // no sample of the first job lies before this offset
    bool whole_samples;   // for that job, as a share of each partition's was not enough
    Row *memos;           // of the alert rules
    size_t memo_count;
} Agenda;

typedef struct {
    uint64_t job;
    uint64_t terms; // a hash of the settings under which it was drawn
    size_t chunks;
} SampleNotice;

typedef struct {
    SampleNotice notice;
    Text sample;
} SamplePart;

// How every shard is to score a job's claims.
typedef struct {
    Job job;
    Text basis, model_id, model_note;
    Text scoring; // of valuation_save_plan
} Plan;

typedef struct {
    uint64_t job, events;
    LiveTotals totals;
    Text valuation, movement;
} Part;

typedef struct {
    ValuationRecord record;
    LiveTotals *parts;
    size_t partitions;
} JobOutcome;

Text document_key(DocumentKind kind, uint64_t number, Arena *arena);
bool document_key_read(Text key, DocumentKind *kind, uint64_t *number);
void document_save(DocumentKind kind, void *document, Buffer *out);
// Copies into the arena. False if the bytes are damaged.
bool document_load(DocumentKind kind, Text bytes, void *document, Arena *arena);

// From a head's store. False if there is none, and the document is then left as it was.
bool board_get(Transaction *transaction, DocumentKind kind, uint64_t number, void *document, Arena *arena);
// The same, in a transaction of its own. Without `found`, a document that is missing is an error.
MUST_CHECK bool board_fetch(Engine *head, DocumentKind kind, uint64_t number, void *document, bool *found,
                            Arena *arena, Error *error);

// Takes the board's messages into a head.
typedef struct BoardReader BoardReader;

MUST_CHECK BoardReader *board_reader_new(Engine *head, int64_t *from_offset, Error *error);
MUST_CHECK bool board_reader_take(BoardReader *reader, const Message *message, Error *error);
MUST_CHECK bool board_reader_commit(BoardReader *reader, int64_t next_offset, Error *error);
void board_reader_free(BoardReader *reader); // accepts NULL, and drops what was not committed

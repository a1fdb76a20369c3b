// One thing that happened to a claim. An event borrows its texts and attributes from whoever made it.
#pragma once

#include "rbnsd/value.h"

// In the order in which events of the same moment apply. Stored, so add only at the end.
typedef enum {
    EVENT_REPORT,
    EVENT_UPDATE,
    EVENT_REOPEN,
    EVENT_PAYMENT,
    EVENT_RECOVERY,
    EVENT_ESTIMATE,
    EVENT_POSITION,
    EVENT_CLOSE,
    EVENT_VOID,
    EVENT_REDACT,
    EVENT_TYPES
} EventType;

// Which optional fields an event has. Stored, so add only at the end.
enum {
    HAS_AMOUNT = 1 << 0,
    HAS_LOSS_DATE = 1 << 1,
    HAS_PAID = 1 << 2,
    HAS_RECOVERED = 1 << 3,
    HAS_CASE_RESERVE = 1 << 4,
    HAS_INCURRED = 1 << 5,
    HAS_STATUS = 1 << 6,
    HAS_REPORT_DATE = 1 << 7,
    HAS_CLOSE_DATE = 1 << 8,
    // A message gives these as its money_basis.
    HAS_CHANGE = 1 << 9,      // an estimate that adds to the case reserve
    HAS_NET_CHANGE = 1 << 10, // likewise, where payments leave the reserve to be drawn down by such changes
    HAS_OPENING = 1 << 11,    // a position that states the balance with which a history starts
};

enum {
    EVENT_MAX_BYTES = 1 << 20,
    EVENT_MAX_ID_BYTES = 200,
    CLAIM_MAX_ATTRIBUTES = 256,
    CLAIM_MAX_EVENTS = 100000,
};

// Numbers are kept as text too: each fit decides what is numeric. An empty value clears the attribute.
typedef struct {
    Text name;
    Text value;
} Attribute;

typedef struct {
    Money amount;
    Money paid, recovered, case_reserve, incurred; // of a position
    Text claim_id;
    Text event_id;
    Text category;
    Text target;
    Attribute *attributes; // sorted by name
    size_t attribute_count;
    int64_t time_us; // within the day
    int64_t sequence;
    EventType type;
    unsigned has;
    Day day;
    Day loss_day, report_day, close_day;
    bool closed; // a position's status
} Event;

// To copy from: compilers clear a structure of this size with an instruction that is slow to start.
extern const Event event_blank;

const char *event_type_name(EventType type);
MUST_CHECK bool event_type_parse(Text name, EventType *type);
bool event_takes_attributes(EventType type);
int event_compare(const Event *a, const Event *b); // the order in which a claim's events apply

// As a message.
Value *event_to_value(const Event *event, Arena *arena);

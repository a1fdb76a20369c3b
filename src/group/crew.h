// What a member's threads share.
#pragma once

#include "rbnsd/daemon.h"
#include "rbnsd/head.h"
#include "rbnsd/member.h"
#include "rbnsd/shard.h"
#include "rbnsd/workers.h"

#include <semaphore.h>

typedef enum { SEAT_EMPTY, SEAT_STANDING_BY, SEAT_TAKING_OVER, SEAT_SERVING, SEAT_STATES } SeatState;

// This member's dealings with one partition. Its thread runs while there are any.
typedef struct {
    Member *member;
    int partition;
    pthread_t thread;
    bool started;
    _Atomic bool ended;

    // The member's lock guards the rest.
    bool has_copy;
    _Atomic SeatState state;
    Engine *engine; // NULL while none is open
    Daemon *daemon;
    Lease lease;
    int borrowers;
} Seat;

// A partition, as the members' presences tell of it.
typedef struct {
    bool is_served, served_elsewhere;
    double served_at;
    int64_t next_offset, end, claims;
    Buffer marker; // the last that its owner reported
} Sighted;

struct Member {
    const Settings *settings;
    Engine *head;
    const char *name, *url;
    uint64_t run;
    sem_t turns, standby_turn; // at work that takes a processor for long, and much memory

    int64_t boot_time;
    bool is_newcomer; // it has never been in the group
    Workers workers;

    // Each of these is set once, in this order, and what it waited for is then fixed.
    _Atomic bool has_topics, has_charter;
    Charter charter;
    Seat *seats;
    _Atomic(Membership *) membership;

    _Atomic int64_t board_read;          // the offset that the head has reached
    _Atomic int partitioner;             // or -1
    _Atomic bool admitted;               // no live member disagrees with it
    _Atomic uint64_t admissions;         // asked for so far
    _Atomic uint64_t published_messages; // but for those of shards that are open
    _Atomic bool herald_is_wanted;       // before its next round is due

    pthread_mutex_t lock; // for the rest
    pthread_cond_t given_back;
    Settings *alert_settings; // as last reloaded, or NULL
    Sighted *sighted;
    Arena arena;
};

// Each runs until the head is stopping, or returns false to stop it.
MUST_CHECK bool follower_run(Member *member, Error *error); // reads the board and the presences
MUST_CHECK bool herald_run(Member *member, Error *error);   // looks at the input, and sends the presence
MUST_CHECK bool usher_run(Member *member, Error *error);    // joins the group, and starts and stops the seats
MUST_CHECK bool leader_run(Member *member, Error *error);

bool seat_has_business(Seat *seat);
MUST_CHECK bool seat_run(Seat *seat, Error *error);
Engine *seat_borrow(Seat *seat, SeatState least); // as member_borrow does

bool member_await(Member *member, const _Atomic bool *flag); // false if it stops first
// After a failure that is the broker's: says so now and then, waits, and returns true. Starts as {0}.
typedef struct {
    double pause_seconds, reminder_due;
} Patience;

bool member_bear(Member *member, Patience *patience, const Error *error);

// Returns once the head has all that has been committed to the board so far.
MUST_CHECK bool board_await(Member *member, Broker *broker, Error *error);
// For a transactional id with this ending. Release with settings_free.
MUST_CHECK Settings *settings_for_publishing(const Settings *settings, const char *ending, Error *error);
MUST_CHECK bool publish_parcel(Member *member, Sender *sender, const Parcel *parcel, Error *error);
MUST_CHECK bool send_document(Sender *sender, Stream stream, Text key, Text document,
                              Error *error); // at once

MUST_CHECK bool charter_obtain(Member *member, Error *error); // founds the group if need be
MUST_CHECK bool check_can_join(Store *single, Error *error);
MUST_CHECK bool charter_check_input(const Member *member, const Spans *input, Error *error);
MUST_CHECK bool check_history(const Settings *settings, const Spans *input, size_t partition, int64_t offset,
                              Error *error);

const char *partitioner_name(Partitioner partitioner);
unsigned partitioners_that_fit(Text claim_id, int partition, int partitions);
MUST_CHECK bool seat_admit(void *seat, Text claim_id, Error *error); // an Admission

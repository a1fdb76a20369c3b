#include "presence.h"

typedef struct {
    Member *member;
    Broker *broker;
    TopicReader *reader;
    BoardReader *board;
    RollCall *roll;
    bool broker_failed;
} Follower;

static bool note_partitioner(Member *member, Error *error)
{
    int vote = -1;
    if (member->partitioner >= 0)
        return true;
    bool ok = board_fetch(member->head, DOCUMENT_VOTE, 0, &vote, &(bool){false}, NULL, error);
    member->partitioner = vote < PARTITIONERS ? vote : -1;
    return ok;
}

// The board from where the head left off, and the presences from now.
static bool open_reader(Follower *follower, Error *error)
{
    Member *member = follower->member;
    Place places[] = {{STREAM_BOARD}, {STREAM_MEMBERS}};
    follower->board = board_reader_new(member->head, &places[0].offset, error);
    if (!follower->board || !note_partitioner(member, error))
        return false;
    Spans board = {0};
    Spans members = {0};
    follower->broker_failed = true;
    bool ok = broker_spans(follower->broker, STREAM_BOARD, &board, error) &&
              broker_spans(follower->broker, STREAM_MEMBERS, &members, error);
    if (ok && (!board.count || !members.count || places[0].offset > board.at[0].end ||
               places[0].offset < board.at[0].start))
        ok = fail_input(error,
                        "%s does not go on from what this member has read: it has lost records, or these are "
                        "other brokers. For a new group, start with an empty store.path",
                        topic_name(member->settings, members.count ? STREAM_BOARD : STREAM_MEMBERS).at);
    places[1].offset = ok ? members.at[0].end : 0;
    follower->reader = ok ? topic_reader_new(member->settings, places, COUNT_OF(places), error) : NULL;
    free(board.at);
    free(members.at);
    return follower->reader;
}

static void close_reader(Follower *follower)
{
    topic_reader_free(follower->reader);
    board_reader_free(follower->board);
    follower->reader = NULL;
    follower->board = NULL;
}

static bool read_some(Follower *follower, Error *error)
{
    enum { MOST_MESSAGES = 256 };
    static const double wait_seconds = 0.1;
    Member *member = follower->member;
    int64_t next = -1;
    ReadResult result = READ_END;
    for (int count = 0; result != READ_NOTHING && count < MOST_MESSAGES; count++) {
        Message message;
        result = topic_reader_next(follower->reader, count ? 0 : wait_seconds, &message, error);
        follower->broker_failed = result == READ_FAILED;
        if (result == READ_FAILED ||
            (result == READ_MESSAGE &&
             !(message.stream == STREAM_BOARD ? board_reader_take(follower->board, &message, error)
                                              : roll_call_take(follower->roll, &message, error))))
            return false;
        if (result != READ_NOTHING && message.stream == STREAM_BOARD)
            next = message.offset + (result == READ_MESSAGE);
    }
    if (next >= 0) {
        if (!board_reader_commit(follower->board, next, error) || !note_partitioner(member, error))
            return false;
        member->board_read = MAX(member->board_read, next);
        engine_wake(member->head);
    }
    return roll_call_review(follower->roll, error);
}

bool follower_run(Member *member, Error *error)
{
    if (!member_await(member, &member->has_topics))
        return true;
    Follower follower = {member, broker_new(member->settings, error), .roll = roll_call_new(member)};
    Patience patience = {0};
    bool ok = follower.broker;
    while (ok && !member->head->stopping) {
        follower.broker_failed = false;
        if (follower.reader ? read_some(&follower, error) : open_reader(&follower, error))
            continue;
        close_reader(&follower);
        ok = follower.broker_failed && member_bear(member, &patience, error);
    }
    close_reader(&follower);
    roll_call_free(follower.roll);
    broker_free(follower.broker);
    return ok;
}

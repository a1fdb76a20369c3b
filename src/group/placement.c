// No member can see that a claim is on another's partition too. So the group holds every event to one
// partitioner, which the first claim that tells the two apart decides.
#include "crew.h"

static const char *const names[PARTITIONERS] = {"murmur2", "crc32"};

const char *partitioner_name(Partitioner partitioner)
{
    return names[partitioner];
}

unsigned partitioners_that_fit(Text claim_id, int partition, int partitions)
{
    unsigned fitting = 0;
    for (Partitioner partitioner = 0; partitioner < PARTITIONERS; partitioner++)
        fitting |= (unsigned)(partition_of(partitioner, claim_id, partitions) == partition) << partitioner;
    return fitting;
}

static bool vote(Member *member, int partitioner, Error *error)
{
    Arena arena = {0};
    Buffer ballot = {0};
    document_save(DOCUMENT_VOTE, &partitioner, &ballot);
    Sender *sender = sender_new(member->settings, false, error);
    bool ok = sender &&
              send_document(sender, STREAM_BOARD, document_key(DOCUMENT_VOTE, unique_number() >> 1, &arena),
                            buffer_text(&ballot), error);
    sender_free(sender);
    buffer_free(&ballot);
    arena_free(&arena);
    return ok;
}

static bool await_decision(Seat *seat, int preferred, Error *error)
{
    Member *member = seat->member;
    Patience patience = {0};
    bool voted = false;
    for (uint64_t seen = 0; member->partitioner < 0; engine_wait(member->head, &seen, 0.2)) {
        if (seat->engine->stopping)
            return fail(error, "stopped");
        voted = voted || vote(member, preferred, error);
        if (!voted && !member_bear(member, &patience, error)) {
            workers_fail(&member->workers, error);
            return fail(error, "stopped");
        }
    }
    return true;
}

bool seat_admit(void *context, Text claim_id, Error *error)
{
    static const char *const settings[PARTITIONERS] = {"murmur2_random", "consistent_random"};
    Seat *seat = context;
    Member *member = seat->member;
    int partitions = member->charter.partitions;
    if (member->partitioner < 0) {
        unsigned fitting = partitioners_that_fit(claim_id, seat->partition, partitions);
        if (fitting == (1U << PARTITIONERS) - 1)
            return true;
        if (!fitting)
            return fail_field(
                error, "claim_id",
                "neither murmur2 nor CRC32 puts this claim on partition %d, so other members may hold its "
                "other events. Key the message by claim_id, as text, and send it again",
                seat->partition);
        if (!await_decision(seat, __builtin_ctz(fitting), error))
            return false;
    }
    Partitioner partitioner = (Partitioner)member->partitioner;
    int home = partition_of(partitioner, claim_id, partitions);
    return home == seat->partition ||
           fail_field(error, "claim_id",
                      "this claim belongs on partition %d, where the group's partitioner, %s, puts it, and "
                      "not on partition %d. Key the message by claim_id, give its producer that partitioner "
                      "(in librdkafka, %s), and send it again",
                      home, names[partitioner], seat->partition, settings[partitioner]);
}

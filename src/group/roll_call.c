#include "presence.h"

// How long a presence stands. Clocks may differ, so it counts from its arrival.
static const double fresh_seconds = 3;

typedef struct {
    Presence presence;
    double heard_at;
    Arena arena;
} Attendee;

struct RollCall {
    Member *member;
    Assembly assembly;
    LIST(Attendee) attendees; // by name
    Value *terms;
    uint64_t admissions; // that have been dealt with, or are being
    int echoes;          // of its own presence, since the last was asked for
    bool has_news;
    double review_due;
    uint64_t written; // a hash of what the head was last given
    Arena arena, scratch;
};

RollCall *roll_call_new(Member *member)
{
    RollCall *roll = NEW(RollCall, 1);
    roll->member = member;
    roll->terms = shared_settings(member->settings, &roll->arena);
    return roll;
}

void roll_call_free(RollCall *roll)
{
    for (size_t i = 0; i < roll->attendees.count; i++)
        arena_free(&roll->attendees.at[i].arena);
    free(roll->attendees.at);
    assembly_free(&roll->assembly);
    arena_free(&roll->arena);
    arena_free(&roll->scratch);
    free(roll);
}

// A member is admitted once it has listened for as long as any live one would take to be heard. Until then it
// gives way to one that disagrees; of two that start together, the one with the higher run does.
static bool judge_admission(RollCall *roll, const Presence *presence, Error *error)
{
    enum { ECHOES = 3 };
    Member *member = roll->member;
    if (roll->admissions != member->admissions) {
        roll->admissions = member->admissions;
        roll->echoes = 0;
    }
    if (member->admitted || presence->leaving)
        return true;
    if (presence->run != member->run)
        return !(presence->admitted || presence->run < member->run) ||
               check_agreement(member, roll->terms, presence, error);
    member->admitted = ++roll->echoes >= ECHOES;
    engine_wake(member->head);
    return true;
}

static void forget(RollCall *roll, size_t place)
{
    arena_free(&roll->attendees.at[place].arena);
    roll->attendees.at[place] = roll->attendees.at[--roll->attendees.count];
}

bool roll_call_take(RollCall *roll, const Message *message, Error *error)
{
    Text key;
    Text bytes;
    if (!assembly_take(&roll->assembly, message, &key, &bytes))
        return true;
    Attendee attendee = {.heard_at = clock_seconds()};
    Archive archive = archive_loading(bytes, &attendee.arena);
    presence_archive(&archive, &attendee.presence);
    bool ok = archive.damaged || judge_admission(roll, &attendee.presence, error);
    for (size_t i = 0; i < roll->attendees.count; i++)
        if (attendee.presence.run == roll->attendees.at[i].presence.run ||
            (attendee.presence.admitted &&
             text_equal(attendee.presence.name, roll->attendees.at[i].presence.name)))
            forget(roll, i--);
    if (archive.damaged || !attendee.presence.admitted || attendee.presence.leaving)
        arena_free(&attendee.arena);
    else
        LIST_ADD(&roll->attendees, attendee);
    roll->has_news = true;
    return ok;
}

static void add_name(Value *map, const char *key, Text name)
{
    if (name.size)
        value_add_text(map, key, name);
    else
        value_add_null(map, key);
}

typedef struct {
    const Presence *owner;
    const Holding *holding;
} Claimant;

// Where two claim a partition, one has yet to learn that it was replaced, and has been silent for longer.
static Claimant find_owner(const RollCall *roll, int partition)
{
    Claimant found = {0};
    double heard_at = 0;
    for (size_t i = 0; i < roll->attendees.count; i++) {
        const Attendee *attendee = &roll->attendees.at[i];
        for (size_t j = 0; j < attendee->presence.holding_count; j++) {
            const Holding *holding = &attendee->presence.holdings[j];
            if (holding->partition == partition && holding->state > SEAT_STANDING_BY &&
                attendee->heard_at > heard_at) {
                found = (Claimant){&attendee->presence, holding};
                heard_at = attendee->heard_at;
            }
        }
    }
    return found;
}

// The owner's offset also passes transactions' marks, which a copy that has every record need not.
static Value *list_standbys(RollCall *roll, int partition, const StoreState *report)
{
    InputPosition owners =
        (size_t)partition < report->inputs.count ? report->inputs.at[partition] : (InputPosition){0};
    Value *standbys = value_new(&roll->scratch, VALUE_LIST);
    for (size_t i = 0; i < roll->attendees.count; i++) {
        const Presence *presence = &roll->attendees.at[i].presence;
        for (size_t j = 0; j < presence->holding_count; j++) {
            const Holding *holding = &presence->holdings[j];
            if (holding->partition != partition || holding->state != SEAT_STANDING_BY)
                continue;
            bool is_level = owners.after_last && holding->next_offset >= owners.after_last;
            Value *standby = value_add_map(standbys, NULL);
            value_add_text(standby, "name", presence->name);
            value_add_integer(standby, "next_offset", MAX(holding->next_offset, is_level ? owners.next : 0));
        }
    }
    return standbys;
}

// Returns its lag.
static int64_t sight(Member *member, int partition, Claimant claimant, const StoreState *report)
{
    pthread_mutex_lock(&member->lock);
    Sighted *sighted = &member->sighted[partition];
    sighted->is_served = report;
    sighted->served_elsewhere = report && claimant.owner->run != member->run;
    if (claimant.holding)
        sighted->next_offset = claimant.holding->next_offset;
    if (report) {
        sighted->served_at = clock_seconds();
        sighted->claims = report->totals.claims;
        sighted->marker.size = 0;
        buffer_add(&sighted->marker, report->cleared_marker);
    }
    int64_t lag = MAX(0, sighted->end - sighted->next_offset);
    pthread_mutex_unlock(&member->lock);
    return lag;
}

typedef struct {
    Text *reports;
    Text leader;
    int64_t lag;
    bool ready;
} Review;

static void review_partition(RollCall *roll, int partition, Value *row, Review *review)
{
    Claimant claimant = find_owner(roll, partition);
    StoreState report = {0};
    bool served = claimant.holding && claimant.holding->state == SEAT_SERVING &&
                  report_state(claimant.holding->report, &report);
    int64_t lag = sight(roll->member, partition, claimant, served ? &report : NULL);
    review->reports[partition] = served ? claimant.holding->report : TEXT("");
    review->lag += lag;
    review->ready &= served && report.start == START_LIVE;
    Value *standbys = list_standbys(roll, partition, &report);
    store_state_free(&report);

    Text owner = claimant.owner ? claimant.owner->name : TEXT("");
    review->leader = partition == 0 ? owner : review->leader;
    const Sighted *sighted = &roll->member->sighted[partition];
    const char *state = claimant.owner ? "taking over" : "missing";
    value_add_integer(row, "partition", partition);
    add_name(row, "owner", owner);
    value_add_string(row, "state", served ? "serving" : state);
    value_add_integer(row, "next_offset", sighted->next_offset);
    value_add_integer(row, "lag", lag);
    value_add_integer(row, "claims", sighted->claims);
    value_add_integer(row, "store_bytes", claimant.holding ? (int64_t)claimant.holding->store_bytes : 0);
    value_attach(row, "standbys", standbys);
}

static Value *make_roster(RollCall *roll, Review *review)
{
    Member *member = roll->member;
    Value *partitions = value_new(&roll->scratch, VALUE_LIST);
    for (int i = 0; i < member->charter.partitions; i++)
        review_partition(roll, i, value_add_map(partitions, NULL), review);
    Value *roster = value_new(&roll->scratch, VALUE_MAP);
    int partitioner = member->partitioner;
    value_add_text(roster, "group", member->charter.group);
    value_add_string(roster, "member", member->name);
    add_name(roster, "leader", review->leader);
    add_name(roster, "partitioner",
             partitioner < 0 ? TEXT("") : text_of(partitioner_name((Partitioner)partitioner)));
    Value *members = value_add_list(roster, "members");
    for (size_t i = 0; i < roll->attendees.count; i++) {
        const Presence *presence = &roll->attendees.at[i].presence;
        Value *row = value_add_map(members, NULL);
        value_add_text(row, "name", presence->name);
        add_name(row, "url", presence->url);
        value_add_text(row, "version", presence->version);
        value_add_bool(row, "standby", presence->standby);
    }
    value_attach(roster, "partitions", partitions);
    return roster;
}

static uint64_t hash_of(Value *roster, const Text *reports, size_t count)
{
    Buffer bytes = {0};
    Archive archive = archive_saving(&bytes);
    value_archive(&archive, &roster);
    uint64_t hash = text_hash(buffer_text(&bytes), 0);
    for (size_t i = 0; i < count; i++)
        hash = text_hash(reports[i], hash);
    buffer_free(&bytes);
    return hash;
}

bool roll_call_review(RollCall *roll, Error *error)
{
    static const double least_seconds = 0.2;
    Member *member = roll->member;
    double now = clock_seconds();
    if (!member->has_charter || now < roll->review_due + (roll->has_news ? 0 : presence_seconds))
        return true;
    roll->review_due = now + least_seconds;
    roll->has_news = false;
    for (size_t i = 0; i < roll->attendees.count; i++)
        if (now - roll->attendees.at[i].heard_at > fresh_seconds)
            forget(roll, i--);
    SORT(roll->attendees.at, roll->attendees.count, text_order); // the name comes first

    size_t partitions = (size_t)member->charter.partitions;
    arena_reset(&roll->scratch);
    Review review = {ARENA_NEW(&roll->scratch, Text, partitions), .ready = true};
    Value *roster = make_roster(roll, &review);
    uint64_t hash = hash_of(roster, review.reports, partitions);
    bool ok =
        hash == roll->written || head_take_reports(member->head, review.reports, partitions, roster, error);
    roll->written = hash;
    member->head->vitals.lag = review.lag;
    member->head->vitals.ready = review.ready && member->membership;
    return ok;
}

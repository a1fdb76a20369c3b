#include "shards.h"

#include "rbnsd/whereabouts.h"
#include "routes.h"

#include <ctype.h>

const Value *request_roster(Request *request)
{
    Transaction transaction;
    transaction_begin(&transaction, request->engine->store, false);
    const Value *roster = roster_read(&transaction, &request->arena);
    if (request_end_reading(request, &transaction) && !roster_partitions(roster))
        request_refuse(request, HTTP_UNAVAILABLE, "this member has not joined its group yet");
    return request_is_refused(request) ? NULL : roster;
}

static void add_escaped(Buffer *out, Text text)
{
    for (size_t i = 0; i < text.size; i++) {
        unsigned char byte = (unsigned char)text.at[i];
        if (byte && byte < 0x80 && (isalnum(byte) || strchr("-._~", byte)))
            buffer_add_byte(out, byte);
        else
            buffer_format(out, "%%%02X", byte);
    }
}

// The id goes in the query, where no client or proxy takes ".." for a step.
static const char *location_of(Request *request, Text url, Text id)
{
    Buffer target = {0};
    buffer_format(&target, "%.*sapi/v1/claim?claim_id=", (int)url.size, url.at);
    add_escaped(&target, id);
    Text history = parameter_text(request, "history");
    buffer_add(&target, history.size ? TEXT("&history=") : TEXT(""));
    add_escaped(&target, history);
    const char *location = text_copy(&request->arena, buffer_text(&target)).at;
    buffer_free(&target);
    return location;
}

// The roster is a moment old, and may show this member serving what it has just given up.
static Whereabouts unserved_here(Whereabouts where)
{
    if (where.is_ours && where.is_served) {
        where.state = TEXT("taking over");
        where.is_served = false;
    }
    return where;
}

static void lead_elsewhere(Request *request, Text id, Whereabouts where)
{
    int status = HTTP_UNAVAILABLE;
    const char *advice = "; try again shortly";
    if (where.is_served && where.url.size) {
        status = HTTP_TEMPORARY_REDIRECT;
        advice = "";
        request->header = (Header){"Location", location_of(request, where.url, id)};
    } else if (where.is_served) {
        status = HTTP_MISDIRECTED;
        advice = ", which gives no address: set its cluster.url, or run `rbnsd explain` there";
    }
    request->particulars = value_new(&request->arena, VALUE_MAP);
    whereabouts_describe(&where, request->particulars);
    request_refuse(request, status, "claim %.*s is not served here: %s%s", TEXT_SHOWN(id),
                   whereabouts_sentence(&where, &request->arena), advice);
}

bool shard_of_claim(Request *request, Text id, Shard *shard)
{
    *shard = (Shard){-1, request->engine->store};
    if (!request->api->member)
        return true;
    const Value *roster = request_roster(request);
    if (!roster)
        return false;
    Whereabouts where = whereabouts_of_claim(roster, id);
    *shard = (Shard){where.partition, member_borrow(request->api->member, where.partition)};
    if (!shard->store)
        lead_elsewhere(request, id, unserved_here(where));
    return shard->store;
}

void shard_give_back(Request *request, Shard shard)
{
    if (shard.partition >= 0)
        member_give_back(request->api->member, shard.partition);
}

Shards shards_served(Request *request, Value *answer)
{
    Member *member = request->api->member;
    const Value *roster = member ? request_roster(request) : NULL;
    int partitions = roster_partitions(roster);
    Shards shards = {ARENA_NEW(&request->arena, Shard, (size_t)partitions + 1)};
    if (!member)
        shards.at[shards.count++] = (Shard){-1, request->engine->store};
    if (!roster)
        return shards;

    Value *coverage = value_add_map(answer, "coverage");
    Value *here = value_add_list(coverage, "here");
    Value *elsewhere = value_add_list(coverage, "elsewhere");
    Buffer numbers = {0};
    for (int i = 0; i < partitions; i++) {
        Store *store = member_borrow(member, i);
        if (store) {
            shards.at[shards.count++] = (Shard){i, store};
            value_add_integer(here, NULL, i);
            buffer_format(&numbers, "%s%d", numbers.size ? "," : "", i);
        } else {
            Whereabouts where = unserved_here(roster_find(roster, i));
            whereabouts_describe(&where, value_add_map(elsewhere, NULL));
        }
    }
    value_add_bool(coverage, "complete", !value_first(elsewhere));
    request->header =
        (Header){"X-Partitions", arena_format(&request->arena, "%s of %d",
                                              numbers.size ? buffer_string(&numbers) : "none", partitions)};
    buffer_free(&numbers);
    return shards;
}

static bool describe_owner(Request *request, const Value *roster, Text id, Value *answer)
{
    Whereabouts where = whereabouts_of_claim(roster, id);
    bool is_here = member_borrow(request->api->member, where.partition);
    if (is_here)
        member_give_back(request->api->member, where.partition);
    else
        where = unserved_here(where);
    whereabouts_describe(&where, answer);
    return is_here;
}

void answer_owner(Request *request)
{
    Text id = parameter_text(request, "claim_id");
    if (!id.size)
        request_refuse(request, HTTP_BAD_REQUEST, "claim_id is missing");
    const Value *roster = request->api->member ? request_roster(request) : NULL;
    Value *answer = value_new(&request->arena, VALUE_MAP);
    value_add_bool(answer, "here", !roster || describe_owner(request, roster, id, answer));
    request_answer_json(request, answer);
}

#include "verify_group.h"

#include "holdings.h"
#include "rbnsd/audit.h"

typedef struct {
    Holdings holdings;
    Arena *arena;
    Value *rows;     // one for each partition
    Value *findings; // the problems or the differences of all of them
    Value *audits;   // of those that were checked
    bool agrees;
} Review;

static Money sum_of(const Review *review, const char *path)
{
    Money sum = 0;
    VALUE_EACH (audit, review->audits) {
        const Value *figure = value_at_path(audit, text_of(path));
        sum += figure && figure->type == VALUE_INTEGER ? figure->integer : value_money(figure);
    }
    return sum;
}

static bool is_complete(const Review *review)
{
    return (int)value_count(review->audits) == review->holdings.partitions;
}

// The sum of a part would pass for the group's.
static void add_sum(const Review *review, Value *result, const char *name, ValueType type)
{
    if (!is_complete(review))
        value_add_null(result, name);
    else if (type == VALUE_MONEY)
        value_add_money(result, name, sum_of(review, name));
    else
        value_add_integer(result, name, (int64_t)sum_of(review, name));
}

static void copy_fields(Value *row, const Value *audit, const char *names)
{
    Text rest = text_of(names);
    for (Text name; text_split(&rest, ',', &name);) {
        const Value *field = value_at_path(audit, name);
        value_link(row, name, field ? value_copy(field, row->arena) : value_new(row->arena, VALUE_NULL));
    }
}

static void take_findings(Review *review, const Value *audit, const char *place)
{
    review->agrees &= value_get(audit, "agrees")->boolean;
    const Value *problems = value_get(audit, "problems");
    VALUE_EACH (finding, problems ? problems : value_get(audit, "differences")) {
        Value *copy = value_copy(finding, review->arena);
        value_add_string(copy, "store", place);
        value_attach(review->findings, NULL, copy);
    }
}

// `audit` is NULL if the partition was not checked.
static void add_row(Review *review, int partition, Value *audit, const char *fields)
{
    Whereabouts where = roster_find(review->holdings.roster, partition);
    Value *row = value_add_map(review->rows, NULL);
    value_add_integer(row, "partition", partition);
    if (where.owner.size)
        value_add_text(row, "owner", text_copy(review->arena, where.owner));
    else
        value_add_null(row, "owner");
    const char *unchecked = review->holdings.shards[partition] ? "not in the copy here" : "held elsewhere";
    const char *checked = audit && value_get(audit, "agrees")->boolean ? "agrees" : "disagrees";
    value_add_string(row, "outcome", audit ? checked : unchecked);
    copy_fields(row, audit, fields);
    if (!audit)
        return;
    take_findings(review, audit, arena_format(review->arena, "partition %d", partition));
    value_attach(review->audits, NULL, audit);
}

static Value *start_result(const Review *review)
{
    Value *result = value_new(review->arena, VALUE_MAP);
    value_add_bool(result, "agrees", review->agrees);
    value_add_bool(result, "complete", is_complete(review));
    return result;
}

static Value *end_result(const Review *review, Value *result, const char *findings)
{
    value_attach(result, "partitions", review->rows);
    value_attach(result, findings, review->findings);
    Value *warnings = value_add_list(result, "warnings");
    if (!is_complete(review))
        value_add_format(
            warnings, NULL,
            "this covers %zu of the group's %d partitions; run it on the other owners too, or on "
            "a member with cluster.standby",
            value_count(review->audits), review->holdings.partitions);
    return result;
}

static bool serves_all(const Review *review)
{
    bool all = true;
    for (int i = 0; i < review->holdings.partitions; i++) {
        Whereabouts where = roster_find(review->holdings.roster, i);
        all &= where.is_ours && where.is_served;
    }
    return all;
}

static Value *check_stores(Review *review, const Settings *settings, Error *error)
{
    const Value *head = audit_head(review->holdings.head, review->arena, error);
    if (!head)
        return NULL;
    take_findings(review, head, "head");
    for (int i = 0; i < review->holdings.partitions; i++) {
        Store *shard = review->holdings.shards[i];
        Value *audit = shard ? audit_store(shard, settings, review->arena, error) : NULL;
        if (shard && !audit)
            return NULL;
        add_row(review, i, audit, "claims, events, valuations, paid, recovered");
    }
    Value *result = start_result(review);
    add_sum(review, result, "claims", VALUE_INTEGER);
    add_sum(review, result, "events", VALUE_INTEGER);
    copy_fields(result, head, "valuations");
    add_sum(review, result, "paid", VALUE_MONEY);
    add_sum(review, result, "recovered", VALUE_MONEY);
    end_result(review, result, "problems");
    if (is_complete(review) && !serves_all(review))
        value_add_string((Value *)value_get(result, "warnings"), NULL,
                         "the sums include partitions that this member does not serve, whose copies may lag");
    return result;
}

static bool prove_partition(Review *review, int partition, const ValuationRecord *whole, Error *error)
{
    Store *shard = review->holdings.shards[partition];
    ValuationRecord part;
    Error absence = {0};
    bool has_it =
        shard && audit_find_valuation(shard, whole->as_of, whole->revision, review->arena, &part, &absence);
    if (absence.kind == ERROR_FAILURE) {
        *error = absence;
        return false;
    }
    Value *audit =
        has_it ? audit_valuation(shard, whole->as_of, whole->revision, review->arena, error) : NULL;
    if (has_it && !audit)
        return false;
    if (has_it && !text_equal(part.model_id, whole->model_id))
        ((Value *)value_get(audit, "agrees"))->boolean = false;
    add_row(review, partition, audit, "events, claims, published, reserve");
    return true;
}

static bool parts_make_whole(const Review *review, const Value *report)
{
    return sum_of(review, "claims") == (Money)value_real(value_get(report, "claims")) &&
           sum_of(review, "paid") == value_money(value_get(report, "paid")) &&
           sum_of(review, "recovered") == value_money(value_get(report, "recovered")) &&
           sum_of(review, "case_reserve") == value_money(value_get(report, "case_reserve")) &&
           sum_of(review, "reserve") == value_money(value_get(report, "reserve"));
}

static Value *prove_valuation(Review *review, Day as_of, int revision, Error *error)
{
    ValuationRecord whole;
    bool ok = audit_find_valuation(review->holdings.head, as_of, revision, review->arena, &whole, error);
    for (int i = 0; ok && i < review->holdings.partitions; i++)
        ok = prove_partition(review, i, &whole, error);
    if (ok && !value_first(review->audits))
        ok =
            fail_input(error,
                       "this member holds no part of the valuation of %s; run this on the owners that `rbnsd "
                       "status` lists, or on a member with cluster.standby",
                       day_text(as_of).at);
    if (!ok)
        return NULL;
    review->agrees &= !is_complete(review) || parts_make_whole(review, whole.report);
    Value *result = start_result(review);
    value_add_day(result, "as_of", whole.as_of);
    value_add_integer(result, "revision", whole.revision);
    value_add_text(result, "model", whole.model_id);
    add_sum(review, result, "events", VALUE_INTEGER);
    add_sum(review, result, "claims", VALUE_INTEGER);
    value_add_money(result, "published", value_money(value_get(whole.report, "reserve")));
    add_sum(review, result, "reserve", VALUE_MONEY);
    value_add_integer(result, "differ_by_redaction", (int64_t)sum_of(review, "differ_by_redaction"));
    value_add_integer(result, "differ_otherwise", (int64_t)sum_of(review, "differ_otherwise"));
    return end_result(review, result, "differences");
}

Value *verify_member(Call *call, Day as_of, int revision, Error *error)
{
    Review review = {.arena = &call->arena, .agrees = true};
    review.rows = value_new(review.arena, VALUE_LIST);
    review.findings = value_new(review.arena, VALUE_LIST);
    review.audits = value_new(review.arena, VALUE_LIST);
    Value *result = NULL;
    if (holdings_open(&review.holdings, call, error))
        result = as_of == DAY_NONE ? check_stores(&review, call->settings, error)
                                   : prove_valuation(&review, as_of, revision, error);
    holdings_close(&review.holdings);
    return result;
}

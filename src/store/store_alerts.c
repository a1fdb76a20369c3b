#include "rbnsd/store_alerts.h"

// Stored ahead of an alert, so that a search decodes only those that it returns.
typedef struct {
    uint64_t claim;
    Text rule, severity, scope, segment, as_of;
} Heading;

static void archive_heading(Archive *archive, Heading *heading)
{
    archive_u64(archive, &heading->claim);
    archive_text(archive, &heading->rule);
    archive_text(archive, &heading->severity);
    archive_text(archive, &heading->scope);
    archive_text(archive, &heading->segment);
    archive_text(archive, &heading->as_of);
}

static Heading read_heading(Transaction *transaction, Text bytes)
{
    Heading heading = {0};
    Archive archive = archive_loading(bytes, NULL);
    archive_heading(&archive, &heading);
    if (archive.damaged)
        transaction_damaged(transaction, TABLE_ALERTS);
    return heading;
}

static Value *read_alert(Transaction *transaction, Text bytes, Arena *arena)
{
    Value *alert = NULL;
    Archive archive = archive_loading(bytes, arena);
    archive_heading(&archive, &(Heading){0});
    value_archive(&archive, &alert);
    if (archive.damaged)
        transaction_damaged(transaction, TABLE_ALERTS);
    return archive.damaged ? value_new(arena, VALUE_MAP) : alert;
}

static Value *get_alert(Transaction *transaction, uint64_t number, Arena *arena)
{
    Text bytes = {0};
    if (!transaction_get(transaction, TABLE_ALERTS, KEY(number), &bytes))
        transaction_damaged(transaction, TABLE_CLAIM_ALERTS);
    return read_alert(transaction, bytes, arena);
}

static void put_alert(Transaction *transaction, uint64_t number, uint64_t claim, Value *alert)
{
    Heading heading = {claim,
                       value_text(value_get(alert, "rule")),
                       value_text(value_get(alert, "severity")),
                       value_text(value_get(alert, "scope")),
                       value_text(value_get(alert, "segment")),
                       value_text(value_get(alert, "as_of"))};
    Buffer bytes = {0};
    Archive archive = archive_saving(&bytes);
    archive_heading(&archive, &heading);
    value_archive(&archive, &alert);
    transaction_put(transaction, TABLE_ALERTS, KEY(number), buffer_text(&bytes));
    buffer_free(&bytes);
}

static int gravity(Text severity)
{
    return text_is(severity, "critical") ? 2 : text_is(severity, "warning");
}

static bool passes(Text wanted, Text found)
{
    return !wanted.size || text_equal(wanted, found);
}

static bool matches(const AlertQuery *query, Heading heading)
{
    return passes(query->rule, heading.rule) && passes(query->scope, heading.scope) &&
           passes(query->segment, heading.segment) && gravity(heading.severity) >= gravity(query->severity) &&
           text_compare(heading.as_of, query->since) >= 0;
}

size_t stored_alerts_find(Transaction *transaction, const AlertQuery *query, Value *list)
{
    size_t found = 0;
    Row row;
    for (bool more = cursor_before(transaction, TABLE_ALERTS, TEXT(""), &row); more;
         more = cursor_previous(transaction, TABLE_ALERTS, &row)) {
        if (!matches(query, read_heading(transaction, row.value)))
            continue;
        if (found >= query->offset && found - query->offset < query->limit)
            value_attach(list, NULL, read_alert(transaction, row.value, list->arena));
        found++;
    }
    return found;
}

// Steps `*number` back to the claim's alert before it.
static bool find_earlier(Transaction *transaction, uint64_t claim, uint64_t *number)
{
    Row row;
    if (!cursor_before(transaction, TABLE_CLAIM_ALERTS, KEY_PAIR(claim, *number), &row))
        return false;
    *number = key_number(row.key, 1);
    return key_number(row.key, 0) == claim;
}

void stored_alerts_of_claim(Transaction *transaction, uint64_t claim, size_t limit, Value *list)
{
    for (uint64_t number = UINT64_MAX; limit > 0 && find_earlier(transaction, claim, &number); limit--)
        value_attach(list, NULL, get_alert(transaction, number, list->arena));
}

uint64_t stored_alerts_raised(Transaction *transaction)
{
    Row row;
    return cursor_before(transaction, TABLE_ALERTS, TEXT(""), &row) ? key_number(row.key, 0) : 0;
}

void stored_alert_add(Transaction *transaction, uint64_t claim, Value *alert, size_t most)
{
    uint64_t number = stored_alerts_raised(transaction) + 1;
    put_alert(transaction, number, claim, alert);
    if (claim != ALERT_NO_CLAIM)
        transaction_put(transaction, TABLE_CLAIM_ALERTS, KEY_PAIR(claim, number), TEXT(""));

    Row oldest;
    while (transaction_count(transaction, TABLE_ALERTS) > most &&
           cursor_from(transaction, TABLE_ALERTS, TEXT(""), &oldest)) {
        number = key_number(oldest.key, 0);
        claim = read_heading(transaction, oldest.value).claim;
        transaction_delete(transaction, TABLE_CLAIM_ALERTS, KEY_PAIR(claim, number));
        transaction_delete(transaction, TABLE_ALERTS, KEY(number));
    }
}

static Value *without_attributes(const Value *alert, Arena *arena)
{
    Value *cleared = value_new(arena, VALUE_MAP);
    VALUE_EACH (field, alert) {
        if (text_is(field->key, "segment")) {
            value_add_null(cleared, "segment");
        } else if (text_is(field->key, "reasons")) {
            Value *reasons = value_add_list(cleared, "reasons");
            VALUE_EACH (reason, field)
                if (!text_is(value_text(value_get(reason, "kind")), "attribute"))
                    value_attach(reasons, NULL, value_copy(reason, arena));
        } else {
            value_attach(cleared, text_copy(arena, field->key).at, value_copy(field, arena));
        }
    }
    return cleared;
}

void stored_alerts_redact(Transaction *transaction, uint64_t claim)
{
    Arena arena = {0};
    for (uint64_t number = UINT64_MAX; find_earlier(transaction, claim, &number); arena_reset(&arena))
        put_alert(transaction, number, claim,
                  without_attributes(get_alert(transaction, number, &arena), &arena));
    arena_free(&arena);
}

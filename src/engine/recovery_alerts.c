#include "recovery.h"

#include "rbnsd/codec.h"

static Text key_of(const Value *alert, Arena *arena)
{
    return text_of(arena_format(arena, "alert/%.*s", TEXT_SHOWN(value_text(value_get(alert, "alert_id")))));
}

static bool is_of_a_claim(const Value *alert)
{
    return value_text(value_get(alert, "claim_id")).size;
}

static bool note_alert(void *keys, const Message *message, Error *error)
{
    Arena arena = {0};
    const Value *alert = codec_decode(message->payload, &arena, error);
    if (alert && !is_of_a_claim(alert))
        (void)dictionary_add(keys, key_of(alert, &arena));
    arena_free(&arena);
    return true;
}

bool recover_alerts(Engine *engine, TopicSource source, Error *error)
{
    Dictionary seen = {0};
    Work work;
    bool ok = source.read(source.context, STREAM_ALERTS, NULL, NULL, 0, note_alert, &seen, error) &&
              work_begin(engine, &work, error);
    for (size_t i = 0; ok && i < seen.keys.count; i++)
        transaction_put(&work.transaction, TABLE_META, seen.keys.at[i], TEXT(""));
    dictionary_free(&seen);
    return ok && work_commit(&work, error);
}

bool recovery_has_seen_alert(Work *work, const Value *alert)
{
    return !is_of_a_claim(alert) &&
           transaction_get(&work->transaction, TABLE_META, key_of(alert, &work->scratch), &(Text){0});
}

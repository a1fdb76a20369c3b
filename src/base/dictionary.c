#include "rbnsd/dictionary.h"

#include <assert.h>

// Open addressing. A slot holds 32 bits of the key's hash above its number plus one; 0 is empty.

static uint32_t hash_of(Text key)
{
    return (uint32_t)text_hash(key, 0);
}

static size_t number_in(uint64_t slot)
{
    return (size_t)(uint32_t)slot - 1;
}

static uint64_t *slot_for(const Dictionary *dictionary, Text key, uint32_t hash)
{
    for (size_t at = hash;; at++) {
        uint64_t *slot = &dictionary->slots[at & (dictionary->slot_count - 1)];
        if (!*slot || (*slot >> 32 == hash && text_equal(dictionary->keys.at[number_in(*slot)], key)))
            return slot;
    }
}

static void grow(Dictionary *dictionary)
{
    size_t count = MAX(16, 2 * dictionary->slot_count);
    uint64_t *slots = NEW(uint64_t, count);
    for (size_t i = 0; i < dictionary->slot_count; i++) {
        if (!dictionary->slots[i])
            continue;
        size_t at = dictionary->slots[i] >> 32;
        while (slots[at & (count - 1)])
            at++;
        slots[at & (count - 1)] = dictionary->slots[i];
    }
    free(dictionary->slots);
    dictionary->slots = slots;
    dictionary->slot_count = count;
}

size_t dictionary_find(const Dictionary *dictionary, Text key)
{
    return dictionary->slots ? number_in(*slot_for(dictionary, key, hash_of(key))) : DICTIONARY_ABSENT;
}

size_t dictionary_add(Dictionary *dictionary, Text key)
{
    if (2 * dictionary->keys.count >= dictionary->slot_count)
        grow(dictionary);
    uint32_t hash = hash_of(key);
    uint64_t *slot = slot_for(dictionary, key, hash);
    if (!*slot) {
        assert(dictionary->keys.count < UINT32_MAX);
        LIST_ADD(&dictionary->keys, text_copy(&dictionary->arena, key));
        *slot = (uint64_t)hash << 32 | dictionary->keys.count;
    }
    return number_in(*slot);
}

void dictionary_prefetch(const Dictionary *dictionary, const Text *keys, size_t count, size_t *likely)
{
    size_t mask = dictionary->slot_count - 1;
    for (size_t i = 0; i < count; i++) {
        likely[i] = dictionary->slots ? hash_of(keys[i]) : DICTIONARY_ABSENT;
        if (dictionary->slots)
            __builtin_prefetch(&dictionary->slots[likely[i] & mask]);
    }
    for (size_t i = 0; dictionary->slots && i < count; i++) {
        size_t at = likely[i];
        while (dictionary->slots[at & mask] && dictionary->slots[at & mask] >> 32 != likely[i])
            at++;
        likely[i] = number_in(dictionary->slots[at & mask]);
        if (likely[i] != DICTIONARY_ABSENT)
            __builtin_prefetch(&dictionary->keys.at[likely[i]]);
    }
    for (size_t i = 0; i < count; i++)
        if (likely[i] != DICTIONARY_ABSENT)
            __builtin_prefetch(dictionary->keys.at[likely[i]].at);
}

void dictionary_clear(Dictionary *dictionary)
{
    // A table sized for one large round would be slow to wipe after every small one.
    if (dictionary->slot_count > 64 + 8 * dictionary->keys.count) {
        dictionary_free(dictionary);
    } else if (dictionary->slots) {
        memset(dictionary->slots, 0, dictionary->slot_count * sizeof *dictionary->slots);
        dictionary->keys.count = 0;
        arena_reset(&dictionary->arena);
    }
}

void dictionary_free(Dictionary *dictionary)
{
    free(dictionary->keys.at);
    free(dictionary->slots);
    arena_free(&dictionary->arena);
    *dictionary = (Dictionary){0};
}

#include "rbnsd/training.h"

#include "rbnsd/parallel.h"

#include <assert.h>

// Most ids differ in their first bytes, which then spare a visit to the rest.
typedef struct {
    uint64_t start;
    const SampleClaim *claim;
} SortKey;

static int id_order(const void *left, const void *right)
{
    const SortKey *a = left;
    const SortKey *b = right;
    return a->start != b->start ? COMPARE(a->start, b->start) : text_compare(a->claim->id, b->claim->id);
}

static SortKey *sort_by_id(const Training *training)
{
    SortKey *keys = NEW(SortKey, training->count);
    for (size_t i = 0; i < training->count; i++) {
        Text id = training->claims[i].id;
        keys[i].claim = &training->claims[i];
        for (size_t at = 0; at < sizeof keys[i].start; at++)
            keys[i].start = keys[i].start << 8 | (at < id.size ? (unsigned char)id.at[at] : 0);
    }
    SORT(keys, training->count, id_order);
    return keys;
}

typedef struct {
    const SortKey *keys;
    SampleClaim *packed;
} Packing;

static void pack_range(void *context, size_t first, size_t end, Arena *arena)
{
    enum { CLAIMS_AHEAD = 8 };
    const Packing *packing = context;
    for (size_t i = first; i < end; i++)
        packing->packed[i] = *packing->keys[i].claim;
    for (SampleClaim *claim = packing->packed + first; claim < packing->packed + end; claim++) {
        if (packing->packed + end - claim > CLAIMS_AHEAD) {
            __builtin_prefetch(claim[CLAIMS_AHEAD].id.at);
            memory_prefetch(claim[CLAIMS_AHEAD].history.at, claim[CLAIMS_AHEAD].history.size);
        }
        claim->id = text_copy(arena, claim->id);
        claim->history = text_copy(arena, claim->history);
    }
}

void training_pack(Training *training)
{
    SortKey *keys = sort_by_id(training);
    Packing packing = {keys, NEW(SampleClaim, training->count)};
    parallel_ranges_into(&training->arena, training->basis->settings->model.threads, training->count,
                         pack_range, &packing);
    free(keys);
    free(training->claims);
    training->claims = packing.packed;
}

void training_open(const Training *training, size_t index, Claim *claim)
{
    const SampleClaim *sampled = &training->claims[index];
    if (index + 2 < training->count)
        memory_prefetch(sampled[2].history.at, sampled[2].history.size);
    bool whole = claim_open(claim, sampled->id, sampled->history, DAY_LAST,
                            training->basis->settings->model.categories);
    assert(whole); // it was read when it was sampled
}

void training_free(Training *training)
{
    if (!training)
        return;
    arena_free(&training->arena);
    free(training->claims);
    experience_free(&training->experience);
    free(training);
}

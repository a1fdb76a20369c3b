// The sample is a priority sample (Duffield, Lund and Thorup, 2007). A claim's priority depends on that claim
// alone, so the sample is the same in any order, and samples of parts merge into the sample of the whole.
#include "rbnsd/training.h"

#include "rbnsd/random.h"

#include <assert.h>
#include <math.h>

typedef struct {
    double priority;
    double importance;
    Text id; // one allocation, with the history after it
    Text history;
} Candidate;

typedef struct {
    Training *training;
    bool with_future;
    LIST(Candidate) heap; // the lowest priority first; one more than the sample, which sets the threshold
    size_t room;
    Buffer scratch;
} Gathering;

static bool ranks_below(const Candidate *a, const Candidate *b)
{
    return a->priority != b->priority ? a->priority < b->priority : text_compare(a->id, b->id) < 0;
}

static void sift_down(Candidate *heap, size_t count, size_t at)
{
    for (size_t child; (child = 2 * at + 1) < count; at = child) {
        child += child + 1 < count && ranks_below(&heap[child + 1], &heap[child]);
        if (!ranks_below(&heap[child], &heap[at]))
            break;
        Candidate parent = heap[at];
        heap[at] = heap[child];
        heap[child] = parent;
    }
}

static double importance_of(const Position *position)
{
    static const double open_factor = 4;
    double size = fabs(money_units(position->paid)) + fabs(money_units(position->case_reserve));
    return (position->closed ? 1 : open_factor) * sqrt(sqrt(100 + size));
}

static void keep(Gathering *gathering, Candidate candidate)
{
    char *bytes = NEW(char, candidate.id.size + candidate.history.size);
    candidate.history.at = memcpy(bytes + candidate.id.size, candidate.history.at, candidate.history.size);
    candidate.id.at = memcpy(bytes, candidate.id.at, candidate.id.size);
    if (gathering->heap.count == gathering->room) {
        free((char *)gathering->heap.at[0].id.at);
        gathering->heap.at[0] = candidate;
        sift_down(gathering->heap.at, gathering->room, 0);
        return;
    }
    LIST_ADD(&gathering->heap, candidate);
    if (gathering->heap.count == gathering->room)
        for (size_t i = gathering->room; i-- > 0;)
            sift_down(gathering->heap.at, gathering->room, i);
}

static bool consider(void *context, Claim *claim, ClaimRecord record, Error *error)
{
    (void)error;
    Gathering *gathering = context;
    const Basis *basis = gathering->training->basis;
    const Position *position = claim_at(claim, basis->as_of);
    if (!position->known)
        return true;
    experience_add(&gathering->training->experience, position);

    Random random = random_stream((uint64_t)basis->settings->model.seed, text_hash(record.id, 0));
    Candidate candidate = {0, importance_of(position), record.id, record.history};
    candidate.priority = candidate.importance / random_uniform(&random);
    if (gathering->heap.count == gathering->room && ranks_below(&candidate, &gathering->heap.at[0]))
        return true;
    if (!gathering->with_future && claim->last_day > basis->as_of) {
        gathering->scratch.size = 0;
        history_copy_up_to_day(record.history, basis->as_of, &gathering->scratch);
        candidate.history = buffer_text(&gathering->scratch);
    }
    keep(gathering, candidate);
    return true;
}

// Methods read the sample many times over, in this order.
static void pack(Training *training)
{
    for (SampleClaim *claim = training->claims; claim < training->claims + training->count; claim++) {
        char *scattered = (char *)claim->id.at;
        claim->id = text_copy(&training->arena, claim->id);
        claim->history = text_copy(&training->arena, claim->history);
        free(scattered);
    }
}

Training *training_gather(Portfolio *portfolio, const Basis *basis, bool with_future, Error *error)
{
    Training *training = NEW(Training, 1);
    training->basis = basis;
    const ModelSettings *settings = &basis->settings->model;
    Gathering gathering = {training, with_future, .room = (size_t)settings->sample_claims + 1};
    bool ok =
        portfolio_read(portfolio, DAY_LAST, settings->categories, "sampling", consider, &gathering, error);

    bool thinned = gathering.heap.count == gathering.room;
    double threshold = thinned ? gathering.heap.at[0].priority : 0;
    if (thinned)
        free((char *)gathering.heap.at[0].id.at);
    training->claims = NEW(SampleClaim, gathering.heap.count);
    for (size_t i = thinned; i < gathering.heap.count; i++) {
        Candidate kept = gathering.heap.at[i];
        training->claims[training->count++] =
            (SampleClaim){kept.id, kept.history, fmax(1, threshold / kept.importance)};
    }
    SORT(training->claims, training->count, text_order); // the id comes first
    pack(training);
    free(gathering.heap.at);
    buffer_free(&gathering.scratch);
    if (!ok)
        training_free(training);
    return ok ? training : NULL;
}

void training_open(const Training *training, size_t index, Claim *claim)
{
    const SampleClaim *sampled = &training->claims[index];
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

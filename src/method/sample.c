// The sample is a priority sample (Duffield, Lund and Thorup, 2007). A claim's priority depends on that claim
// alone, so the sample is the same in any order, and samples of parts merge into the sample of the whole.
#include "rbnsd/training.h"

#include "rbnsd/parallel.h"
#include "rbnsd/random.h"

#include <math.h>

typedef struct {
    double priority;
    double importance;
    Text id, history;
    char *copy; // of both; NULL while they are borrowed
} Candidate;

struct Sample {
    const Basis *basis;
    bool with_future;
    bool may_borrow;      // the records that it reads will outlast it
    LIST(Candidate) heap; // the lowest priority first; one more than the sample, which sets the threshold
    size_t room;
    double highest_lost; // the highest priority that a part with less room than the whole has dropped, or 0
    Experience experience;
    Buffer scratch;
};

static size_t room_of_whole(const Sample *sample)
{
    return (size_t)sample->basis->settings->model.sample_claims + 1;
}

Sample *sample_new(const Basis *basis, bool with_future, size_t most_claims)
{
    Sample *sample = NEW(Sample, 1);
    *sample = (Sample){basis, with_future, .room = most_claims + 1};
    return sample;
}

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

static void note_dropped(Sample *sample, const Candidate *candidate)
{
    if (sample->room < room_of_whole(sample))
        sample->highest_lost = fmax(sample->highest_lost, candidate->priority);
}

static bool admits(Sample *sample, const Candidate *candidate)
{
    if (sample->heap.count < sample->room || !ranks_below(candidate, &sample->heap.at[0]))
        return true;
    note_dropped(sample, candidate);
    return false;
}

static Candidate copy_of(Candidate candidate)
{
    char *bytes = candidate.copy = memory_resize(NULL, candidate.id.size + candidate.history.size, 1);
    candidate.history.at = memcpy(bytes + candidate.id.size, candidate.history.at, candidate.history.size);
    candidate.id.at = memcpy(bytes, candidate.id.at, candidate.id.size);
    return candidate;
}

static void keep(Sample *sample, Candidate candidate)
{
    if (sample->heap.count == sample->room) {
        note_dropped(sample, &sample->heap.at[0]);
        free(sample->heap.at[0].copy);
        sample->heap.at[0] = candidate;
        sift_down(sample->heap.at, sample->room, 0);
        return;
    }
    LIST_ADD(&sample->heap, candidate);
    if (sample->heap.count == sample->room)
        for (size_t i = sample->room; i-- > 0;)
            sift_down(sample->heap.at, sample->room, i);
}

static bool consider(void *context, Claim *claim, ClaimRecord record, Error *error)
{
    (void)error;
    Sample *sample = context;
    const Basis *basis = sample->basis;
    const Position *position = claim_at(claim, basis->as_of);
    if (!position->known)
        return true;
    experience_add(&sample->experience, position);

    Random random = random_stream((uint64_t)basis->settings->model.seed, text_hash(record.id, 0));
    Candidate candidate = {0, importance_of(position), record.id, record.history};
    candidate.priority = candidate.importance / random_uniform(&random);
    if (!admits(sample, &candidate))
        return true;
    bool is_cut = !sample->with_future && claim->last_day > basis->as_of;
    if (is_cut) {
        sample->scratch.size = 0;
        history_copy_up_to_day(record.history, basis->as_of, &sample->scratch);
        candidate.history = buffer_text(&sample->scratch);
    }
    keep(sample, sample->may_borrow && !is_cut ? candidate : copy_of(candidate));
    return true;
}

bool sample_read(Sample *sample, Portfolio *portfolio, Error *error)
{
    return portfolio_read(portfolio, DAY_LAST, sample->basis->settings->model.categories, "sampling",
                          consider, sample, error);
}

static uint64_t subject_of(const Sample *sample)
{
    const ModelSettings *settings = &sample->basis->settings->model;
    Buffer words = {0};
    buffer_format(&words, "sample %d %d %zu %s", sample->basis->as_of, sample->with_future,
                  room_of_whole(sample), settings->categories);
    uint64_t subject = text_hash(buffer_text(&words), (uint64_t)settings->seed);
    buffer_free(&words);
    return subject;
}

static void archive_candidate(Archive *archive, Candidate *candidate)
{
    archive_real(archive, &candidate->priority);
    archive_real(archive, &candidate->importance);
    archive_text(archive, &candidate->id);
    archive_text(archive, &candidate->history);
}

void sample_save(const Sample *sample, Buffer *out)
{
    size_t start = out->size;
    Archive archive = archive_saving(out);
    experience_save(&sample->experience, &archive);
    archive_real(&archive, &(double){sample->highest_lost});
    for (size_t i = 0; i < sample->heap.count; i++)
        archive_candidate(&archive, &sample->heap.at[i]);
    archive_seal(&archive, start, subject_of(sample));
}

bool sample_add_part(Sample *sample, Text saved, Error *error)
{
    Archive archive = archive_unsealing(saved, subject_of(sample));
    experience_add_saved(&sample->experience, &archive);
    double highest_lost = 0;
    archive_real(&archive, &highest_lost);
    sample->highest_lost = fmax(sample->highest_lost, highest_lost);
    while (archive.in.size) {
        Candidate candidate;
        archive_candidate(&archive, &candidate);
        if (!archive.damaged && admits(sample, &candidate))
            keep(sample, copy_of(candidate));
    }
    return !archive.damaged ||
           fail(error, "a part of the sample is damaged, or is of another date or other model settings");
}

bool sample_is_exact(const Sample *sample)
{
    return sample->highest_lost == 0 || (sample->heap.count == room_of_whole(sample) &&
                                         sample->highest_lost < sample->heap.at[0].priority);
}

Training *sample_finish(Sample *sample)
{
    Training *training = NEW(Training, 1);
    *training =
        (Training){sample->basis, NEW(SampleClaim, sample->heap.count), .experience = sample->experience};
    sample->experience = (Experience){0};
    bool thinned = sample->heap.count == sample->room;
    double threshold = thinned ? sample->heap.at[0].priority : 0;
    for (size_t i = thinned; i < sample->heap.count; i++) {
        Candidate kept = sample->heap.at[i];
        training->claims[training->count++] =
            (SampleClaim){kept.id, kept.history, fmax(1, threshold / kept.importance)};
    }
    training_pack(training);
    sample_free(sample);
    return training;
}

void sample_free(Sample *sample)
{
    if (!sample)
        return;
    for (size_t i = 0; i < sample->heap.count; i++)
        free(sample->heap.at[i].copy);
    free(sample->heap.at);
    experience_free(&sample->experience);
    buffer_free(&sample->scratch);
    free(sample);
}

typedef struct {
    Portfolio *portfolio;
    Sample **parts;
    size_t count;
} Gathering;

static bool gather_part(void *context, size_t index, Error *error)
{
    const Gathering *gathering = context;
    Sample part = *gathering->parts[index]; // on this thread's stack, far from the others
    bool ok = portfolio_read_part(gathering->portfolio, (PortfolioPart){index, gathering->count}, DAY_LAST,
                                  part.basis->settings->model.categories, "sampling", consider, &part, error);
    *gathering->parts[index] = part;
    return ok;
}

// Frees the part.
static void absorb(Sample *sample, Sample *part)
{
    part->scratch.size = 0;
    experience_save(&part->experience, &(Archive){.out = &part->scratch});
    experience_add_saved(&sample->experience, &(Archive){.in = buffer_text(&part->scratch)});
    for (Candidate *candidate = part->heap.at; part->heap.count; candidate++, part->heap.count--)
        if (admits(sample, candidate))
            keep(sample, *candidate);
        else
            free(candidate->copy);
    sample_free(part);
}

Training *training_gather(Portfolio *portfolio, const Basis *basis, bool with_future, Error *error)
{
    const ModelSettings *settings = &basis->settings->model;
    size_t count = portfolio_parts(portfolio, settings->threads);
    Gathering gathering = {portfolio, NEW(Sample *, count), count};
    for (size_t i = 0; i < count; i++) {
        gathering.parts[i] = sample_new(basis, with_future, (size_t)settings->sample_claims);
        gathering.parts[i]->may_borrow = portfolio->scan_part;
    }
    bool ok = parallel_run(settings->threads, count, gather_part, &gathering, error);
    Sample *whole = gathering.parts[0];
    for (size_t i = 1; i < count; i++)
        absorb(whole, gathering.parts[i]);
    free(gathering.parts);
    if (ok)
        return sample_finish(whole);
    sample_free(whole);
    return NULL;
}

#include "segments.h"

#include "segment_keys.h"

#include "rbnsd/valuation.h"

#include <math.h>

enum { MOST_NAMED = MOST_SEGMENTS - 1 };

void totals_add(Totals *totals, const Totals *more)
{
    totals->claims += more->claims;
    totals->open_claims += more->open_claims;
    totals->closures += more->closures;
    totals->paid += more->paid;
    totals->recovered += more->recovered;
    totals->case_reserve += more->case_reserve;
    totals->reserve += more->reserve;
    totals->open_reserve += more->open_reserve;
    totals->discounted += more->discounted;
    totals->first_quarter += more->first_quarter;
}

void totals_merge(Archive *archive, Totals *totals)
{
    archive_sum_i64(archive, &totals->claims);
    archive_sum_i64(archive, &totals->open_claims);
    archive_sum_i64(archive, &totals->closures);
    archive_sum_money(archive, &totals->paid);
    archive_sum_money(archive, &totals->recovered);
    archive_sum_money(archive, &totals->case_reserve);
    archive_sum_money(archive, &totals->reserve);
    archive_sum_money(archive, &totals->open_reserve);
    archive_sum_money(archive, &totals->discounted);
    archive_sum_money(archive, &totals->first_quarter);
}

static Text name_of(Segments *segments, const Position *position)
{
    segments->name.size = 0;
    segment_name(segments->settings, position, &segments->name);
    return buffer_text(&segments->name);
}

// Where the name is, or would go.
static bool locate(const Segments *segments, Text name, size_t *place)
{
    size_t end = segments->named;
    for (*place = 0; *place < end;) {
        size_t middle = (*place + end) / 2;
        if (text_compare_natural(segments->at[middle].name, name) < 0)
            *place = middle + 1;
        else
            end = middle;
    }
    return *place < segments->named && text_equal(segments->at[*place].name, name);
}

static void insert(Segments *segments, size_t place, Text name, bool sampled)
{
    Segment *at = &segments->at[place];
    memmove(at + 1, at, (segments->named++ - place) * sizeof *at);
    *at = (Segment){{memcpy(NEW(char, name.size), name.at, name.size), name.size}, sampled};
}

typedef struct {
    Text name;
    double reserve, claims;
} Candidate;

static int larger_first(const void *left, const void *right)
{
    const Candidate *a = left;
    const Candidate *b = right;
    if (fabs(a->reserve) != fabs(b->reserve))
        return COMPARE(fabs(b->reserve), fabs(a->reserve));
    return a->claims != b->claims ? COMPARE(b->claims, a->claims) : text_compare(a->name, b->name);
}

// Reserves are wanted only if there is a choice to make.
static void admit_largest(Segments *segments, const Training *training, const Model *model,
                          const Dictionary *names)
{
    Candidate *candidates = NEW(Candidate, names->keys.count);
    for (size_t i = 0; i < names->keys.count; i++)
        candidates[i].name = names->keys.at[i];
    Claim claim = {0};
    for (size_t i = 0; names->keys.count > MOST_NAMED && i < training->count; i++) {
        training_open(training, i, &claim);
        const Position *position = claim_at(&claim, training->basis->as_of);
        Candidate *candidate = &candidates[dictionary_find(names, name_of(segments, position))];
        candidate->reserve += training->claims[i].weight * money_units(model_reserve(model, position));
        candidate->claims += training->claims[i].weight;
    }
    claim_free(&claim);
    SORT(candidates, names->keys.count, larger_first);
    for (size_t i = 0, place = 0; i < MIN(names->keys.count, MOST_NAMED); i++)
        if (!locate(segments, candidates[i].name, &place))
            insert(segments, place, candidates[i].name, true);
    free(candidates);
}

void segments_start(Segments *segments, const Training *training, const Model *model, Value *warnings)
{
    segments->settings = training->basis->settings;
    Dictionary names = {0};
    KnownKeys known = {0};
    Claim claim = {0};
    for (size_t i = 0; i < training->count; i++) {
        training_open(training, i, &claim);
        const Position *position = claim_at(&claim, training->basis->as_of);
        (void)dictionary_add(&names, name_of(segments, position));
        known_keys_add(&known, segments->settings, position);
    }
    claim_free(&claim);
    known_keys_finish(&known, segments->settings, warnings);
    admit_largest(segments, training, model, &names);
    dictionary_free(&names);
}

// Places that the sample left free go to the first names in order. One that loses its place never regains it,
// so each name that stays has had all its claims.
static bool make_room(Segments *segments, size_t place)
{
    if (segments->named < MOST_NAMED)
        return true;
    size_t end = segments->named;
    while (end > place && segments->at[end - 1].sampled)
        end--;
    if (end == place)
        return false;
    Segment *last = &segments->at[end - 1];
    totals_add(&segments->others, &last->totals);
    free((char *)last->name.at);
    memmove(last, last + 1, (segments->named-- - end) * sizeof *last);
    return true;
}

static Totals *totals_for(Segments *segments, Text name)
{
    size_t place = 0;
    if (!locate(segments, name, &place)) {
        if (!make_room(segments, place))
            return &segments->others;
        insert(segments, place, name, false);
    }
    return &segments->at[place].totals;
}

Text segments_add(Segments *segments, const Position *position, const Totals *totals)
{
    Text name = name_of(segments, position);
    totals_add(totals_for(segments, name), totals);
    return name;
}

void segments_save_places(const Segments *segments, Archive *out)
{
    int sampled = 0;
    for (size_t i = 0; i < segments->named; i++)
        sampled += segments->at[i].sampled;
    (void)archive_choice(out, sampled, MOST_SEGMENTS);
    for (size_t i = 0; i < segments->named; i++)
        if (segments->at[i].sampled)
            archive_text(out, (Text *)&segments->at[i].name);
}

void segments_load_places(Segments *segments, const Settings *settings, Archive *in)
{
    segments->settings = settings;
    for (int left = archive_choice(in, 0, MOST_SEGMENTS); left > 0; left--) {
        Text name = TEXT("");
        archive_text(in, &name);
        insert(segments, segments->named, name, true);
    }
}

void segments_save(const Segments *segments, Archive *out)
{
    totals_merge(out, (Totals *)&segments->others);
    (void)archive_choice(out, (int)segments->named, MOST_SEGMENTS);
    for (size_t i = 0; i < segments->named; i++) {
        archive_text(out, (Text *)&segments->at[i].name);
        totals_merge(out, (Totals *)&segments->at[i].totals);
    }
}

// A name that is among the first of the whole is among the first of each part that has it.
void segments_add_saved(Segments *segments, Archive *in)
{
    totals_merge(in, &segments->others);
    for (int left = archive_choice(in, 0, MOST_SEGMENTS); left > 0; left--) {
        Text name = TEXT("");
        archive_text(in, &name);
        totals_merge(in, totals_for(segments, name));
    }
}

void segments_finish(Segments *segments, Money discounted_reserve, Value *warnings)
{
    segments->count = segments->named;
    if (segments->others.claims) {
        segments->at[segments->count++] = (Segment){TEXT(SEGMENT_OF_OTHERS), .totals = segments->others};
        value_add_format(
            warnings, NULL,
            "valuation.by gives more than %d segments, so the smallest are shown as one, " SEGMENT_OF_OTHERS
            ".",
            MOST_NAMED);
    }
    Totals *largest = &segments->at[0].totals;
    for (Segment *segment = segments->at; segment < segments->at + segments->count; segment++) {
        segment->totals.discounted = money_round(money_units(segment->totals.discounted));
        discounted_reserve -= segment->totals.discounted;
        if (fabs(money_units(segment->totals.reserve)) > fabs(money_units(largest->reserve)))
            largest = &segment->totals;
    }
    largest->discounted += discounted_reserve;
}

size_t segments_place(Segments *segments, const Position *position)
{
    size_t place = 0;
    return locate(segments, name_of(segments, position), &place) ? place : segments->count - 1;
}

void segments_free(Segments *segments)
{
    for (size_t i = 0; i < segments->named; i++)
        free((char *)segments->at[i].name.at);
    buffer_free(&segments->name);
}

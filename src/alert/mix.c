#include "mix.h"

#include <math.h>

enum { MOST_LEVELS = 64, MOST_SHOWN = 5, MEDIAN_CLAIMS = 1000, LEAST_CLAIMS = 10 };

static int float_order(const void *a, const void *b)
{
    return COMPARE(*(const float *)a, *(const float *)b);
}

static void find_medians(Mix *mix, const Training *training)
{
    size_t attributes = mix->schema->count;
    size_t claims = MIN(training->count, MEDIAN_CLAIMS);
    float *values = NEW(float, attributes *claims);
    size_t *counts = NEW(size_t, attributes);
    Claim claim = {0};
    for (size_t i = 0; i < claims; i++) {
        training_open(training, i * training->count / claims, &claim);
        schema_encode(mix->schema, claim_at(&claim, training->basis->as_of), mix->row);
        for (size_t a = 0; a < attributes; a++)
            if (!isnan(mix->row[a]))
                values[a * claims + counts[a]++] = mix->row[a];
    }
    for (size_t a = 0; a < attributes; a++) {
        SORT(values + a * claims, counts[a], float_order);
        mix->medians[a] = counts[a] ? values[a * claims + (counts[a] - 1) / 2] : 0;
    }
    claim_free(&claim);
    free(values);
    free(counts);
}

Mix mix_start(const Training *training, const Schema *schema, Arena *arena)
{
    Mix mix = {schema, ARENA_NEW(arena, size_t, schema->count + 1), ARENA_NEW(arena, float, schema->count),
               ARENA_NEW(arena, float, schema->count)};
    for (size_t a = 0; a < schema->count; a++) {
        const AttributeKind *kind = &schema->attributes[a];
        size_t levels = kind->numeric ? 2 : kind->level_count;
        mix.first_class[a + 1] = mix.first_class[a] + (levels <= MOST_LEVELS ? levels + 1 : 0);
    }
    find_medians(&mix, training);
    return mix;
}

size_t mix_classes(const Mix *mix)
{
    return mix->first_class[mix->schema->count];
}

void mix_add(const Mix *mix, const Position *position, int quarter, double weight, MixClass *classes)
{
    schema_encode(mix->schema, position, mix->row);
    for (size_t a = 0; a < mix->schema->count; a++) {
        size_t count = mix->first_class[a + 1] - mix->first_class[a];
        if (count == 0)
            continue;
        float value = mix->row[a];
        size_t place = count - 1;
        if (!isnan(value))
            place = mix->schema->attributes[a].numeric ? value > mix->medians[a] : (size_t)value;
        classes[mix->first_class[a] + place].weights[quarter] += weight;
    }
}

typedef struct {
    Comparison share;
    size_t attribute, place;
} Shift;

static int surer_first(const void *a, const void *b)
{
    const Shift *one = a;
    const Shift *other = b;
    // The two sides of a yes or no move alike, but for rounding. The one that rose then comes first.
    long sureness[2];
    for (int i = 0; i < 2; i++) {
        Comparison share = (i ? other : one)->share;
        sureness[i] =
            2 * lround(1000 * fabs(share.actual - share.usual) / share.sd) + (share.actual > share.usual);
    }
    if (sureness[0] != sureness[1])
        return COMPARE(sureness[1], sureness[0]);
    return one->attribute != other->attribute ? COMPARE(one->attribute, other->attribute)
                                              : COMPARE(one->place, other->place);
}

// A class of very few claims says nothing, and could tell of one of them.
static Comparison compare_share(const MixClass *class, const Measure *all, int quarters)
{
    Measure shares = *all;
    for (int quarter = 0; quarter < MEASURED_QUARTERS; quarter++)
        shares.quarters[quarter].sum = shares.quarters[quarter].squares = class->weights[quarter];
    // Reporting delays make a new mix show by degrees, so the quarter before may hold its start.
    shares.quarters[1] = (Moments){0};
    Comparison share = measure_compare_means(&shares, quarters);
    bool enough = fmax(share.actual, share.usual) * all->quarters[0].rows >= LEAST_CLAIMS;
    return enough ? share : (Comparison){NAN, NAN, NAN};
}

static void write_shift(const Mix *mix, Shift shift, Value *map)
{
    const AttributeKind *kind = &mix->schema->attributes[shift.attribute];
    value_add_text(map, "attribute", text_copy(map->arena, kind->name));
    if (shift.place == (kind->numeric ? 2 : kind->level_count))
        value_add_string(map, "value", "missing or new");
    else if (kind->numeric)
        value_add_format(map, "value", "%s %.7g", shift.place ? "over" : "up to",
                         mix->medians[shift.attribute]);
    else
        value_add_text(map, "value", text_copy(map->arena, text_cut(kind->levels[shift.place], 80)));
    comparison_write(shift.share, map);
}

void mix_write(const Mix *mix, const MixClass *classes, const Measure *all, int quarters, Value *list)
{
    static const double least_sigmas = 2;
    LIST(Shift) shifts = {0};
    for (size_t a = 0; a < mix->schema->count; a++) {
        for (size_t class = mix->first_class[a]; class < mix->first_class[a + 1]; class ++) {
            Comparison share = compare_share(&classes[class], all, quarters);
            if (share.sd > 0 && fabs(share.actual - share.usual) >= least_sigmas * share.sd)
                LIST_ADD(&shifts, (Shift){share, a, class - mix->first_class[a]});
        }
    }
    SORT(shifts.at, shifts.count, surer_first);
    for (size_t i = 0; i < MIN(shifts.count, MOST_SHOWN); i++)
        write_shift(mix, shifts.at[i], value_add_map(list, NULL));
    free(shifts.at);
}

#include "rbnsd/features.h"

#include <math.h>

enum {
    MOST_LEVELS = 1000,
    CLAIMS_TO_TELL_AN_ID = 30,
};

typedef struct {
    Text value;
    size_t claims;
    size_t last_claim;
} Level;

struct AttributeSurvey {
    Dictionary values;
    LIST(Level) levels;
    size_t uses; // pairs of a claim and a value
    size_t words, dates, integers;
    double least, most;
};

static void classify(struct AttributeSurvey *attribute, Text value)
{
    double number = 0;
    Day day = 0;
    if (!text_to_real(value, &number)) {
        attribute->words++;
        attribute->dates += day_parse(value, &day, NULL, &(Error){0});
    } else if (number == floor(number)) {
        attribute->least = attribute->integers ? fmin(attribute->least, number) : number;
        attribute->most = attribute->integers ? fmax(attribute->most, number) : number;
        attribute->integers++;
    }
}

static void add_value(struct AttributeSurvey *attribute, Text value, size_t claim)
{
    size_t number = dictionary_add(&attribute->values, value);
    if (number == attribute->levels.count) {
        LIST_ADD(&attribute->levels, (Level){attribute->values.keys.at[number]});
        classify(attribute, value);
    }
    Level *level = &attribute->levels.at[number];
    if (level->claims && level->last_claim == claim)
        return;
    level->claims++;
    level->last_claim = claim;
    attribute->uses++;
}

void survey_add(Survey *survey, const Attribute *attributes, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        if (!attributes[i].value.size)
            continue;
        size_t number = dictionary_add(&survey->names, attributes[i].name);
        if (number == survey->attributes.count)
            LIST_ADD(&survey->attributes, (struct AttributeSurvey){0});
        add_value(&survey->attributes.at[number], attributes[i].value, survey->claim);
    }
}

// Serial numbers and dates would tell a model the calendar time, which it cannot carry forward.
static const char *reason_to_leave_out(const struct AttributeSurvey *seen)
{
    static const double distinct_share = 0.9;
    double distinct = (double)seen->levels.count;
    if ((double)seen->dates >= distinct_share * distinct)
        return "holds dates";
    if (seen->uses < CLAIMS_TO_TELL_AN_ID || distinct < distinct_share * (double)seen->uses)
        return NULL;
    // Amounts spread over orders of magnitude; serial numbers lie close together, or are all of one length.
    double span = seen->most - seen->least;
    bool serial = seen->integers == seen->levels.count &&
                  (span < 10 * distinct ||
                   (seen->least >= 1e5 && seen->most < 10 * seen->least && seen->uses == seen->levels.count));
    return (double)seen->words > distinct / 2 || serial
               ? "looks like an id, as it differs on nearly every claim"
               : NULL;
}

static int most_used_first(const void *a, const void *b)
{
    const Level *one = a;
    const Level *other = b;
    return one->claims != other->claims ? COMPARE(other->claims, one->claims)
                                        : text_compare(one->value, other->value);
}

// A word or two among many numbers, such as "unknown", stands for a missing one.
static bool looks_numeric(const struct AttributeSurvey *seen)
{
    return !seen->words || (seen->words <= 2 && seen->levels.count >= 20);
}

static AttributeKind decide(Text name, struct AttributeSurvey *seen, const ModelSettings *settings,
                            Arena *arena)
{
    AttributeKind kind = {text_copy(arena, name)};
    kind.numeric = text_lists(settings->numeric, name) ||
                   (looks_numeric(seen) && !text_lists(settings->categorical, name));
    if (kind.numeric)
        return kind;
    SORT(seen->levels.at, seen->levels.count, most_used_first);
    kind.level_count = MIN(seen->levels.count, MOST_LEVELS);
    kind.levels = ARENA_NEW(arena, Text, kind.level_count);
    for (size_t i = 0; i < kind.level_count; i++)
        kind.levels[i] = text_copy(arena, seen->levels.at[i].value);
    SORT(kind.levels, kind.level_count, text_order);
    return kind;
}

static void admit(Schema *schema, Text name, struct AttributeSurvey *seen, const ModelSettings *settings,
                  Arena *arena)
{
    bool asked_for = text_lists(settings->numeric, name) || text_lists(settings->categorical, name);
    const char *reason = asked_for ? NULL : reason_to_leave_out(seen);
    if (reason)
        schema->warnings[schema->warning_count++] =
            arena_format(arena,
                         "The attribute %.*s %s, so no model uses it. Name it in model.ignore, or to use it, "
                         "in model.numeric or model.categorical.",
                         TEXT_SHOWN(name), reason);
    else
        schema->attributes[schema->count++] = decide(name, seen, settings, arena);
}

Schema survey_finish(Survey *survey, const ModelSettings *settings, Arena *arena)
{
    size_t count = survey->attributes.count;
    Schema schema = {ARENA_NEW(arena, AttributeKind, count),
                     .warnings = ARENA_NEW(arena, const char *, count)};
    for (size_t i = 0; i < count; i++) {
        struct AttributeSurvey *seen = &survey->attributes.at[i];
        if (!text_lists(settings->ignore, survey->names.keys.at[i]))
            admit(&schema, survey->names.keys.at[i], seen, settings, arena);
        dictionary_free(&seen->values);
        free(seen->levels.at);
    }
    SORT(schema.attributes, schema.count, text_order); // the name comes first
    dictionary_free(&survey->names);
    free(survey->attributes.at);
    *survey = (Survey){0};
    return schema;
}

void schema_archive(Archive *archive, Schema *schema)
{
    ARCHIVE_ARRAY(archive, schema->attributes, schema->count);
    for (AttributeKind *kind = schema->attributes; kind < schema->attributes + schema->count; kind++) {
        archive_text(archive, &kind->name);
        archive_bool(archive, &kind->numeric);
        ARCHIVE_ARRAY(archive, kind->levels, kind->level_count);
        for (size_t i = 0; i < kind->level_count; i++)
            archive_text(archive, &kind->levels[i]);
    }
}

static float encode(const AttributeKind *kind, Text value)
{
    static const double largest = 1e30; // XGBoost refuses an infinite float
    double number = 0;
    if (kind->numeric)
        return text_to_real(value, &number) ? (float)fmax(-largest, fmin(number, largest)) : NAN;
    const Text *level = bsearch(&value, kind->levels, kind->level_count, sizeof value, text_order);
    return level ? (float)(level - kind->levels) : NAN;
}

// Both lists are sorted by name, so one walk pairs them.
void schema_encode(const Schema *schema, const Position *position, float *out)
{
    size_t next = 0;
    for (size_t i = 0; i < schema->count; i++) {
        const AttributeKind *kind = &schema->attributes[i];
        int order = -1;
        while (next < position->attribute_count &&
               (order = text_compare(position->attributes[next].name, kind->name)) < 0)
            next++;
        out[i] = encode(kind, order == 0 ? position->attributes[next++].value : TEXT(""));
    }
}

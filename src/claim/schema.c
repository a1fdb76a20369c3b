#include "rbnsd/features.h"

#include <math.h>

struct AttributeSurvey {
    Dictionary values;
    bool any_word;
};

void survey_add(Survey *survey, const Attribute *attributes, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        if (!attributes[i].value.size)
            continue;
        size_t number = dictionary_add(&survey->names, attributes[i].name);
        if (number == survey->attributes.count)
            LIST_ADD(&survey->attributes, (struct AttributeSurvey){0});
        struct AttributeSurvey *attribute = &survey->attributes.at[number];
        size_t seen = attribute->values.keys.count;
        double value = 0;
        if (dictionary_add(&attribute->values, attributes[i].value) == seen)
            attribute->any_word |= !text_to_real(attributes[i].value, &value);
    }
}

static AttributeKind decide(Text name, const struct AttributeSurvey *seen, const ModelSettings *settings,
                            Arena *arena)
{
    AttributeKind kind = {text_copy(arena, name)};
    kind.numeric =
        text_lists(settings->numeric, name) || !(seen->any_word || text_lists(settings->categorical, name));
    if (kind.numeric)
        return kind;
    kind.level_count = seen->values.keys.count;
    kind.levels = ARENA_NEW(arena, Text, kind.level_count);
    for (size_t i = 0; i < kind.level_count; i++)
        kind.levels[i] = text_copy(arena, seen->values.keys.at[i]);
    SORT(kind.levels, kind.level_count, text_order);
    return kind;
}

Schema survey_finish(Survey *survey, const ModelSettings *settings, Arena *arena)
{
    Schema schema = {ARENA_NEW(arena, AttributeKind, survey->attributes.count)};
    for (size_t i = 0; i < survey->attributes.count; i++) {
        Text name = survey->names.keys.at[i];
        if (!text_lists(settings->ignore, name))
            schema.attributes[schema.count++] = decide(name, &survey->attributes.at[i], settings, arena);
        dictionary_free(&survey->attributes.at[i].values);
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

void schema_encode(const Schema *schema, const Position *position, float *out)
{
    for (size_t i = 0; i < schema->count; i++)
        out[i] = encode(&schema->attributes[i], position_attribute(position, schema->attributes[i].name));
}

#include "segment_keys.h"

#include "rbnsd/valuation.h"

#include <inttypes.h>

#define NONE "(none)"
enum { MOST_NAME_BYTES = 120, MOST_COMPARED_BYTES = 80 };

static int plain(char letter)
{
    if (letter == ' ' || letter == '-')
        return '_';
    return letter >= 'A' && letter <= 'Z' ? letter - 'A' + 'a' : letter;
}

// A column headed "Body Part" may have become the attribute body_part.
static bool same_key(Text a, Text b)
{
    for (size_t i = 0; a.size == b.size && i < a.size; i++)
        if (plain(a.at[i]) != plain(b.at[i]))
            return false;
    return a.size == b.size;
}

static Text attribute_for(const Position *position, Text key)
{
    Text value = position_attribute(position, key);
    for (size_t i = 0; !value.size && i < position->attribute_count; i++)
        if (same_key(position->attributes[i].name, key))
            value = position->attributes[i].value;
    return value;
}

// Quotes a value wherever it could be taken for another, or for several.
static void add_value(Text value, bool one_of_several, Buffer *out)
{
    if (value.size == 0) {
        buffer_add(out, TEXT(NONE));
        return;
    }
    if (value.at[0] != '"' && !text_is(value, NONE) && !text_is(value, SEGMENT_OF_OTHERS) &&
        !(one_of_several && memchr(value.at, '/', value.size))) {
        buffer_add(out, value);
        return;
    }
    buffer_add_byte(out, '"');
    for (size_t i = 0; i < value.size; i++) {
        if (value.at[i] == '"')
            buffer_add_byte(out, '"');
        buffer_add_byte(out, value.at[i]);
    }
    buffer_add_byte(out, '"');
}

// Every claim comes by here, and printf is slow.
static void add_year(const Settings *settings, Day day, Buffer *out)
{
    int year = fiscal_year(day, settings->valuation.year_end);
    for (int unit = 1000; unit; unit /= 10)
        buffer_add_byte(out, '0' + year / unit % 10);
}

void segment_name(const Settings *settings, const Position *position, Buffer *out)
{
    size_t start = out->size;
    bool several = strchr(settings->valuation.by, ',');
    Text keys = text_of(settings->valuation.by);
    for (Text key; text_split(&keys, ',', &key);) {
        if (same_key(key, TEXT("report_year")))
            add_year(settings, position->report_day, out);
        else if (same_key(key, TEXT("accident_year")) && position->loss_day != DAY_NONE)
            add_year(settings, position->loss_day, out);
        else
            add_value(attribute_for(position, key), several, out);
        buffer_add(out, keys.size ? TEXT(" / ") : TEXT(""));
    }
    if (out->size - start > MOST_NAME_BYTES) { // the result is longer than any name that is left whole
        Text name = {out->at + start, out->size - start};
        uint64_t hash = text_hash(name, 0);
        out->size = start + text_cut(name, MOST_NAME_BYTES).size;
        buffer_format(out, "... %016" PRIx64, hash);
    }
}

void known_keys_add(KnownKeys *known, const Settings *settings, const Position *position)
{
    (void)dictionary_add(&known->keys, TEXT("report_year"));
    if (position->loss_day != DAY_NONE)
        (void)dictionary_add(&known->keys, TEXT("accident_year"));
    for (size_t i = 0; i < position->attribute_count; i++)
        (void)dictionary_add(&known->keys, position->attributes[i].name);
    const Claim *claim = position->claim;
    for (size_t i = 0; settings->model.categories[0] && i < claim->applied; i++)
        if (claim->events.at[i].category.size)
            (void)dictionary_add(&known->categories, claim->events.at[i].category);
}

static void warn_of_unknown(const char *lack, Text name, const Dictionary *known, Value *warnings)
{
    Text nearest = {0};
    size_t least = SIZE_MAX;
    for (size_t i = 0; i < known->keys.count; i++) {
        size_t distance = text_distance(text_cut(name, MOST_COMPARED_BYTES),
                                        text_cut(known->keys.at[i], MOST_COMPARED_BYTES));
        nearest = distance < least ? known->keys.at[i] : nearest;
        least = MIN(least, distance);
    }
    if (nearest.size)
        value_add_format(warnings, NULL, "%s \"%.*s\"; did you mean \"%.*s\"?", lack, TEXT_SHOWN(name),
                         TEXT_SHOWN(nearest));
    else
        value_add_format(warnings, NULL, "%s \"%.*s\".", lack, TEXT_SHOWN(name));
}

static void check_key(const Dictionary *known, Text key, Value *warnings)
{
    for (size_t i = 0; i < known->keys.count; i++)
        if (same_key(known->keys.at[i], key))
            return;
    if (same_key(key, TEXT("accident_year")))
        value_add_string(warnings, NULL,
                         "valuation.by: no claim has a loss date, so none has an accident year.");
    else
        warn_of_unknown("valuation.by: no claim has the attribute", key, known, warnings);
}

void known_keys_finish(KnownKeys *known, const Settings *settings, Value *warnings)
{
    bool any_claim = known->keys.keys.count > 0;
    Text rest = text_of(settings->valuation.by);
    for (Text key; any_claim && text_split(&rest, ',', &key);)
        check_key(&known->keys, key, warnings);
    rest = text_of(settings->model.categories);
    for (Text category; any_claim && text_split(&rest, ',', &category);)
        if (dictionary_find(&known->categories, category) == DICTIONARY_ABSENT)
            warn_of_unknown("valuation.categories: no claim has the category", category, &known->categories,
                            warnings);
    dictionary_free(&known->keys);
    dictionary_free(&known->categories);
}

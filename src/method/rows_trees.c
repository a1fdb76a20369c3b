#include "rows_trees.h"

#include "rbnsd/codec.h"

#include <math.h>

enum { QUARTERS_TO_TELL_SEASONS = 12 }; // with fewer, the time of year stands in for the calendar time

// The factor that makes min(1, factor * importance) add up to about `size`.
static double chance_factor(const double *importance, size_t count, size_t size)
{
    double factor = 0;
    for (int round = 0; round < 8; round++) {
        double certain = 0;
        double rest = 0;
        for (size_t i = 0; i < count; i++) {
            certain += factor * importance[i] >= 1;
            rest += factor * importance[i] >= 1 ? 0 : importance[i];
        }
        if (rest == 0)
            break;
        factor = fmax(factor, ((double)size - certain) / rest);
    }
    return factor;
}

void tree_sample_draw(TreeSample *sample, const Rows *rows, const double *importance, size_t size,
                      uint64_t seed)
{
    double factor = chance_factor(importance, rows->count, size);
    Random random = random_stream(seed, 2);
    double credit = 0;
    double open_weight = 0;
    double open_rows = 0;
    sample->weights = NEW(float, rows->count);
    for (size_t i = 0; i < rows->count; i++) {
        if (i == 0 || rows->at[i].claim != rows->at[i - 1].claim)
            credit = random_uniform(&random);
        double chance = fmin(1, factor * importance[i]);
        credit += chance;
        if (credit < 1)
            continue;
        credit--;
        sample->weights[sample->rows.count] = (float)(rows->at[i].weight / chance);
        LIST_ADD(&sample->rows, i);
        open_weight += rows->at[i].closed ? 0 : rows->at[i].weight / chance;
        open_rows += !rows->at[i].closed;
    }
    for (size_t i = 0; open_rows > 0 && i < sample->rows.count; i++)
        sample->weights[i] *= (float)(open_rows / open_weight);
}

// Which columns differ between the rows.
static bool *find_varying(const TreeSample *sample, const Matrix *features)
{
    bool *varies = NEW(bool, features->columns);
    for (size_t i = 1; i < sample->rows.count; i++) {
        const float *first = matrix_row(features, sample->rows.at[0]);
        const float *row = matrix_row(features, sample->rows.at[i]);
        for (size_t c = 0; c < features->columns; c++)
            varies[c] = varies[c] || (row[c] != first[c] && !(isnan(row[c]) && isnan(first[c])));
    }
    return varies;
}

bool tree_sample_prepare(TreeSample *sample, const Rows *rows, Error *error)
{
    sample->labels = NEW(float, sample->rows.count);
    sample->margins = NEW(float, sample->rows.count);
    bool *varies = find_varying(sample, &rows->features);
    for (size_t column = 0; column < rows->features.columns; column++)
        if (varies[column] &&
            (column != FEATURE_SEASON || rows->history_quarters >= QUARTERS_TO_TELL_SEASONS))
            LIST_ADD(&sample->columns, column);
    free(varies);
    if (!sample->columns.count)
        return true;
    Matrix chosen = {NEW(float, sample->rows.count * sample->columns.count), sample->rows.count,
                     sample->columns.count};
    for (size_t i = 0; i < chosen.rows; i++)
        for (size_t c = 0; c < chosen.columns; c++)
            matrix_row(&chosen, i)[c] =
                matrix_row(&rows->features, sample->rows.at[i])[sample->columns.at[c]];
    sample->data = boost_data_new(&chosen, sample->weights, 0, error);
    free(chosen.values);
    return sample->data != NULL;
}

// The exported model reads the chosen columns only, so it must say which they are.
static Text name_columns(Text json, const TreeSample *sample, const Schema *schema, Arena *arena)
{
    static const char key[] = "\"feature_names\":";
    const char *found = strstr(json.at, key);
    const char *after = found ? strchr(found, ']') : NULL;
    if (!after)
        return text_copy(arena, json);
    Value *names = value_new(arena, VALUE_LIST);
    for (size_t c = 0; c < sample->columns.count; c++)
        value_add_text(names, NULL, feature_name(schema, sample->columns.at[c]));
    Buffer out = {0};
    buffer_add(&out, (Text){json.at, (size_t)(found - json.at) + strlen(key)});
    json_encode(names, &out);
    buffer_add(&out, text_of(after + 1));
    Text named = text_copy(arena, buffer_text(&out));
    buffer_free(&out);
    return named;
}

bool tree_sample_fit(const TreeSample *sample, const Schema *schema, const BoostSettings *settings,
                     Arena *arena, Boost *boost, Error *error)
{
    *boost = (Boost){.objective = settings->objective};
    if (sample->data) {
        if (!boost_fit(sample->data, sample->labels, sample->margins, settings, arena, boost, error))
            return false;
        boost->json = name_columns(boost->json, sample, schema, arena);
    }
    Ensemble *ensemble = &boost->ensemble;
    for (size_t t = 0; t < ensemble->tree_count; t++)
        for (size_t i = 0; i < ensemble->trees[t].node_count; i++) {
            TreeNode *node = &ensemble->trees[t].nodes[i];
            node->feature = node->left ? (int)sample->columns.at[node->feature] : 0;
        }
    ensemble->feature_count = features_count(schema);
    return ensemble_finish(ensemble, arena) || fail(error, "XGBoost gave trees that cannot be read");
}

void tree_sample_free(TreeSample *sample)
{
    boost_data_free(sample->data);
    free(sample->rows.at);
    free(sample->columns.at);
    free(sample->weights);
    free(sample->labels);
    free(sample->margins);
    *sample = (TreeSample){0};
}

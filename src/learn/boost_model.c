// A fitted model, without libxgboost.
#include "boost_model.h"

#include "rbnsd/codec.h"

#include <math.h>

enum { LEFT, RIGHT, FEATURE, CONDITION, MISSING_LEFT, COVER, FIELDS };

// Rounded once, from the decimal: going through a double could change the last bit.
static float read_float(const Value *value)
{
    if (value->type == VALUE_BOOL)
        return value->boolean;
    if (value->type != VALUE_DECIMAL && value->type != VALUE_TEXT)
        return (float)value_real(value);
    char digits[64] = {0};
    memcpy(digits, value->text.at, MIN(value->text.size, sizeof digits - 1));
    return strtof(digits + (digits[0] == '['), NULL); // from 3.1 on, base_score is a list in a string
}

// Numbers the nodes afresh, breadth first, which drops those that XGBoost pruned.
static bool read_tree(const Value *json, Arena *scratch, Arena *arena, Tree *tree)
{
    static const char *const names[FIELDS] = {"left_children",    "right_children", "split_indices",
                                              "split_conditions", "default_left",   "sum_hessian"};
    size_t count = value_count(value_get(json, names[LEFT]));
    float(*stored)[FIELDS] = arena_new(scratch, count, sizeof *stored);
    for (int field = 0; field < FIELDS; field++) {
        const Value *list = value_get(json, names[field]);
        if (count == 0 || value_count(list) != count)
            return false;
        size_t i = 0;
        VALUE_EACH (item, list) {
            stored[i++][field] = read_float(item);
        }
    }
    float *sources = ARENA_NEW(scratch, float, count);
    *tree = (Tree){ARENA_NEW(arena, TreeNode, count), 1};
    for (size_t i = 0; i < tree->node_count; i++) {
        if (!(sources[i] >= 0 && sources[i] < (float)count))
            return false;
        const float *node = stored[(size_t)sources[i]];
        if (node[LEFT] < 0) {
            tree->nodes[i] = (TreeNode){.value = node[CONDITION], .cover = node[COVER]};
            continue;
        }
        if (tree->node_count + 2 > count)
            return false;
        tree->nodes[i] = (TreeNode){.threshold = node[CONDITION],
                                    .cover = node[COVER],
                                    .feature = (int)node[FEATURE],
                                    .left = (int)tree->node_count,
                                    .missing_left = node[MISSING_LEFT] != 0};
        sources[tree->node_count++] = node[LEFT];
        sources[tree->node_count++] = node[RIGHT];
    }
    return true;
}

static bool read_model(const Value *json, Arena *scratch, Arena *arena, Boost *model)
{
    const Value *trees = value_at_path(json, TEXT("learner.gradient_booster.model.trees"));
    const Value *base = value_at_path(json, TEXT("learner.learner_model_param.base_score"));
    if (!trees || !base)
        return false;
    Ensemble *ensemble = &model->ensemble;
    float score = read_float(base);
    ensemble->base = model->objective == BOOST_SQUARED_ERROR ? score
                     : model->objective == BOOST_LOGISTIC    ? -logf(1.0f / score - 1.0f)
                                                             : logf(score);
    ensemble->trees = ARENA_NEW(arena, Tree, value_count(trees));
    VALUE_EACH (tree, trees) {
        if (!read_tree(tree, scratch, arena, &ensemble->trees[ensemble->tree_count++]))
            return false;
    }
    return ensemble_finish(ensemble, arena);
}

bool boost_parse(Boost *model, Arena *arena, Error *error)
{
    Arena scratch = {0};
    const Value *json = json_decode(model->json, &scratch, error);
    bool read = json && read_model(json, &scratch, arena, model);
    arena_free(&scratch);
    // XGBoost writes the leaves of a fit that overflowed as NaN, which is not JSON.
    if (!json)
        return fail(error, "boosting diverged: lower the learning rate, or look for extreme amounts");
    return read || fail(error, "this version of XGBoost writes its trees in a form that is not known");
}

void boost_archive(Archive *archive, Boost *model)
{
    int objective = archive_choice(archive, (int)model->objective, BOOST_OBJECTIVES);
    if (archive_is_loading(archive))
        model->objective = (BoostObjective)objective;
    ensemble_archive(archive, &model->ensemble);
    archive_text(archive, &model->json);
}

double boost_predict(const Boost *model, const float *row, float offset)
{
    double margin = boost_margin(model, row, offset);
    if (model->objective == BOOST_SQUARED_ERROR)
        return margin;
    return model->objective == BOOST_LOGISTIC ? 1 / (1 + exp(-margin)) : exp(margin);
}

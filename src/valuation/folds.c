#include "folds.h"

#include "rbnsd/parallel.h"

static size_t fold_of(const Training *training, size_t claim)
{
    return text_hash(training->claims[claim].id, FOLDS) % FOLDS;
}

// Stands in for the status model, which would cost as much again and is not wanted.
static Closure unchanged(const Model *model, const Position *position)
{
    (void)model;
    return (Closure){position->closed, position->closed};
}

static bool fit_without(void *context, size_t fold, Error *error)
{
    Folds *folds = context;
    Training rest = *folds->training;
    rest.claims = NEW(SampleClaim, rest.count);
    rest.count = 0;
    for (size_t i = 0; i < folds->training->count; i++)
        if (fold_of(folds->training, i) != fold)
            rest.claims[rest.count++] = folds->training->claims[i];
    folds->models[fold] = model_fit(&folds->method, &rest, error);
    free(rest.claims);
    return folds->models[fold];
}

bool folds_fit(Folds *folds, const Training *training, Error *error)
{
    *folds = (Folds){training};
    const Method *method = method_find(TEXT(FOLD_METHOD), false, error);
    if (!method)
        return false;
    folds->method = *method;
    folds->method.closure = unchanged;
    return parallel_run(training->basis->settings->model.threads, FOLDS, fit_without, folds, error);
}

const Model *folds_scorer(const Folds *folds, size_t claim)
{
    return folds->models[fold_of(folds->training, claim)];
}

void folds_free(Folds *folds)
{
    for (size_t fold = 0; fold < FOLDS; fold++)
        model_free(folds->models[fold]);
}

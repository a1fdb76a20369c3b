// Where no model can be fitted: the case reserve, or for a claim that has none, an average.
#include "rbnsd/model.h"

#include <math.h>

static bool fit(Model *model, const Training *training, Error *error)
{
    (void)error;
    const Experience *experience = &training->experience;
    int64_t closed = experience->claims - experience->open_claims;
    double *average = model->state = ARENA_NEW(&model->arena, double, 1);
    if (closed)
        *average = money_units(experience->closed_net_paid) / (double)closed;
    if (experience->claims)
        *average = fmax(*average, money_units(experience->closed_net_paid + experience->open_net_paid) /
                                      (double)experience->claims);
    if (*average <= 0 && experience->estimated_claims < experience->claims)
        model_warn(model,
                   "Nothing has been paid yet, so a claim with no case reserve has a reserve of zero.");
    return true;
}

static void archive(Archive *archive, Model *model)
{
    if (archive_is_loading(archive))
        model->state = ARENA_NEW(&model->arena, double, 1);
    archive_real(archive, model->state);
}

static double reserve(const Model *model, const Position *position)
{
    if (position->estimates || position->closed)
        return money_units(position->case_reserve);
    return fmax(0, *(const double *)model->state);
}

const Method method_fallback = {.name = "fallback", .fit = fit, .archive = archive, .reserve = reserve};

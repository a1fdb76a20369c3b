#include "rbnsd/model.h"

static bool fit(Model *model, const Training *training, Error *error)
{
    (void)model;
    return training->experience.estimated_claims > 0 || fail_input(error, "no claim has a case reserve");
}

static double reserve(const Model *model, const Position *position)
{
    (void)model;
    return money_units(position->case_reserve);
}

const Method method_case = {
    .name = "case",
    .source = "The handlers' case reserves",
    .needs = "estimates",
    .fit = fit,
    .reserve = reserve,
};

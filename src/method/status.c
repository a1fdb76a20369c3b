#include "status.h"

struct StatusModel {
    double rates[2][2]; // open or closed; one quarter or four
};

bool status_fit(Model *model, const Training *training, Error *error)
{
    (void)error;
    static const int horizons[] = {1, 4};
    double seen[2][2] = {0};
    double closed[2][2] = {0};
    Claim claim = {0};
    for (size_t i = 0; i < training->count; i++) {
        training_open(training, i, &claim);
        bool closed_now = claim_at(&claim, model->basis->as_of)->closed;
        for (int h = 0; h < 2; h++) {
            const Position *then = claim_at(&claim, day_add_quarters(model->basis->as_of, -horizons[h]));
            seen[then->closed][h] += then->known * training->claims[i].weight;
            closed[then->closed][h] += then->known * closed_now * training->claims[i].weight;
        }
    }
    claim_free(&claim);
    model->status = ARENA_NEW(&model->arena, struct StatusModel, 1);
    for (int was = 0; was < 2; was++)
        for (int h = 0; h < 2; h++)
            model->status->rates[was][h] = seen[was][h] > 0 ? closed[was][h] / seen[was][h] : was;
    return true;
}

void status_archive(Archive *archive, Model *model)
{
    if (archive_is_loading(archive))
        model->status = ARENA_NEW(&model->arena, struct StatusModel, 1);
    for (int i = 0; i < 4; i++)
        archive_real(archive, &model->status->rates[i / 2][i % 2]);
}

Closure status_closure(const Model *model, const Position *position)
{
    const double *rates = model->status->rates[position->closed];
    return (Closure){rates[0], rates[1]};
}

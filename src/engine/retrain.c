#include "retrain.h"

#include <math.h>

// The test is wide on purpose. A change of view is for an alert to report, and not for the daemon to
// overrule.
static bool check_sense(const Model *model, const Model *previous, const Training *training, Error *error)
{
    static const double absurd_factor = 100;
    if (model->method == &method_fallback) {
        Text cause = model_fallback_cause(model);
        return fail(error, "%.*s", (int)cause.size, cause.at);
    }
    double total = 0;
    double scale = 0;
    Claim claim = {0};
    for (size_t i = 0; i < training->count; i++) {
        training_open(training, i, &claim);
        const Position *position = claim_at(&claim, training->basis->as_of);
        double weight = training->claims[i].weight;
        total += weight * money_units(model_reserve(model, position));
        scale +=
            weight *
            fabs(money_units(position->paid + position->case_reserve + model_reserve(previous, position)));
    }
    claim_free(&claim);
    return fabs(total) <= absurd_factor * scale ||
           fail(error, "its reserve of %s is over %g times all that has been paid and reserved",
                money_whole(money_round(total)).at, absurd_factor);
}

Model *retrain(Engine *engine, const Training *training, const Model *previous, Buffer *why_not, Error *error)
{
    const Settings *settings = training->basis->settings;
    if (settings->daemon.pinned_model[0]) {
        Model *pinned = stored_model_fetch(engine->store, text_of(settings->daemon.pinned_model), error);
        if (!pinned || pinned->basis->as_of <= training->basis->as_of)
            return pinned;
        buffer_format(why_not,
                      "The pinned model %s has seen later events, so this date has a model of its own.",
                      pinned->id);
        model_free(pinned);
    }
    const Method *method = method_find(text_of(settings->model.method), false, error);
    Model *model = method ? model_fit(method, training, error) : NULL;
    bool has_good_one =
        previous && previous->method != &method_fallback && model_suits(previous, settings, &(Error){0});
    if (!has_good_one || (model && check_sense(model, previous, training, error)))
        return model;
    model_free(model);
    why_not->size = 0;
    buffer_format(why_not, "Retraining failed: %s. The last good model, %s, is kept.", error->message,
                  previous->id);
    return stored_model_fetch(engine->store, text_of(previous->id), error);
}

bool engine_check_pin(const Engine *engine, Error *error)
{
    const char *id = engine->settings->daemon.pinned_model;
    Model *model = id[0] ? stored_model_fetch(engine->store, text_of(id), error) : NULL;
    bool found = model && model_suits(model, engine->settings, error);
    model_free(model);
    return !id[0] || found || fail_at(error, "model.pin");
}

// The default method.
#include "xgb.h"

double xgb_reserve(const Model *model, Scored *scored)
{
    const Xgb *xgb = model->state;
    if (scored->position->closed && xgb->bands.count == xgb->bands.open_count)
        return 0;
    const float *features = scored_features(scored, model, xgb->from_loss_runs);
    double value = xgb_value(xgb, &xgb->parts[PART_PAYMENTS], features) -
                   xgb_value(xgb, &xgb->parts[PART_RECOVERIES], features);
    return value * basis_price(model->basis, scored->day);
}

static double reserve(const Model *model, const Position *position)
{
    Scored scored;
    scored_start(&scored, position);
    double value = xgb_reserve(model, &scored);
    scored_free(&scored);
    return value;
}

static void archive_part(Archive *archive, const Model *model, PartModel *part)
{
    size_t bands = ((const Xgb *)model->state)->bands.count;
    size_t levels = bands;
    size_t multipliers = bands;
    archive_real(archive, &part->unit);
    archive_reals(archive, &part->levels, &levels);
    archive_reals(archive, &part->multipliers, &multipliers);
    archive->damaged |= levels != bands || multipliers != bands;
    if (part->unit == 0)
        return;
    for (int closed = 0; closed < 2; closed++)
        for (SizeTerm *term = part->terms[closed]; term < part->terms[closed] + SIZE_TERMS; term++) {
            archive_real(archive, &term->typical);
            archive_real(archive, &term->power);
            archive_real(archive, &term->absent);
        }
    boost_archive(archive, &part->trees);
    archive->damaged |= part->trees.ensemble.feature_count != features_count(&model->schema);
    archive_real(archive, &part->ceiling);
    archive_real(archive, &part->typical);
}

static void archive(Archive *archive, Model *model)
{
    if (archive_is_loading(archive))
        model->state = ARENA_NEW(&model->arena, Xgb, 1);
    Xgb *xgb = model->state;
    bands_archive(archive, &xgb->bands);
    archive_real(archive, &xgb->closed_days);
    archive_bool(archive, &xgb->has_horizon);
    archive_bool(archive, &xgb->from_loss_runs);
    for (Part part = 0; part < PARTS; part++)
        archive_part(archive, model, &xgb->parts[part]);
}

static size_t trees(const Model *model, Arena *arena, ExportedTrees **exported)
{
    static const char *const names[PARTS] = {"payments", "recoveries"};
    const Xgb *xgb = model->state;
    *exported = ARENA_NEW(arena, ExportedTrees, PARTS);
    size_t count = 0;
    for (Part part = 0; part < PARTS; part++)
        if (xgb->parts[part].trees.json.size)
            (*exported)[count++] = (ExportedTrees){names[part], xgb->parts[part].trees.json};
    return count;
}

const Method method_xgb = {
    .name = "xgb",
    .source = "Boosted trees on open and closed claims, each completed by the model's own prediction",
    .needs = "20 claims that were open at an earlier quarter end",
    .settings = "xgb.trees,xgb.depth,xgb.learning_rate,xgb.min_child_weight,xgb.lambda,xgb.tweedie_power,"
                "xgb.tree_rows,xgb.half_life_quarters,xgb.look_ahead",
    .grid = "xgb.depth=3,4,6 xgb.half_life_quarters=2,4,12",
    .fit = xgb_fit,
    .archive = archive,
    .reserve = reserve,
    .explain = xgb_explain,
    .trees = trees,
};

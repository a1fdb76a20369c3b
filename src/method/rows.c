#include "rows.h"

#include <math.h>

enum { MOST_CELLS = 16 << 20 }; // of a matrix of features, so that many attributes mean fewer rows

typedef enum { ROW_OPEN, ROW_MOVING, ROW_AT_REST, ROW_CLASSES } RowClass;

// A day on which the portfolio is looked at, and the claim in hand on that day.
typedef struct {
    Day day;
    int quarters_ago;
    double growth;       // to the valuation date
    double step_growth;  // to the next moment
    double step_restate; // of money that moves before the next moment

    Money balance[PARTS];
    double later[PARTS];
    bool known, closed, moves;
} Moment;

typedef struct {
    const Model *model;
    const Training *training;
    RowLimits limits;
    LIST(Moment) moments;
    Claim claim;
    Day horizon;
    double share[ROW_CLASSES];
    Rows rows;
    size_t row_room, cell_room;
} Builder;

// Which quarters, counted back from the valuation's, tell of money. Only snapshots leave gaps.
static bool *find_seen_quarters(Builder *builder, size_t quarters)
{
    Day as_of = builder->model->basis->as_of;
    bool *seen = NEW(bool, quarters);
    for (size_t i = 0; builder->model->has_snapshots && i < builder->training->count; i++) {
        training_open(builder->training, i, &builder->claim);
        for (size_t e = 0; e < builder->claim.events.count; e++) {
            const Event *event = &builder->claim.events.at[e];
            if (event->day <= as_of && (event->type == EVENT_POSITION || event->type == EVENT_PAYMENT))
                seen[MIN((size_t)quarters_before(as_of, event->day), quarters - 1)] = true;
        }
    }
    for (size_t ago = 0; ago < quarters; ago++) {
        seen[ago] |= !builder->model->has_snapshots;
        builder->rows.from_loss_runs |= ago < 4 && !seen[ago];
    }
    return seen;
}

static void lay_out_moments(Builder *builder)
{
    const Basis *basis = builder->model->basis;
    Day first_day = builder->training->count ? builder->training->experience.first_day : basis->as_of;
    size_t quarters = (size_t)quarters_before(basis->as_of, first_day) + 1;
    bool *seen = find_seen_quarters(builder, quarters);
    int latest = 0;
    while ((size_t)latest + 1 < quarters && !seen[latest])
        latest++;
    for (int ago = (int)quarters - 1; ago > latest; ago--)
        if (seen[ago])
            LIST_ADD(&builder->moments, (Moment){day_add_quarters(basis->as_of, -ago), ago - latest});
    LIST_ADD(&builder->moments, (Moment){basis->as_of, .growth = 1});
    free(seen);

    for (Moment *next = &builder->moments.at[builder->moments.count - 1]; next > builder->moments.at;
         next--) {
        Moment *moment = next - 1;
        Day end = day_add_quarters(basis->as_of, -next->quarters_ago - latest);
        Day days = end - moment->day;
        moment->step_growth = basis_price(basis, basis->as_of + days);
        moment->step_restate = sqrt(moment->step_growth) / basis_price(basis, moment->day + days / 2);
        moment->growth = moment->step_growth * next->growth;
    }
}

// Fills in the moments for a claim, and returns the first that can concern it.
static Moment *follow_claim(Builder *builder, size_t index)
{
    training_open(builder->training, index, &builder->claim);
    Moment *last = &builder->moments.at[builder->moments.count - 1];
    Moment *first = last;
    while (first > builder->moments.at && first[-1].day >= builder->claim.events.at[0].day)
        first--;
    for (Moment *moment = first; moment <= last; moment++) {
        const Position *position = claim_at(&builder->claim, moment->day);
        moment->known = position->known;
        moment->closed = position->closed;
        moment->balance[PART_PAYMENTS] = position->paid;
        moment->balance[PART_RECOVERIES] = position->recovered;
    }
    builder->horizon = basis_horizon(builder->model->basis, claim_at(&builder->claim, last->day));
    for (Moment *next = last; next > first; next--) {
        Moment *moment = next - 1;
        double within =
            fmax(0, fmin(1, (double)(builder->horizon - moment->day) / (next->day - moment->day)));
        moment->moves = next->moves || !next->closed;
        for (Part part = 0; part < PARTS; part++) {
            double moved = within * money_units(next->balance[part] - moment->balance[part]);
            moment->later[part] = moved * moment->step_restate + moment->step_growth * next->later[part];
            moment->moves |= moved != 0 && !builder->limits.only_reopening;
        }
    }
    return first;
}

static bool is_live(const Builder *builder, const Moment *moment)
{
    return moment->known && moment->day < builder->horizon;
}

static RowClass class_of(const Moment *moment)
{
    if (!moment->closed)
        return ROW_OPEN;
    return moment->moves ? ROW_MOVING : ROW_AT_REST;
}

// From where the open rows begin in earnest, so that one mistyped date does not lengthen it.
static int measure_history(const Builder *builder, const double *open_rows, double total)
{
    size_t first = 0;
    for (double before = open_rows[0]; before < total / 1000;)
        before += open_rows[++first];
    return builder->moments.at[first].quarters_ago + 1;
}

static void choose_shares(Builder *builder)
{
    double counts[ROW_CLASSES] = {0};
    double *open_rows = NEW(double, builder->moments.count);
    for (size_t i = 0; i < builder->training->count; i++)
        for (const Moment *moment = follow_claim(builder, i); moment->quarters_ago; moment++) {
            counts[class_of(moment)] += is_live(builder, moment);
            open_rows[moment - builder->moments.at] += is_live(builder, moment) && !moment->closed;
        }
    builder->rows.history_quarters = measure_history(builder, open_rows, counts[ROW_OPEN]);
    free(open_rows);

    double open = fmin((double)builder->limits.open, counts[ROW_OPEN]);
    double closed = fmin((double)builder->limits.closed, fmax(counts[ROW_OPEN], 4 * counts[ROW_MOVING]));
    double room =
        fmin(1, (double)MOST_CELLS / (double)builder->rows.features.columns / fmax(1, open + closed));
    builder->rows.closed_claims_move = counts[ROW_MOVING] > 0;
    builder->share[ROW_OPEN] = fmin(1, room * open / fmax(1, counts[ROW_OPEN]));
    for (RowClass class = ROW_MOVING; class < ROW_CLASSES && builder->rows.closed_claims_move; class ++)
        builder->share[class] = fmin(1, room * closed / 2 / fmax(1, counts[class]));
}

static signed char closed_after(const Moment *moment, int quarters)
{
    int wanted = moment->quarters_ago - quarters;
    while (moment->quarters_ago > MAX(0, wanted))
        moment++;
    return (signed char)(moment->quarters_ago == wanted ? moment->closed : -1);
}

static void add_row(Builder *builder, size_t index, const Moment *moment, double share)
{
    Rows *rows = &builder->rows;
    Matrix *features = &rows->features;
    rows->at = memory_reserve(rows->at, &builder->row_room, rows->count + 1, sizeof *rows->at);
    features->values = memory_reserve(features->values, &builder->cell_room,
                                      (rows->count + 1) * features->columns, sizeof *features->values);
    rows_encode(builder->model, rows->from_loss_runs, claim_at(&builder->claim, moment->day),
                matrix_row(features, features->rows++));
    rows->at[rows->count++] = (Row){.later = {moment->later[PART_PAYMENTS], moment->later[PART_RECOVERIES]},
                                    .growth = moment->growth,
                                    .weight = builder->training->claims[index].weight / share,
                                    .claim = index,
                                    .last = ROW_NONE,
                                    .quarters_ago = moment->quarters_ago,
                                    .closed = moment->closed,
                                    .closed_after = {closed_after(moment, 1), closed_after(moment, 4)}};
}

// Thinning takes every so many of a claim's rows from a random start, as neighbours say much the same.
static void add_claim(Builder *builder, size_t index)
{
    uint64_t seed = (uint64_t)builder->model->basis->settings->model.seed;
    Random random = random_stream(seed, text_hash(builder->training->claims[index].id, 1));
    double credit = random_uniform(&random);
    size_t first_row = builder->rows.count;
    const Moment *moment = follow_claim(builder, index);
    for (; moment->quarters_ago; moment++) {
        double share = is_live(builder, moment) ? builder->share[class_of(moment)] : 0;
        credit += share;
        if (credit >= 1) {
            credit--;
            add_row(builder, index, moment, share);
        }
    }
    bool needed = !moment->closed || (builder->rows.closed_claims_move && builder->rows.count > first_row);
    if (!needed || !is_live(builder, moment))
        return;
    add_row(builder, index, moment, 1);
    for (size_t i = first_row; i < builder->rows.count; i++)
        builder->rows.at[i].last = builder->rows.count - 1;
}

Rows rows_build(const Model *model, const Training *training, RowLimits limits)
{
    Builder builder = {model, training, limits, .rows.features.columns = features_count(&model->schema)};
    lay_out_moments(&builder);
    choose_shares(&builder);
    for (size_t i = 0; i < training->count; i++)
        add_claim(&builder, i);
    claim_free(&builder.claim);
    free(builder.moments.at);
    return builder.rows;
}

void rows_free(Rows *rows)
{
    free(rows->at);
    free(rows->features.values);
    *rows = (Rows){0};
}

Day rows_encode(const Model *model, bool from_loss_runs, const Position *position, float *out)
{
    Position seen = *position;
    Day last_flow = seen.flow_count ? seen.flows[seen.flow_count - 1].day : DAY_NONE;
    Day last_news = MAX(last_flow, MAX(seen.status_day, seen.estimate_day));
    // A claim that has dropped out of the runs goes on ageing.
    if (from_loss_runs && last_news <= seen.snapshot_day && seen.day - seen.snapshot_day < 365)
        seen.day = seen.snapshot_day;
    features_encode(model->basis, &model->schema, &seen, out);
    return seen.day;
}

float *feature_row_start(FeatureRow *row, const Schema *schema)
{
    size_t count = features_count(schema);
    return row->at = count <= COUNT_OF(row->few) ? row->few : NEW(float, count);
}

void feature_row_free(FeatureRow *row)
{
    if (row->at != row->few)
        free(row->at);
}

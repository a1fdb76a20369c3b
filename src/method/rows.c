#include "rows.h"

#include "census.h"

#include "rbnsd/parallel.h"

#include <math.h>

enum { MOST_CELLS = 16 << 20 }; // of a matrix of features, so that many attributes mean fewer rows

typedef enum { ROW_OPEN, ROW_MOVING, ROW_AT_REST, ROW_CLASSES } RowClass;

typedef struct {
    const Model *model;
    const Training *training;
    const Census *census;
    RowLimits limits;
    double share[ROW_CLASSES];
    Rows rows;
    size_t room;
} Builder;

static RowClass class_of(const Builder *builder, Standing standing)
{
    if (!(standing & STANDS_CLOSED))
        return ROW_OPEN;
    Standing moving = STANDS_OPEN_LATER | (builder->limits.only_reopening ? 0 : STANDS_PAYING_LATER);
    return standing & moving ? ROW_MOVING : ROW_AT_REST;
}

// From where the open rows begin in earnest, so that one mistyped date does not lengthen it.
static int measure_history(const Census *census, const size_t *open_rows, double total)
{
    size_t first = 0;
    for (size_t before = open_rows[0]; (double)before < total / 1000;)
        before += open_rows[++first];
    return census->moments.at[first].quarters_ago + 1;
}

static void count_rows(Builder *builder, double counts[static ROW_CLASSES])
{
    const Census *census = builder->census;
    size_t by_standing[UINT8_MAX + 1] = {0};
    size_t *open_rows = NEW(size_t, census->moments.count);
    for (const Trail *trail = census->trails; trail < census->trails + builder->training->count; trail++) {
        for (size_t i = 0; trail->first + i + 1 < census->moments.count; i++) {
            by_standing[trail->standings[i]]++;
            open_rows[trail->first + i] +=
                (trail->standings[i] & (STANDS_LIVE | STANDS_CLOSED)) == STANDS_LIVE;
        }
    }
    for (size_t standing = 0; standing < COUNT_OF(by_standing); standing++)
        if (standing & STANDS_LIVE)
            counts[class_of(builder, (Standing)standing)] += (double)by_standing[standing];
    builder->rows.history_quarters = measure_history(census, open_rows, counts[ROW_OPEN]);
    free(open_rows);
}

static void choose_shares(Builder *builder)
{
    double counts[ROW_CLASSES] = {0};
    count_rows(builder, counts);
    double open = fmin((double)builder->limits.open, counts[ROW_OPEN]);
    double closed = fmin((double)builder->limits.closed, fmax(counts[ROW_OPEN], 4 * counts[ROW_MOVING]));
    double room =
        fmin(1, (double)MOST_CELLS / (double)builder->rows.features.columns / fmax(1, open + closed));
    builder->rows.closed_claims_move = counts[ROW_MOVING] > 0;
    builder->share[ROW_OPEN] = fmin(1, room * open / fmax(1, counts[ROW_OPEN]));
    for (RowClass class = ROW_MOVING; class < ROW_CLASSES && builder->rows.closed_claims_move; class ++)
        builder->share[class] = fmin(1, room * closed / 2 / fmax(1, counts[class]));
}

static signed char closed_after(const Moment *moments, const Standing *standings, int quarters)
{
    int wanted = moments[0].quarters_ago - quarters;
    size_t i = 0;
    while (moments[i].quarters_ago > MAX(0, wanted))
        i++;
    return (signed char)(moments[i].quarters_ago == wanted ? (standings[i] & STANDS_CLOSED) != 0 : -1);
}

static void add_row(Builder *builder, size_t index, const Moment *moment, const Standing *standing,
                    double share)
{
    Rows *rows = &builder->rows;
    rows->at = memory_reserve(rows->at, &builder->room, rows->count + 1, sizeof *rows->at);
    rows->at[rows->count++] =
        (Row){.growth = moment->growth,
              .weight = builder->training->claims[index].weight / share,
              .claim = index,
              .last = ROW_NONE,
              .quarters_ago = moment->quarters_ago,
              .closed = *standing & STANDS_CLOSED,
              .closed_after = {closed_after(moment, standing, 1), closed_after(moment, standing, 4)}};
}

// Thinning takes every so many of a claim's rows from a random start, as neighbours say much the same.
static void choose_rows(Builder *builder, size_t index)
{
    size_t first_row = builder->rows.count;
    const Trail *trail = &builder->census->trails[index];
    double credit = trail->draw;
    const Moment *moment = &builder->census->moments.at[trail->first];
    const Standing *standing = trail->standings;
    for (; moment->quarters_ago; moment++, standing++) {
        double share = *standing & STANDS_LIVE ? builder->share[class_of(builder, *standing)] : 0;
        credit += share;
        if (credit >= 1) {
            credit--;
            add_row(builder, index, moment, standing, share);
        }
    }
    bool needed =
        !(*standing & STANDS_CLOSED) || (builder->rows.closed_claims_move && builder->rows.count > first_row);
    if (!needed || !(*standing & STANDS_LIVE))
        return;
    add_row(builder, index, moment, standing, 1);
    for (size_t i = first_row; i < builder->rows.count; i++)
        builder->rows.at[i].last = builder->rows.count - 1;
}

// One claim's rows, and its balances at each moment from that of the first.
typedef struct {
    Claim claim;
    size_t first_row, end_row, first_moment;
    Money (*balances)[PARTS];
} Replay;

static void replay_claim(const Builder *builder, Replay *replay)
{
    const Census *census = builder->census;
    const Rows *rows = &builder->rows;
    size_t row = replay->first_row;
    training_open(builder->training, rows->at[row].claim, &replay->claim);
    replay->first_moment = census->trails[rows->at[row].claim].first;
    while (census->moments.at[replay->first_moment].quarters_ago > rows->at[row].quarters_ago)
        replay->first_moment++;
    for (size_t i = replay->first_moment; i < census->moments.count; i++) {
        if (row == replay->end_row && builder->limits.only_reopening)
            return;
        const Position *position = claim_at(&replay->claim, census->moments.at[i].day);
        replay->balances[i][PART_PAYMENTS] = position->paid;
        replay->balances[i][PART_RECOVERIES] = position->recovered;
        if (row < replay->end_row && rows->at[row].quarters_ago == census->moments.at[i].quarters_ago)
            rows_encode(builder->model, rows->from_loss_runs, position, matrix_row(&rows->features, row++));
    }
}

static void sum_later_money(const Builder *builder, Replay *replay)
{
    const Basis *basis = builder->model->basis;
    Day horizon = basis_horizon(basis, claim_at(&replay->claim, basis->as_of));
    Row *row = &builder->rows.at[replay->end_row - 1];
    row -= row->quarters_ago == 0 && replay->end_row - replay->first_row > 1;
    double later[PARTS] = {0};
    for (size_t i = builder->census->moments.count - 1; i-- > replay->first_moment;) {
        const Moment *moment = &builder->census->moments.at[i];
        double within = horizon >= moment[1].day
                            ? 1
                            : fmax(0, (double)(horizon - moment->day) / (moment[1].day - moment->day));
        for (Part part = 0; part < PARTS; part++) {
            double moved = within * money_units(replay->balances[i + 1][part] - replay->balances[i][part]);
            later[part] = moved * moment->step_restate + moment->step_growth * later[part];
        }
        if (row->quarters_ago == moment->quarters_ago) {
            memcpy(row->later, later, sizeof later);
            row -= i > replay->first_moment;
        }
    }
}

// A claim belongs to the range that holds its first row.
static void fill_rows(void *context, size_t first, size_t end)
{
    const Builder *builder = context;
    const Rows *rows = &builder->rows;
    Replay replay = {.balances = memory_new(builder->census->moments.count, sizeof *replay.balances)};
    for (size_t i = first; i < end; i++) {
        if (i > 0 && rows->at[i].claim == rows->at[i - 1].claim)
            continue;
        replay.first_row = replay.end_row = i;
        while (replay.end_row < rows->count && rows->at[replay.end_row].claim == rows->at[i].claim)
            replay.end_row++;
        replay_claim(builder, &replay);
        if (!builder->limits.only_reopening)
            sum_later_money(builder, &replay);
    }
    claim_free(&replay.claim);
    free(replay.balances);
}

Rows rows_build(const Model *model, const Training *training, RowLimits limits)
{
    const Census *census = model->census;
    Builder builder = {model, training, census, limits,
                       .rows = {.features.columns = features_count(&model->schema),
                                .most_quarters_ago = census->moments.at[0].quarters_ago,
                                .from_loss_runs = census->from_loss_runs}};
    choose_shares(&builder);
    for (size_t i = 0; i < training->count; i++)
        choose_rows(&builder, i);
    Matrix *features = &builder.rows.features;
    features->rows = builder.rows.count;
    features->values = NEW(float, features->rows * features->columns);
    parallel_ranges(model_threads(model), builder.rows.count, fill_rows, &builder);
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

void scored_start(Scored *scored, const Position *position)
{
    scored->position = position;
    scored->features = NULL;
}

const float *scored_features(Scored *scored, const Model *model, bool from_loss_runs)
{
    size_t count = features_count(&model->schema);
    if (!scored->features) {
        scored->features = count <= COUNT_OF(scored->few) ? scored->few : NEW(float, count);
        scored->day = rows_encode(model, from_loss_runs, scored->position, scored->features);
    }
    return scored->features;
}

void scored_free(Scored *scored)
{
    if (scored->features != scored->few)
        free(scored->features);
}

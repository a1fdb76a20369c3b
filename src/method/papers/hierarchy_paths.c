// A claim's future under a hierarchical model: drawn period by period and layer by layer (the paper's
// algorithm 1), or averaged over the outcomes that each period can have.
#include "hierarchy.h"

#include <math.h>

enum { STREAM_PATHS = 50, INDICATOR_OUTCOMES = 8 };

typedef struct {
    const Model *model;
    const Hierarchy *hierarchy;
    const Position *position;
    int periods;  // that lie ahead
    bool recalls; // a layer reads earlier payments, so its later means differ from path to path
    bool counted; // a layer says how many payments there are
    float start[MAX_COVARIATES], row[MAX_COVARIATES];
    int ahead;   // the current period, from 0
    int visited; // how many periods have a price and means
    double prices[MAX_PERIODS];
    double means[MAX_PERIODS][LAYER_KINDS][INDICATOR_OUTCOMES]; // NaN until needed
} Walk;

static void walk_start(Walk *walk, const Model *model, const Position *position)
{
    const Hierarchy *hierarchy = model->state;
    walk->model = model;
    walk->hierarchy = hierarchy;
    walk->position = position;
    walk->visited = walk->periods = 0;
    walk->recalls = false;
    walk->counted = hierarchy_has(hierarchy, LAYER_PAYMENT) || hierarchy_has(hierarchy, LAYER_COUNT);
    if (position->closed && hierarchy_has(hierarchy, LAYER_CLOSE))
        return;
    covariates_read(model, position, hierarchy->period, walk->start);
    walk->periods = MAX((int)hierarchy->layers[0].balance_count - (int)walk->start[DEVELOPMENT], 0);
    for (const Layer *layer = hierarchy->layers; layer < hierarchy->layers + hierarchy->count; layer++) {
        for (size_t i = 0; i < layer->picks.count; i++)
            walk->recalls |= layer->picks.at[i] == NET_PAID || layer->picks.at[i] == LAST_PAID;
    }
}

static void enter_period(Walk *walk, int ahead)
{
    walk->ahead = ahead;
    if (ahead == 0)
        memcpy(walk->row, walk->start, covariate_count(walk->model) * sizeof(float));
    else
        covariates_age(walk->row, walk->hierarchy->period, 1);
    if (ahead == walk->visited || (ahead > 0 && walk->recalls)) {
        for (size_t layer = 0; layer < walk->hierarchy->count; layer++) {
            for (int outcomes = 0; outcomes < INDICATOR_OUTCOMES; outcomes++)
                walk->means[ahead][layer][outcomes] = NAN;
        }
    }
    if (ahead == walk->visited)
        walk->prices[walk->visited++] =
            future_price(walk->model->basis, walk->position, walk->hierarchy->period, ahead + 1);
    walk->row[CLOSES] = walk->row[PAYS] = walk->row[RECOVERS] = 0;
}

static double layer_mean(Walk *walk, size_t place)
{
    const float *row = walk->row;
    double *mean =
        &walk->means[walk->ahead][place][(row[CLOSES] > 0) + 2 * (row[PAYS] > 0) + 4 * (row[RECOVERS] > 0)];
    if (isnan(*mean)) {
        const Layer *layer = &walk->hierarchy->layers[place];
        *mean = layer_predict(walk->hierarchy, layer, row) *
                layer->balance[MIN((size_t)row[DEVELOPMENT], layer->balance_count - 1)];
        *mean = layer->family <= GLM_CLOGLOG ? fmin(*mean, 1) : *mean;
    }
    return *mean;
}

// How many payments or recoveries a size layer is to price; negative for recoveries.
static double size_count(const Walk *walk, LayerKind kind)
{
    return kind == LAYER_RECOVERY_SIZE ? -walk->row[RECOVERS] : walk->counted ? walk->row[PAYS] : 1;
}

typedef struct {
    double net, closes;
} Expected;

// Over every outcome of this layer and those after it.
static Expected expect(Walk *walk, size_t place)
{
    if (place == walk->hierarchy->count)
        return (Expected){0, walk->row[CLOSES]};
    LayerKind kind = walk->hierarchy->layers[place].kind;
    if (layer_is_size(kind)) {
        double count = size_count(walk, kind);
        double net = count == 0 ? 0 : count * layer_mean(walk, place);
        Expected rest = expect(walk, place + 1);
        return (Expected){net + rest.net, rest.closes};
    }
    double mean = layer_mean(walk, place);
    float *outcome = &walk->row[layer_covariate(kind)];
    *outcome = kind == LAYER_COUNT ? (float)mean : 1;
    Expected yes = expect(walk, place + 1);
    *outcome = 0;
    if (kind == LAYER_COUNT)
        return yes;
    Expected no = expect(walk, place + 1);
    return (Expected){mean * yes.net + (1 - mean) * no.net, mean * yes.closes + (1 - mean) * no.closes};
}

static double draw_size(const Layer *layer, double count, double mean, Random *random)
{
    double shape = (layer->family == GLM_GAMMA ? fabs(count) : fabs(mean)) / layer->dispersion;
    return count * mean * (shape > 0 && isfinite(shape) ? random_gamma(random, shape) / shape : 1);
}

// Returns the period's net payments, which join the claim's history. With `still_open`, the claim is kept
// open, and that is multiplied by the chance of it.
static double draw_period(Walk *walk, Random *random, double *still_open)
{
    double net = 0;
    for (size_t place = 0; place < walk->hierarchy->count; place++) {
        const Layer *layer = &walk->hierarchy->layers[place];
        float *outcome = &walk->row[layer_covariate(layer->kind)];
        if (layer_is_size(layer->kind)) {
            double count = size_count(walk, layer->kind);
            net += count == 0 ? 0 : draw_size(layer, count, layer_mean(walk, place), random);
        } else if (layer->kind == LAYER_COUNT) {
            *outcome = (float)random_poisson(random, layer_mean(walk, place));
        } else if (layer->kind == LAYER_CLOSE && still_open) {
            *still_open *= 1 - layer_mean(walk, place);
        } else {
            *outcome = random_uniform(random) < layer_mean(walk, place);
        }
    }
    walk->row[LAST_PAID] = (float)(net * walk->hierarchy->unit);
    walk->row[NET_PAID] += walk->row[LAST_PAID];
    return net * walk->hierarchy->unit;
}

// Exact, unless a layer reads earlier payments. Then only those are drawn, from the claim's own stream.
static double expected_total(Walk *walk)
{
    int paths = walk->recalls ? paper_settings_of(walk->model)->paths : 1;
    Random random = random_stream(seed_of(walk->model), text_hash(walk->position->claim_id, STREAM_PATHS));
    double total = 0;
    for (int path = 0; path < paths; path++) {
        double still_open = 1;
        for (int ahead = 0; ahead < walk->periods && still_open > 1e-3; ahead++) {
            enter_period(walk, ahead);
            Expected expected = expect(walk, 0);
            total += still_open * expected.net * walk->hierarchy->unit * walk->prices[ahead];
            if (walk->recalls)
                (void)draw_period(walk, &random, &still_open);
            else
                still_open *= 1 - expected.closes;
        }
    }
    return total / paths;
}

static double draw_total(Walk *walk, Random *random)
{
    double total = 0;
    for (int ahead = 0; ahead < walk->periods && (ahead == 0 || walk->row[CLOSES] == 0); ahead++) {
        enter_period(walk, ahead);
        total += draw_period(walk, random, NULL) * walk->prices[ahead];
    }
    return total;
}

double hierarchy_reserve(const Model *model, const Position *position)
{
    Walk walk;
    walk_start(&walk, model, position);
    return expected_total(&walk);
}

// Within a year the rate of closing is taken as constant. Without a close layer, no claim changes its status.
Closure hierarchy_closure(const Model *model, const Position *position)
{
    if (position->closed)
        return (Closure){1, 1};
    Walk walk;
    walk_start(&walk, model, position);
    Closure closure = {0};
    double still_open = 1;
    for (int ahead = 0; ahead * walk.hierarchy->period < 4; ahead++) {
        enter_period(&walk, ahead);
        still_open *= 1 - expect(&walk, 0).closes;
        if (ahead == 0)
            closure.in_one_quarter = 1 - pow(still_open, 1.0 / walk.hierarchy->period);
    }
    closure.in_four_quarters = 1 - still_open;
    return closure;
}

typedef struct {
    const Simulation *simulation;
    size_t refits;
} Drawing;

// Each refit takes its turn at the draws, so no two write to the same totals.
static void draw_portfolios(void *context, const Model *refitted, size_t index)
{
    const Drawing *drawing = context;
    const Simulation *simulation = drawing->simulation;
    const Training *training = simulation->training;
    Claim claim = {0};
    Walk walk;
    for (size_t i = 0; i < training->count; i++) {
        training_open(training, i, &claim);
        walk_start(&walk, refitted, claim_at(&claim, training->basis->as_of));
        // A sampled claim stands for many: that many means, and that many variances.
        double weight = training->claims[i].weight;
        double spread = sqrt(weight);
        double centre = weight == 1 ? 0 : (weight - spread) * expected_total(&walk);
        Random random =
            random_stream(seed_of(refitted), text_hash(training->claims[i].id, UINT32_MAX + index));
        for (size_t draw = index; walk.periods && draw < simulation->simulations; draw += drawing->refits)
            simulation->totals[draw * simulation->segment_count + simulation->segments[i]] +=
                centre + spread * draw_total(&walk, &random);
    }
    claim_free(&claim);
}

bool hierarchy_simulate(const Simulation *simulation, Error *error)
{
    Drawing drawing = {simulation,
                       MIN((size_t)paper_settings_of(simulation->model)->refits, simulation->simulations)};
    memset(simulation->totals, 0, simulation->simulations * simulation->segment_count * sizeof(double));
    return resamples_fit(simulation, drawing.refits, false, draw_portfolios, &drawing, error);
}

// No draw depends on a calendar day or a price, which is why scenarios agree up to their change.
#include "life.h"

#include <math.h>

enum { MOST_DELAY_YEARS = 5, MOST_SPELL_YEARS = 15, MOST_REOPENINGS = 2, MOST_TOUCHES = 120 };
static const double policy_limit = 5e6;
static const double pareto_shape = 3.5;
static const double estimate_bias = 0.8;

typedef struct {
    Life *life;
    const SimulatorOptions *options;
    Random random;
    double paid; // in the prices of the start
} Drawing;

// A time during which the claim is open.
typedef struct {
    Day from;
    double days; // of handling at the usual speed
    double size; // what it pays, or for a nil claim what the handler fears
    bool nil;
} Spell;

static bool happens(Drawing *drawing, double chance)
{
    return random_uniform(&drawing->random) < chance;
}

static double gamma_with_mean(Drawing *drawing, double shape, double mean)
{
    return mean * random_gamma(&drawing->random, shape) / shape;
}

static double lognormal_with_mean_one(double normal, double sigma)
{
    return exp(sigma * normal - sigma * sigma / 2);
}

// At least a day, since a reopening on the day of a closure would apply before it.
static Day pause_days(Drawing *drawing, double mean_days)
{
    return 1 + (Day)fmin(gamma_with_mean(drawing, 2, mean_days), 3 * DAYS_PER_YEAR);
}

static void add_step(Drawing *drawing, EventType type, Day day, int64_t cents, bool expense)
{
    Step step = {cents, day, (uint16_t)drawing->life->steps.count, (uint8_t)type, expense};
    LIST_ADD(&drawing->life->steps, step);
}

static void add_money(Drawing *drawing, EventType type, Day day, double amount, bool expense)
{
    double cents = ceil(100 * amount * simulator_price_index(drawing->options, day));
    add_step(drawing, type, day, (int64_t)cents, expense);
    drawing->paid += type == EVENT_PAYMENT ? amount : 0;
}

// Handlers think in today's prices and in round figures.
static void add_estimate(Drawing *drawing, Day day, double amount)
{
    double fifties = ceil(amount * simulator_price_index(drawing->options, day) / 50);
    add_step(drawing, EVENT_ESTIMATE, day, (int64_t)fifties * 50 * 100, false);
}

// The handler's error shrinks as the claim matures, and so does the bias.
static double estimate_of(double outstanding, double error, double maturity)
{
    return outstanding * pow(estimate_bias, 1 - maturity) *
           lognormal_with_mean_one(error, 0.7 - 0.4 * maturity);
}

// A touch is a day on which the handler opens the file, to pay or to review.
typedef struct {
    double maturity; // the share of the spell that has passed
    double weight;   // of its payment, if any
    bool expense;
} Touch;

static int draw_touches(Drawing *drawing, Spell spell, Touch touches[static MOST_TOUCHES],
                        double *total_weight)
{
    int64_t drawn = random_poisson(&drawing->random, 0.5 + 3.5 * spell.days / DAYS_PER_YEAR);
    int count = (int)MIN(drawn, MOST_TOUCHES);
    double ahead = 1;
    for (int i = 0; i < count; i++) {
        ahead *= pow(random_uniform(&drawing->random), 1.0 / (count - i));
        touches[i] = (Touch){.maturity = 1 - ahead, .expense = happens(drawing, 0.3)};
        if (!spell.nil && happens(drawing, 0.7))
            touches[i].weight = gamma_with_mean(drawing, 1.5, touches[i].expense ? 0.3 : 1);
        *total_weight += touches[i].weight;
    }
    return count;
}

// Returns the day of the closure.
static Day draw_spell(Drawing *drawing, Spell spell)
{
    spell.days = fmin(spell.days, MOST_SPELL_YEARS * DAYS_PER_YEAR);
    Touch touches[MOST_TOUCHES];
    double total_weight = gamma_with_mean(drawing, 3, 1.5 + spell.days / DAYS_PER_YEAR); // the settlement's
    int count = draw_touches(drawing, spell, touches, &total_weight);

    double outstanding = spell.size;
    double error = random_normal(&drawing->random);
    double case_reserve = estimate_of(outstanding, error, 0);
    add_estimate(drawing, spell.from, case_reserve);
    for (int i = 0; i < count; i++) {
        Day day = scenario_handled_by(drawing->options, spell.from, touches[i].maturity * spell.days);
        double payment = spell.size * touches[i].weight / total_weight;
        if (payment > 0)
            add_money(drawing, EVENT_PAYMENT, day, payment, touches[i].expense);
        outstanding -= payment;
        case_reserve -= payment;
        if (payment == 0 || case_reserve <= 0) {
            error = 0.8 * error + 0.6 * random_normal(&drawing->random);
            case_reserve = estimate_of(outstanding, error, touches[i].maturity);
            add_estimate(drawing, day, case_reserve);
        }
    }
    Day closure = scenario_handled_by(drawing->options, spell.from, spell.days);
    if (!spell.nil)
        add_money(drawing, EVENT_PAYMENT, closure, outstanding, false);
    add_step(drawing, EVENT_CLOSE, closure, 0, false);
    return closure;
}

// Larger claims take longer, and those reported late are larger.
static Spell draw_first_spell(Drawing *drawing, Tendency tendency)
{
    double delay = fmin(gamma_with_mean(drawing, 0.7, tendency.delay_days), MOST_DELAY_YEARS * DAYS_PER_YEAR);
    double gravity = random_normal(&drawing->random);
    double pareto = exp(random_exponential(&drawing->random) / pareto_shape) * (1 - 1 / pareto_shape);
    double size = tendency.size * lognormal_with_mean_one(gravity, 0.7) * pareto * pow(1 + delay / 180, 0.15);
    bool nil = happens(drawing, tendency.nil_chance);
    double mean_days = tendency.duration_days * lognormal_with_mean_one(gravity, 0.25) * (nil ? 0.6 : 1);
    return (Spell){
        .from = drawing->life->loss_day + (Day)delay,
        .days = gamma_with_mean(drawing, 3, mean_days),
        .size = fmin(size, policy_limit),
        .nil = nil,
    };
}

static void draw_aftermath(Drawing *drawing, Tendency tendency, double size, Day closure)
{
    if (drawing->paid > 0 && happens(drawing, tendency.recovery_chance)) {
        double share = 0.1 + 0.5 * random_uniform(&drawing->random);
        add_money(drawing, EVENT_RECOVERY, closure + pause_days(drawing, 120), share * drawing->paid, false);
    }
    if (happens(drawing, 0.05)) {
        double invoice = gamma_with_mean(drawing, 2, 0.04 * size);
        add_money(drawing, EVENT_PAYMENT, closure + pause_days(drawing, 45), invoice, true);
    }
    for (int i = 0; i < MOST_REOPENINGS && happens(drawing, tendency.reopen_chance); i++) {
        Spell spell = {.from = closure + pause_days(drawing, 180)};
        spell.days = gamma_with_mean(drawing, 3, 0.5 * tendency.duration_days);
        spell.size = gamma_with_mean(drawing, 2, 0.35 * size);
        add_step(drawing, EVENT_REOPEN, spell.from, 0, false);
        closure = draw_spell(drawing, spell);
    }
}

static int step_order(const void *left, const void *right)
{
    const Step *a = left;
    const Step *b = right;
    if (a->day != b->day)
        return COMPARE(a->day, b->day);
    return a->type != b->type ? COMPARE(a->type, b->type) : COMPARE(a->drawn, b->drawn);
}

void life_draw(Life *life, const SimulatorOptions *options, Random random, Day loss_day, bool catastrophe)
{
    Drawing drawing = {life, options, random};
    bool changed_mix = options->scenario == SCENARIO_CLAIM_MIX && loss_day >= simulator_change(options);
    life->steps.count = 0;
    life->loss_day = loss_day;
    life->traits = traits_draw(&drawing.random, changed_mix, catastrophe);
    Tendency tendency = traits_tendency(life->traits, options->irrelevant_attributes);

    Spell spell = draw_first_spell(&drawing, tendency);
    add_step(&drawing, EVENT_REPORT, spell.from, 0, false);
    // An attribute that changes while the claim is open would tell that it had stayed open.
    life->lawyer_comes_later =
        life->traits.lawyer && !options->irrelevant_attributes && happens(&drawing, 0.5);
    if (life->lawyer_comes_later) {
        double days = random_uniform(&drawing.random) * fmin(spell.days, DAYS_PER_YEAR / 2);
        add_step(&drawing, EVENT_UPDATE, scenario_handled_by(options, spell.from, days), 0, false);
    }
    draw_aftermath(&drawing, tendency, spell.size, draw_spell(&drawing, spell));
    SORT(life->steps.at, life->steps.count, step_order);
}

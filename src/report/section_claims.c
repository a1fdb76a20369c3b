// Which claims carry the reserve, and why.
#include "sections.h"

#include "rbnsd/explain.h"

enum { LARGEST_CLAIMS = 15, REASONS = 3, MOST_DRIVERS = 10, MOST_PAIRS = 6 };

typedef struct {
    Money reserve;
    char id[EVENT_MAX_ID_BYTES];
    size_t id_size;
} Ranked;

typedef struct {
    const Model *model;
    Ranked at[LARGEST_CLAIMS + 1]; // the largest first, and a place for one to drop out
    size_t count;
} Ranking;

static bool ranks_above(Money reserve, Text id, const Ranked *other)
{
    return reserve != other->reserve ? reserve > other->reserve
                                     : text_compare_natural(id, (Text){other->id, other->id_size}) < 0;
}

static bool rank_claim(void *context, Claim *claim, ClaimRecord record, Error *error)
{
    (void)error;
    Ranking *ranking = context;
    Money reserve = model_reserve(ranking->model, claim_at(claim, ranking->model->basis->as_of));
    if (reserve <= 0)
        return true;
    size_t place = ranking->count;
    for (; place && ranks_above(reserve, record.id, &ranking->at[place - 1]); place--)
        ranking->at[place] = ranking->at[place - 1];
    ranking->at[place].reserve = reserve;
    ranking->at[place].id_size = MIN(record.id.size, EVENT_MAX_ID_BYTES);
    memcpy(ranking->at[place].id, record.id.at, ranking->at[place].id_size);
    ranking->count = MIN(ranking->count + 1, LARGEST_CLAIMS);
    return true;
}

static void add_reasons(Value *claim)
{
    Buffer reasons = {0};
    int count = 0;
    VALUE_EACH (item, value_at_path(claim, TEXT("explanations.reserve.contributions"))) {
        if (value_money(value_get(item, "amount")) <= 0 || count++ >= REASONS)
            continue;
        Text feature = value_text(value_get(item, "feature"));
        Text attribute = value_text(value_at_path(value_get(claim, "attributes"), feature));
        buffer_format(&reasons, "%s%.*s%s%.*s", reasons.size ? ", " : "", TEXT_SHOWN(feature),
                      attribute.size ? " " : "", TEXT_SHOWN(attribute));
    }
    if (reasons.size)
        value_add_text(claim, "reasons", text_copy(claim->arena, buffer_text(&reasons)));
    buffer_free(&reasons);
}

static bool explain_ranked(Portfolio *portfolio, const Ranking *ranking, Value *rows, Error *error)
{
    Buffer history = {0};
    bool ok = true;
    for (size_t i = 0; ok && i < ranking->count; i++) {
        Text id = {ranking->at[i].id, ranking->at[i].id_size};
        Value *claim = portfolio->find(portfolio, id, &history, error)
                           ? explain_claim(ranking->model, id, buffer_text(&history),
                                           ranking->model->basis->as_of, rows->arena, error)
                           : NULL;
        ok = claim != NULL;
        if (ok) {
            add_reasons(claim);
            value_attach(rows, NULL, claim);
        }
    }
    buffer_free(&history);
    return ok;
}

bool section_largest_claims(Page *page, Portfolio *portfolio, const Model *model, const Value *valuation,
                            Error *error)
{
    static const Column columns[] = {
        {"claim_id", "claim"},
        {"report_date", "reported"},
        {"paid", "paid", STYLE_WHOLE},
        {"case_reserve", "case reserve", STYLE_WHOLE},
        {"reserve", "reserve", STYLE_WHOLE},
        {"p_closed_4q", "closed in a year", STYLE_SHARE},
        {"reasons", "raised most by"},
        {0},
    };
    Ranking ranking = {model};
    Value *rows = value_new(&page->arena, VALUE_LIST);
    if (!portfolio_read(portfolio, model->basis->as_of, model->basis->settings->model.categories, "ranking",
                        rank_claim, &ranking, error) ||
        !explain_ranked(portfolio, &ranking, rows, error))
        return false;
    Money held = 0;
    for (size_t i = 0; i < ranking.count; i++)
        held += ranking.at[i].reserve;
    double reserve = value_real(value_get(valuation, "reserve"));
    Text note = ranking.count ? TEXT("") : TEXT("No claim has a reserve.");
    if (ranking.count && reserve > 0)
        note =
            page_format(page, "Together they hold %.1f%% of the reserve.", 100 * money_units(held) / reserve);
    page_section(page, "largest-claims", "Largest claims", note);
    page_table(page, view_table(rows, columns, &page->arena), "");
    return true;
}

static void draw_drivers(Page *page, const char *title, const Value *drivers, size_t most, Style style)
{
    Bar bars[MOST_DRIVERS];
    size_t count = 0;
    for (const Value *driver = value_first(drivers); driver && count < most; driver = driver->next) {
        Text feature = value_text(value_get(driver, "feature"));
        Text other = value_text(value_get(driver, "other"));
        bars[count++] = (Bar){
            other.size ? page_format(page, "%.*s × %.*s", TEXT_SHOWN(feature), TEXT_SHOWN(other)) : feature,
            text_of(page_field(page, driver, "mean_size", style)), value_real(value_get(driver, "share"))};
    }
    if (count == 0)
        return;
    page_markup(page, "<div><h3>%s</h3>", title);
    chart_bars(page, bars, count);
    page_markup(page, "</div>");
}

bool section_drivers(Page *page, const Training *training, const Model *model, Error *error)
{
    const Value *drivers = explain_portfolio(training, model, &page->arena, error);
    if (!drivers)
        return false;
    const Value *importances = value_get(drivers, "importances");
    page_section(
        page, "drivers", "Drivers",
        page_format(
            page,
            "How far each feature moves an open claim's figure, up or down, on average (SHAP values).%s",
            value_first(importances) ? "" : " This method has none for the reserve."));
    page_markup(page, "<div class=\"pair\">");
    draw_drivers(page, "The reserve", importances, MOST_DRIVERS, STYLE_WHOLE);
    draw_drivers(page, "The chance to be closed in a year", value_get(drivers, "closure_importances"),
                 MOST_DRIVERS, STYLE_SHARE);
    draw_drivers(page, "Strongest interactions in the reserve", value_get(drivers, "interactions"),
                 MOST_PAIRS, STYLE_WHOLE);
    page_markup(page, "</div>");
    return true;
}

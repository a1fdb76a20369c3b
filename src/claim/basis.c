#include "rbnsd/basis.h"

#include <math.h>

static Basis *make(const Settings *settings, Day as_of, Series index)
{
    Basis *basis = NEW(Basis, 1);
    basis->as_of = as_of;
    basis->settings = settings_copy(settings);
    while (index.count && index.days[index.count - 1] > as_of)
        index.count--;
    basis->index = (Series){ARENA_NEW(&basis->arena, Day, index.count),
                            ARENA_NEW(&basis->arena, double, index.count), index.count};
    for (size_t i = 0; i < index.count; i++) {
        basis->index.days[i] = index.days[i];
        basis->index.values[i] = index.values[i];
    }
    return basis;
}

Basis *basis_new(const Settings *settings, Day as_of, Error *error)
{
    const char *path = settings->model.index_path;
    Arena arena = {0};
    Series index = {0};
    bool ok = !path[0] || series_read(settings, path, &arena, &index, error);
    if (ok && !path[0] && !isnan(settings->model.future_inflation))
        ok = fail_input(error, "inflation.future needs inflation.index: without past prices, a model already "
                               "carries past inflation forward, and the rate would count twice");
    Basis *basis = ok ? make(settings, as_of, index) : NULL;
    arena_free(&arena);
    return basis;
}

Basis *basis_copy(const Basis *basis, Day as_of)
{
    return make(basis->settings, as_of, basis->index);
}

static void archive_index(Archive *archive, Basis *basis)
{
    archive_reals(archive, &basis->index.values, &basis->index.count);
    if (archive_is_loading(archive))
        basis->index.days = ARENA_NEW(&basis->arena, Day, basis->index.count);
    for (size_t i = 0; i < basis->index.count; i++)
        archive_int(archive, &basis->index.days[i]);
}

void basis_archive(Archive *archive, Basis **basis, SettingScope least)
{
    bool loading = archive_is_loading(archive);
    Arena scratch = {0};
    Value *settings = loading ? NULL : settings_describe((*basis)->settings, least, &scratch);
    if (loading) {
        *basis = NEW(Basis, 1);
        (*basis)->settings = settings_new();
    }
    Arena *callers = archive->arena;
    archive->arena = &(*basis)->arena;
    archive_int(archive, &(*basis)->as_of);
    value_archive(archive, &settings);
    archive_index(archive, *basis);
    archive->arena = callers;
    Error error;
    if (loading && !settings_restore((*basis)->settings, settings, &error))
        archive->damaged = true;
    arena_free(&scratch);
}

void basis_free(Basis *basis)
{
    if (!basis)
        return;
    settings_free(basis->settings);
    arena_free(&basis->arena);
    free(basis);
}

// Before the first point, the first step's rate goes on.
static double log_index(const Series *index, Day day)
{
    if (index->count == 1)
        return log(index->values[0]);
    size_t low = 0;
    for (size_t high = index->count - 1; high - low > 1;) {
        size_t middle = (low + high) / 2;
        *(index->days[middle] <= day ? &low : &high) = middle;
    }
    double share = (double)(day - index->days[low]) / (index->days[low + 1] - index->days[low]);
    return log(index->values[low]) + share * log(index->values[low + 1] / index->values[low]);
}

static double log_price(const Basis *basis, Day day)
{
    const Series *index = &basis->index;
    Day last = index->days[index->count - 1];
    if (day <= last)
        return log_index(index, day);
    double past_growth = log_index(index, last) - log_index(index, day_add_months(last, -12));
    double future = basis->settings->model.future_inflation;
    double growth = isnan(future) ? past_growth : log1p(future);
    return log_index(index, last) +
           (past_growth * (MIN(day, basis->as_of) - last) + growth * MAX(0, day - basis->as_of)) /
               DAYS_PER_YEAR;
}

double basis_price(const Basis *basis, Day day)
{
    return basis->index.count ? exp(log_price(basis, day) - log_price(basis, basis->as_of)) : 1;
}

Day basis_horizon(const Basis *basis, const Position *position)
{
    int years = basis->settings->model.horizon_years;
    return years ? MIN(day_of(day_date(position_accident_day(position)).year + years - 1, 12, 31), DAY_LAST)
                 : DAY_LAST;
}

int basis_period(const Basis *basis, PeriodChoice usual)
{
    int chosen = basis->settings->model.period;
    return (chosen == PERIOD_DEFAULT ? (int)usual : chosen) == PERIOD_YEAR ? 4 : 1;
}

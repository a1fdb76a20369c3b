#include "rbnsd/tune.h"

enum { MOST_POINTS = 1000 };

// Errors can be compared only while the thing predicted stays the same.
static bool check_tunable(const char *name, const Settings *settings, Arena *arena, Error *error)
{
    if (text_lists("valuation.categories,model.horizon_years", text_of(name)))
        return fail_input(error, "%s decides which payments count, so a backtest cannot judge it", name);
    return value_get(settings_describe(settings, SCOPE_MODEL, arena), name) ||
           fail_input(error, "%s is no setting of a model", name);
}

static bool check_values(const GridAxis *axis, const Settings *settings, Arena *arena, Error *error)
{
    Settings *trial = settings_copy(settings);
    bool ok = true;
    for (size_t i = 0; ok && i < axis->count; i++)
        ok = settings_set(trial, text_of(axis->name), axis->values[i], "--grid", error) &&
             (strcmp(axis->name, "model.method") != 0 || method_find(axis->values[i], false, error));
    ok = ok && check_tunable(axis->name, trial, arena, error);
    settings_free(trial);
    return ok;
}

static GridAxis split_axis(Text name, Text values, Arena *arena)
{
    char separator = memchr(values.at, '|', values.size) ? '|' : ',';
    GridAxis axis = {text_copy(arena, name).at, ARENA_NEW(arena, Text, values.size + 1)};
    size_t start = 0;
    for (size_t i = 0; i <= values.size; i++) { // an empty value is one too: it unsets
        if (i == values.size || values.at[i] == separator) {
            axis.values[axis.count++] = text_copy(arena, (Text){values.at + start, i - start});
            start = i + 1;
        }
    }
    return axis;
}

static bool add_axis(Grid *grid, Text word, const Settings *settings, Error *error)
{
    const char *equals = memchr(word.at, '=', word.size);
    if (!equals)
        return fail_input(error, "--grid: expected section.key=a,b,c, not \"%.*s\"", TEXT_SHOWN(word));
    Text name = {word.at, (size_t)(equals - word.at)};
    GridAxis axis = split_axis(name, (Text){equals + 1, word.size - name.size - 1}, &grid->arena);
    for (size_t i = 0; i < grid->axes.count; i++)
        if (text_is(name, grid->axes.at[i].name))
            return fail_input(error, "--grid: %s is named twice", axis.name);
    if (grid_size(grid) * axis.count > MOST_POINTS)
        return fail_input(error, "--grid: that is over %s combinations", count_grouped(MOST_POINTS).at);
    if (!check_values(&axis, settings, &grid->arena, error))
        return false;
    LIST_ADD(&grid->axes, axis);
    return true;
}

// An axis runs up to the next word that holds a "=", since an attribute's name may hold spaces.
static size_t axis_size(Text text)
{
    const char *end = text.at + text.size;
    const char *equals = memchr(text.at, '=', text.size);
    for (const char *next = equals; next && (next = memchr(next + 1, '=', (size_t)(end - next - 1)));) {
        const char *space = memrchr(equals, ' ', (size_t)(next - equals));
        if (space)
            return (size_t)(space - text.at);
    }
    return text.size;
}

bool grid_add(Grid *grid, Text description, const Settings *settings, Error *error)
{
    for (Text rest = text_trim(description); rest.size;) {
        size_t size = axis_size(rest);
        if (!add_axis(grid, text_trim((Text){rest.at, size}), settings, error))
            return false;
        rest = text_trim((Text){rest.at + size, rest.size - size});
    }
    return true;
}

size_t grid_size(const Grid *grid)
{
    size_t size = 1;
    for (size_t i = 0; i < grid->axes.count; i++)
        size *= grid->axes.at[i].count;
    return size;
}

Text grid_value(const Grid *grid, size_t point, size_t axis)
{
    for (size_t later = grid->axes.count - 1; later > axis; later--)
        point /= grid->axes.at[later].count;
    return grid->axes.at[axis].values[point % grid->axes.at[axis].count];
}

void grid_free(Grid *grid)
{
    free(grid->axes.at);
    arena_free(&grid->arena);
}

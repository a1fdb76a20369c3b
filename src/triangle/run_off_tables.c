#include "run_off.h"

int months_through(Day start, Day day)
{
    Date from = day_date(start);
    Date to = day_date(day);
    return 12 * (to.year - from.year) + to.month - from.month + 1;
}

double share_unexpired(Day start, int months, Day valuation)
{
    Date date = day_date(valuation);
    double expired =
        months_through(start, valuation) - 1 + (double)date.day / days_in_month(date.year, date.month);
    return MAX(0, 1 - expired / months);
}

static int age_months(const TrianglePlan *plan, size_t age)
{
    return months_through(origin_start(plan, age), plan->as_of);
}

Triangle run_off_triangle(const RunOff *run_off, Measure measure, Arena *arena)
{
    const TrianglePlan *plan = &run_off->plan;
    size_t count = run_off->origins;
    Triangle triangle = triangle_new(arena, count, count);
    for (size_t i = 0; i < count; i++) {
        triangle.origin_names[i] = arena_format(arena, "%s", day_text(origin_start(plan, count - 1 - i)).at);
        triangle.age_names[i] = arena_format(arena, "%d", age_months(plan, i));
        for (size_t age = 0; age < count - i; age++)
            if (!run_off->rows[i][age].unknown)
                triangle_row(&triangle, i)[age] = money_units(run_off->rows[i][age].amounts[measure]);
    }
    triangle.measure = measure_names[measure];
    triangle.unexpired = share_unexpired(origin_start(plan, 0), plan->months, plan->as_of);
    return triangle;
}

static void add_amount(Value *row, const char *key, const RunOffCell *cell, Measure measure)
{
    if (cell->unknown)
        value_add_null(row, key);
    else if (measure >= MEASURE_REPORTED)
        value_add_integer(row, key, (int64_t)(cell->amounts[measure] / MONEY_UNIT));
    else
        value_add_money(row, key, cell->amounts[measure]);
}

Value *run_off_long(const RunOff *run_off, Arena *arena)
{
    Value *rows = value_new(arena, VALUE_LIST);
    for (size_t origin = 0; origin < run_off->origins; origin++) {
        size_t ago = run_off->origins - 1 - origin;
        for (size_t age = 0; age <= ago; age++) {
            if (run_off->rows[origin][age].unknown)
                continue;
            Value *row = value_add_map(rows, NULL);
            value_add_day(row, "origin", origin_start(&run_off->plan, ago));
            value_add_day(row, "valuation", valuation_day(&run_off->plan, ago - age));
            value_add_integer(row, "age", age_months(&run_off->plan, age));
            for (Measure measure = 0; measure < MEASURES; measure++)
                add_amount(row, measure_names[measure], &run_off->rows[origin][age], measure);
        }
    }
    return rows;
}

Value *run_off_wide(const RunOff *run_off, Measure measure, Arena *arena)
{
    Value *rows = value_new(arena, VALUE_LIST);
    for (size_t origin = 0; origin < run_off->origins; origin++) {
        size_t ago = run_off->origins - 1 - origin;
        Value *row = value_add_map(rows, NULL);
        value_add_day(row, "origin", origin_start(&run_off->plan, ago));
        for (size_t age = 0; age <= ago; age++) {
            RunOffCell cell = run_off->rows[origin][age];
            cell.amounts[measure] = money_round(money_units(cell.amounts[measure]));
            add_amount(row, arena_format(arena, "%d", age_months(&run_off->plan, age)), &cell, measure);
        }
    }
    return rows;
}

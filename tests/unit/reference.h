// The values that tests/fixtures/learn/make.py took from other implementations.
#pragma once

#include "check.h"

#include "rbnsd/codec.h"

#include <stdio.h>

static inline const Value *reference_read(const char *part, Arena *arena)
{
    enum { MOST = 1 << 16 };
    FILE *file = fopen("tests/fixtures/learn/reference.json", "r");
    assert_non_null(file);
    char *bytes = arena_new(arena, MOST, 1);
    Text text = {bytes, fread(bytes, 1, MOST, file)};
    assert_int_equal(fclose(file), 0);
    const Value *all = NULL;
    assert_works(all = json_decode(text, arena, &error));
    return value_get(all, part);
}

static inline double *reference_numbers(const Value *map, const char *key)
{
    const Value *list = value_get(map, key);
    double *numbers = ARENA_NEW(map->arena, double, value_count(list));
    size_t count = 0;
    VALUE_EACH (item, list) {
        numbers[count++] = value_real(item);
    }
    assert_true(count > 0);
    return numbers;
}

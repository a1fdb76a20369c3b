#include "listing.h"

#include "rbnsd/table.h"

enum { USUAL_ROWS = 100, MOST_ROWS = 10000, LAST_OFFSET = 1000000000 };

Listing listing_start(Request *request, const char *name)
{
    Listing listing = {.answer = value_new(&request->arena, VALUE_MAP)};
    listing.offset = (size_t)parameter_integer(request, "offset", 0, 0, LAST_OFFSET);
    listing.limit = (size_t)parameter_integer(request, "limit", USUAL_ROWS, 0, MOST_ROWS);
    listing.as_csv = parameter_choice(request, "format", "json, csv");
    listing.rows = value_add_list(listing.answer, name);
    return listing;
}

bool listing_takes_next(Listing *listing)
{
    size_t place = listing->total++;
    return place >= listing->offset && place - listing->offset < listing->limit;
}

static void add_field(Value *row, Text name, const Value *field)
{
    Value *copy = field ? value_copy(field, row->arena) : value_new(row->arena, VALUE_NULL);
    value_attach(row, NULL, copy);
    copy->key = name;
}

void pick_field(Value *row, const char *name, const Value *field)
{
    add_field(row, text_of(name), field);
}

void pick_fields(Value *row, const Value *map, const char *names)
{
    Text rest = text_of(names);
    for (Text name; text_split(&rest, ',', &name);)
        add_field(row, name, value_at_path(map, name));
}

static void write_csv(const Value *rows, const char *columns, Buffer *out)
{
    Arena scratch = {0};
    Value *line = value_new(&scratch, VALUE_MAP);
    pick_fields(line, NULL, columns);
    table_write_csv_header(line, out);
    VALUE_EACH (row, rows) {
        arena_reset(&scratch);
        line = value_new(&scratch, VALUE_MAP);
        pick_fields(line, row, columns);
        table_write_csv_row(line, out);
    }
    arena_free(&scratch);
}

void listing_answer(Request *request, Listing *listing, const char *columns)
{
    request->total_count = arena_format(&request->arena, "%zu", listing->total);
    if (listing->as_csv) {
        request->content_type = "text/csv; charset=utf-8";
        write_csv(listing->rows, columns, &request->body);
        return;
    }
    value_add_integer(listing->answer, "total", (int64_t)listing->total);
    value_add_integer(listing->answer, "offset", (int64_t)listing->offset);
    value_add_integer(listing->answer, "limit", (int64_t)listing->limit);
    request_answer_json(request, listing->answer);
}

// One page of a list, as JSON or CSV.
#pragma once

#include "request.h"

#define LISTING_PARAMETERS "offset, limit, format"

typedef struct {
    size_t offset, limit;
    bool as_csv;
    size_t total;  // rows on all pages
    Value *rows;   // those on this one
    Value *answer; // holds them, and takes further fields for JSON
} Listing;

Listing listing_start(Request *request, const char *name);
bool listing_takes_next(Listing *listing); // counts a row, and says whether it is on the page
// `columns` are the fields that CSV shows, so that an empty list has its header too.
void listing_answer(Request *request, Listing *listing, const char *columns);

// Copies the fields named, from a map that may be NULL. One that is missing becomes null.
void pick_fields(Value *row, const Value *map, const char *names);
void pick_field(Value *row, const char *name, const Value *field);

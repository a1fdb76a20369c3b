// Totals by segment, in a table of bounded size that ends up the same whatever the order of the claims.
#pragma once

#include "rbnsd/model.h"

enum { MOST_SEGMENTS = 200 }; // with the one for all the others

typedef struct {
    int64_t claims, open_claims;
    int64_t closures; // expected in the next quarter, in 1/10,000
    Money paid, recovered, case_reserve, reserve;
    Money open_reserve, discounted, first_quarter;
} Totals;

void totals_add(Totals *totals, const Totals *more);
void totals_merge(Archive *archive, Totals *totals); // saves them, or adds those saved

typedef struct {
    Text name;
    bool sampled; // the training sample won it a place, which it keeps
    Totals totals;
} Segment;

typedef struct {
    const Settings *settings;
    Segment at[MOST_SEGMENTS]; // in natural order of name; once finished, the others follow if there are any
    size_t count, named;
    Totals others;
    Buffer name;
} Segments;

// Gives places to the sample's largest segments, and warns of keys and categories that no claim has.
void segments_start(Segments *segments, const Training *training, const Model *model, Value *warnings);
// The places that the sample won, for the table of a part.
void segments_save_places(const Segments *segments, Archive *out);
void segments_load_places(Segments *segments, const Settings *settings, Archive *in);
void segments_save(const Segments *segments, Archive *out);
void segments_add_saved(Segments *segments, Archive *in);
Text segments_add(Segments *segments, const Position *position, const Totals *totals); // the claim's own name
// Rounds the discounted reserves so that they add up to the one given.
void segments_finish(Segments *segments, Money discounted_reserve, Value *warnings);
size_t segments_place(Segments *segments, const Position *position); // of a claim that was added
void segments_free(Segments *segments);

// What the demo plays: events in date order, the quarters to show, and what was paid after each.
#pragma once

#include "cli.h"

#include "rbnsd/timeline.h"

enum { DEMO_MOST_QUARTERS = 40 };

typedef struct {
    Timeline timeline;
    Day first_quarter; // the end of the first one that is shown
    int quarters;
    Money paid_later[DEMO_MOST_QUARTERS]; // on the claims known at each quarter's end
    bool runs_to_the_end;                 // every claim settles, so that is the true reserve
} DemoScript;

MUST_CHECK bool demo_script_make(Call *call, DemoScript *script, Error *error);

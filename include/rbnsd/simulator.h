// A seeded portfolio in which each claim runs to its end, so that the true reserve is known.
#pragma once

#include "rbnsd/event.h"

// With the same seed, all scenarios have the same events before the day of the change.
typedef enum {
    SCENARIO_STEADY,
    SCENARIO_CLAIM_MIX,
    SCENARIO_CATASTROPHE,
    SCENARIO_FASTER_SETTLEMENT,
    SCENARIO_INFLATION_SHOCK,
    SCENARIOS
} Scenario;

MUST_CHECK bool scenario_parse(Text name, Scenario *scenario, Error *error);

#define SIMULATOR_MAX_CLAIMS INT64_C(1000000000000)

typedef struct {
    int64_t claims; // a catastrophe's claims come on top of these
    uint64_t seed;
    Scenario scenario;
    int years;  // of exposure, in which the losses occur
    Day start;  // its first day
    Day change; // the first day of the scenario's change; DAY_NONE for the default
    Day until;  // later events are left out
    bool irrelevant_attributes;
    bool date_order; // else claim by claim, which holds one claim in memory and not all those alive
} SimulatorOptions;

// 10,000 steady claims from 2010 to 2019, seed 1, claim by claim, each to its end. Start from these.
SimulatorOptions simulator_defaults(void);
// The functions below need options that pass this check.
MUST_CHECK bool simulator_check(const SimulatorOptions *options, Error *error);

Day simulator_end(const SimulatorOptions *options); // the last day of exposure
// By default two years before the end, but no sooner than halfway.
Day simulator_change(const SimulatorOptions *options);
double simulator_price_index(const SimulatorOptions *options, Day day); // 1 at the start

typedef struct Simulator Simulator;

Simulator *simulator_new(const SimulatorOptions *options);
// False at the end. A claim's events come in the order in which they apply. The event's texts and attributes
// last until the next call.
bool simulator_next(Simulator *simulator, Event *event);
double simulator_progress(const Simulator *simulator); // from 0 to 1
void simulator_free(Simulator *simulator);

// Payments less recoveries after a date, whatever `until` says.
typedef struct {
    Money reserve; // on claims reported by then
    Money ibnr;    // on claims that had occurred by then, and were reported later
} SimulatorTruth;

SimulatorTruth simulator_truth(const SimulatorOptions *options, Day as_of);

// Simulated events as CSV.
void simulator_csv_header(Buffer *out);
void simulator_csv_row(const Event *event, Buffer *out);
// A `date,index` file for the setting `inflation.index`, by quarter, from the start until prices are at rest.
void simulator_index_csv(const SimulatorOptions *options, Buffer *out);

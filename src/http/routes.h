// The routes, and what they share. Each reads in a transaction of its own, and ends it before it answers.
#pragma once

#include "listing.h"

#include <pthread.h>
#include <semaphore.h>

// Requests take turns, so that they leave the engine its processors and its reader slots. Scans have a lane
// of their own, and so never delay the rest.
typedef enum { LANE_NONE, LANE_LOOKUP, LANE_SCAN, LANES } Lane;

enum { STATUS_CLASSES = 6 };

struct Api {
    Engine *engine;
    Member *member; // NULL in a single instance
    sem_t turns[LANES];
    _Atomic uint64_t answers[STATUS_CLASSES]; // by the first digit of their status
    pthread_mutex_t model_lock;
    Model *model; // the last that explained a claim
};

void answer_health(Request *request);
void answer_readiness(Request *request);
void answer_status(Request *request);
void answer_metrics(Request *request);
void answer_segments(Request *request);
void answer_valuations(Request *request);
void answer_valuation(Request *request);
void answer_valuation_segments(Request *request);
void answer_valuation_movement(Request *request);
void answer_valuation_cash_flows(Request *request);
void answer_claims(Request *request);
void answer_claim(Request *request);
void answer_owner(Request *request);
void answer_alerts(Request *request);
void answer_models(Request *request);
void answer_model(Request *request);
void answer_file(Request *request);

// A live claim's figures, under the names of the reserves topic.
void describe_figures(Value *map, const Figures *figures);
// The page's segments, the largest reserve first, each beside its figures at the last valuation.
void list_live_segments(Transaction *transaction, Listing *listing);

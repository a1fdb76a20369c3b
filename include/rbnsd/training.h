// What a method learns from: a bounded sample of claims, and exact totals of the whole portfolio.
#pragma once

#include "rbnsd/basis.h"
#include "rbnsd/portfolio.h"

// The claims reported in one quarter, as they stand at the valuation date.
typedef struct {
    int64_t claims, open_claims;
    Money *net_paid; // by quarters since that of the report
} Cohort;

typedef struct {
    LIST(Cohort) cohorts; // by quarters before the valuation's, which is 0
    Day first_day;        // of the earliest event; snapshots say nothing of when money moved before it
    bool has_opening_balances;
    int64_t claims, open_claims, estimated_claims, claims_without_report;
    Money closed_net_paid, open_net_paid;
} Experience;

void experience_add(Experience *experience, const Position *position);
void experience_save(const Experience *experience, Archive *out);
void experience_add_saved(Experience *experience, Archive *in);
void experience_free(Experience *experience);

typedef struct {
    Text id;
    Text history;  // cut at the valuation date, unless the method reads the future
    double weight; // how many claims of the portfolio it stands for; 1 while all fit in the sample
} SampleClaim;

typedef struct {
    const Basis *basis;  // borrowed
    SampleClaim *claims; // sorted by id, and each known at the valuation date
    size_t count;
    Experience experience;
    Arena arena; // holds the ids and the histories
} Training;

// A priority sample being gathered, with its exact Experience. Each claim must come in once only.
typedef struct Sample Sample;

// Borrows the basis. `most_claims` is model.sample_claims for the whole; a part may keep fewer.
Sample *sample_new(const Basis *basis, bool with_future, size_t most_claims);
MUST_CHECK bool sample_read(Sample *sample, Portfolio *portfolio, Error *error);
void sample_save(const Sample *sample, Buffer *out);
// Refuses damaged bytes, and a part that was sampled at another date or with other settings.
MUST_CHECK bool sample_add_part(Sample *sample, Text saved, Error *error);
// False if a part that kept fewer dropped a claim that the whole would keep, or the one that sets its
// threshold.
bool sample_is_exact(const Sample *sample);
Training *sample_finish(Sample *sample); // frees the sample
void sample_free(Sample *sample);        // accepts NULL

// The sample of one portfolio.
MUST_CHECK Training *training_gather(Portfolio *portfolio, const Basis *basis, bool with_future,
                                     Error *error);
// Sorts the claims, and copies them into its arena in that order, in which methods read them many times over.
void training_pack(Training *training);
void training_open(const Training *training, size_t index, Claim *claim);
void training_free(Training *training);

// How far a portfolio's future payments may stray from its reserve, as its own history shows.
#pragma once

#include "development.h"
#include "folds.h"

// The open or the closed claims of a segment, at the prices of the valuation date.
typedef struct {
    double reserve;
    double process_variance;
} SpreadPart;

typedef struct {
    AgeBands bands;
    size_t band_count;
    double *levels; // by band: a claim's value is its band's level times its own scale

    // Claims are dealt whole into groups. Each group's row, by band, is how the levels would move if it were
    // counted once more.
    size_t groups;
    double *influences;

    // These have a row for each segment, and a last one for the whole.
    double *scales; // the sum of its claims' scales at the valuation date, by band
    SpreadPart (*parts)[STATUSES];

    // The standard deviation of a calendar year's error, beyond chance, as a share of the opening reserve.
    double yearly_error;
    Arena arena;
} Spread;

//  `segments` gives each training claim's. False if there is too little
// history. Either way, release with spread_free.
bool spread_measure(Spread *spread, const Training *training, const Folds *folds, AgeBands bands,
                    const size_t *segments, size_t segment_count);
void spread_free(Spread *spread);

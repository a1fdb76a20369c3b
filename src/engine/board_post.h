// Documents go to the board through the outbox, so they are published with what caused them or not at all.
#pragma once

#include "work.h"

#include "rbnsd/board.h"

void board_post(Work *work, DocumentKind kind, uint64_t number, void *document);
void board_post_saved(Work *work, DocumentKind kind, uint64_t number, Text bytes);
void board_post_alert(Work *work, Value *alert);
void board_post_model(Work *work, const Model *model);

// In a shard's record of a valuation, until the group has published it: the saved Part.
#define UNSENT_PART "unsent_part"

uint64_t sample_terms(const Settings *settings, bool whole_samples);

// A claim's message on the reserves topic, which is also its row in `reserve --claims`.
#pragma once

#include "rbnsd/model.h"

typedef struct {
    Figures figures;
    Money previous_reserve;
    Text claim_id;
    const char *model;
    uint64_t seq;
    Receipt receipt; // of the input that it reflects
    Day as_of;
    bool at_valuation;
    int revision; // of that valuation; 0 if it is not published
} ReserveMessage;

Value *reserve_message_value(const ReserveMessage *message, Arena *arena);

// Stored bytes. One function both saves and loads a structure, so the two cannot drift apart.
// Integers are LEB128 (zigzag where signed); reals are IEEE 754, least significant byte first.
#pragma once

#include "rbnsd/money.h"

typedef struct {
    Buffer *out;  // set when saving
    Text in;      // what is left, when loading
    Arena *arena; // owns what is loaded; without one, loaded texts point into the bytes
    bool damaged; // once set, all further values load as zero: check it at the end
} Archive;

static inline Archive archive_saving(Buffer *out)
{
    return (Archive){.out = out};
}

static inline Archive archive_loading(Text bytes, Arena *arena)
{
    return (Archive){.in = bytes, .arena = arena};
}

static inline bool archive_is_loading(const Archive *archive)
{
    return !archive->out;
}

void archive_u64(Archive *archive, uint64_t *value);
void archive_i64(Archive *archive, int64_t *value);
void archive_int(Archive *archive, int *value); // also a Day
void archive_size(Archive *archive, size_t *value);
void archive_bool(Archive *archive, bool *value);
void archive_money(Archive *archive, Money *value);
void archive_float(Archive *archive, float *value);
void archive_real(Archive *archive, double *value);
void archive_text(Archive *archive, Text *value);
int archive_choice(Archive *archive, int value, int choices); // an enum, returned

// For merging parts: these save as above, but loading adds to the value.
void archive_sum_i64(Archive *archive, int64_t *sum);
void archive_sum_money(Archive *archive, Money *sum);

// Saves `*count` and returns `items`; or loads it and returns that many zeroed items from the arena.
// The caller then archives each item, in at least a byte.
void *archive_array(Archive *archive, void *items, size_t *count, size_t size);
#define ARCHIVE_ARRAY(archive, items, count) \
    ((items) = archive_array(archive, items, &(count), sizeof *(items)))
void archive_reals(Archive *archive, double **values, size_t *count);

// Bytes that travel between machines end with a checksum of those from `start`, and of a `subject`: a hash of
// what they are about, on which both ends must agree.
void archive_seal(Archive *archive, size_t start, uint64_t subject);
Archive archive_unsealing(Text bytes, uint64_t subject); // damaged from the start unless the checksum holds

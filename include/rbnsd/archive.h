// Stored bytes. One function both saves and loads a structure, so the two cannot drift apart.
// Integers are LEB128 (zigzag where signed); reals are IEEE 754, least significant byte first.
#pragma once

#include "rbnsd/money.h"

#include <limits.h>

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

// Histories are made of integers and texts, so their usual cases are inline. Saving never writes to the
// value, and other threads may read it meanwhile.
#define ARCHIVE_INLINE static inline __attribute__((always_inline))

enum { ARCHIVE_NARROW_BYTES = 9 }; // these hold 63 bits

// The rare cases of what follows. They work on a copy, so that the compiler may keep the archive in
// registers.
Archive archive_after_long(Archive archive, uint64_t largest, uint64_t *value);
Archive archive_after_wide_money(Archive archive, Money *value);

ARCHIVE_INLINE void archive_move_on(Archive *archive, Archive after)
{
    archive->in = after.in;
    archive->damaged = after.damaged;
}

ARCHIVE_INLINE void archive_mark_damaged(Archive *archive)
{
    archive_move_on(archive, (Archive){.damaged = true});
}

ARCHIVE_INLINE void archive_put(Buffer *out, uint64_t value)
{
    char *at = buffer_extend(out, ARCHIVE_NARROW_BYTES + 1);
    for (; value >= 0x80; value >>= 7)
        *at++ = (char)(value | 0x80);
    *at++ = (char)value;
    out->size = (size_t)(at - out->at);
}

// False, with nothing taken, unless a narrow integer comes next.
ARCHIVE_INLINE bool archive_take_narrow(Archive *archive, uint64_t largest, uint64_t *value)
{
    Text in = archive->in;
    if (in.size == 0)
        return false;
    size_t size = 1;
    *value = in.at[0] & 0x7f;
    for (; in.at[size - 1] & 0x80; size++) {
        if (size == MIN(in.size, ARCHIVE_NARROW_BYTES))
            return false;
        *value |= (uint64_t)(in.at[size] & 0x7f) << (7 * size);
    }
    if (*value > largest)
        return false;
    archive->in = (Text){in.at + size, in.size - size};
    return true;
}

ARCHIVE_INLINE uint64_t archive_take(Archive *archive, uint64_t largest)
{
    uint64_t narrow = 0;
    if (__builtin_expect(archive_take_narrow(archive, largest, &narrow), true))
        return narrow;
    uint64_t value = 0;
    archive_move_on(archive, archive_after_long(*archive, largest, &value));
    return value;
}

static inline uint64_t archive_zigzag(int64_t value)
{
    return value < 0 ? ~((uint64_t)value << 1) : (uint64_t)value << 1;
}

static inline int64_t archive_unzigzag(uint64_t value)
{
    return (int64_t)(value & 1 ? ~(value >> 1) : value >> 1);
}

ARCHIVE_INLINE void archive_u64(Archive *archive, uint64_t *value)
{
    if (archive->out)
        archive_put(archive->out, *value);
    else
        *value = archive_take(archive, UINT64_MAX);
}

ARCHIVE_INLINE void archive_size(Archive *archive, size_t *value)
{
    if (archive->out)
        archive_put(archive->out, *value);
    else
        *value = (size_t)archive_take(archive, SIZE_MAX);
}

ARCHIVE_INLINE void archive_i64(Archive *archive, int64_t *value)
{
    if (archive->out)
        archive_put(archive->out, archive_zigzag(*value));
    else
        *value = archive_unzigzag(archive_take(archive, UINT64_MAX));
}

ARCHIVE_INLINE void archive_int(Archive *archive, int *value) // also a Day
{
    if (archive->out)
        archive_put(archive->out, archive_zigzag(*value));
    else
        *value = (int)archive_unzigzag(archive_take(archive, UINT_MAX));
}

ARCHIVE_INLINE void archive_bool(Archive *archive, bool *value)
{
    if (archive->out)
        archive_put(archive->out, *value);
    else
        *value = archive_take(archive, 1);
}

ARCHIVE_INLINE int archive_choice(Archive *archive, int value, int choices) // an enum, returned
{
    if (!archive->out)
        return (int)archive_take(archive, (uint64_t)choices - 1);
    archive_put(archive->out, (uint64_t)value);
    return value;
}

ARCHIVE_INLINE void archive_money(Archive *archive, Money *value)
{
    uint64_t narrow = 0;
    if (archive->out && *value == (int64_t)*value)
        archive_put(archive->out, archive_zigzag((int64_t)*value));
    else if (!archive->out && archive_take_narrow(archive, UINT64_MAX, &narrow))
        *value = archive_unzigzag(narrow);
    else
        archive_move_on(archive, archive_after_wide_money(*archive, value));
}

ARCHIVE_INLINE Text archive_take_bytes(Archive *archive, size_t size)
{
    if (size > archive->in.size)
        archive_mark_damaged(archive);
    if (size == 0 || archive->damaged)
        return TEXT("");
    Text in = archive->in;
    archive->in = (Text){in.at + size, in.size - size};
    return (Text){in.at, size};
}

ARCHIVE_INLINE void archive_text(Archive *archive, Text *value)
{
    if (archive->out) {
        archive_put(archive->out, value->size);
        buffer_add(archive->out, *value);
        return;
    }
    Text text = archive_take_bytes(archive, (size_t)archive_take(archive, SIZE_MAX));
    *value = archive->arena ? text_copy(archive->arena, text) : text;
}

// For a text that may be null, which is not the same as empty.
ARCHIVE_INLINE void archive_nullable_text(Archive *archive, Text *value)
{
    bool present = value->at;
    archive_bool(archive, &present);
    if (present)
        archive_text(archive, value);
    else if (!archive->out)
        *value = (Text){0};
}

void archive_float(Archive *archive, float *value);
void archive_real(Archive *archive, double *value);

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

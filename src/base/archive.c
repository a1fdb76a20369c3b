#include "rbnsd/archive.h"

typedef unsigned __int128 Wide;

enum { LONGEST_VARINT = 19 };

static void put_varint(Buffer *out, Wide value)
{
    char *at = buffer_extend(out, LONGEST_VARINT);
    for (; value >= 0x80; value >>= 7)
        *at++ = (char)(value | 0x80);
    *at++ = (char)value;
    out->size = (size_t)(at - out->at);
}

static Wide take_varint(Archive *archive, Wide largest)
{
    Wide value = 0;
    for (size_t i = 0; i < archive->in.size && i < LONGEST_VARINT; i++) {
        unsigned char byte = (unsigned char)archive->in.at[i];
        value |= (Wide)(byte & 0x7f) << (7 * i);
        if (byte < 0x80) {
            if (value > largest)
                break;
            archive->in = (Text){archive->in.at + i + 1, archive->in.size - i - 1};
            return value;
        }
    }
    archive_mark_damaged(archive);
    return 0;
}

Archive archive_after_long(Archive archive, uint64_t largest, uint64_t *value)
{
    *value = (uint64_t)take_varint(&archive, largest);
    return archive;
}

static Wide zigzag(Money value)
{
    return value < 0 ? ~((Wide)value << 1) : (Wide)value << 1;
}

static Money unzigzag(Wide value)
{
    return (Money)(value & 1 ? ~(value >> 1) : value >> 1);
}

Archive archive_after_wide_money(Archive archive, Money *value)
{
    if (archive.out)
        put_varint(archive.out, zigzag(*value));
    else
        *value = unzigzag(take_varint(&archive, ~(Wide)0));
    return archive;
}

void archive_sum_i64(Archive *archive, int64_t *sum)
{
    int64_t part = *sum;
    archive_i64(archive, &part);
    if (!archive->out)
        archive->damaged |= __builtin_add_overflow(*sum, part, sum);
}

void archive_sum_money(Archive *archive, Money *sum)
{
    Money part = *sum;
    archive_money(archive, &part);
    if (!archive->out)
        archive->damaged |= __builtin_add_overflow(*sum, part, sum);
}

static void archive_little_endian(Archive *archive, void *value, size_t size)
{
    static const bool reversed = __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__;
    char *bytes = value;
    if (archive->out) {
        for (size_t i = 0; i < size; i++)
            buffer_add_byte(archive->out, bytes[reversed ? size - 1 - i : i]);
        return;
    }
    Text stored = archive_take_bytes(archive, size);
    memset(value, 0, size);
    for (size_t i = 0; i < stored.size; i++)
        bytes[reversed ? size - 1 - i : i] = stored.at[i];
}

void archive_float(Archive *archive, float *value)
{
    archive_little_endian(archive, value, sizeof *value);
}

void archive_real(Archive *archive, double *value)
{
    archive_little_endian(archive, value, sizeof *value);
}

void *archive_array(Archive *archive, void *items, size_t *count, size_t size)
{
    if (archive->out) {
        put_varint(archive->out, *count);
        return items;
    }
    *count = (size_t)take_varint(archive, archive->in.size);
    return arena_new(archive->arena, *count, size);
}

void archive_reals(Archive *archive, double **values, size_t *count)
{
    double *items = archive_array(archive, *values, count, sizeof *items);
    if (archive_is_loading(archive))
        *values = items;
    for (size_t i = 0; i < *count; i++)
        archive_real(archive, &items[i]);
}

void archive_seal(Archive *archive, size_t start, uint64_t subject)
{
    uint64_t checksum = text_hash((Text){archive->out->at + start, archive->out->size - start}, subject);
    archive_little_endian(archive, &checksum, sizeof checksum);
}

Archive archive_unsealing(Text bytes, uint64_t subject)
{
    uint64_t checksum = 0;
    Archive end = archive_loading(bytes, NULL);
    Text content = archive_take_bytes(&end, bytes.size - MIN(bytes.size, sizeof checksum));
    archive_little_endian(&end, &checksum, sizeof checksum);
    Archive archive = archive_loading(content, NULL);
    if (end.damaged || checksum != text_hash(content, subject))
        archive_mark_damaged(&archive);
    return archive;
}

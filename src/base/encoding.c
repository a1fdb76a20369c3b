#include "rbnsd/encoding.h"

#include <errno.h>

enum { SAMPLE_BYTES = 4096, MALFORMED = 0xff };

static bool open_converter(const char *name, iconv_t *converter)
{
    *converter = iconv_open("UTF-8", name);
    return (intptr_t)*converter != -1;
}

bool encoding_is_known(const char *name)
{
    iconv_t converter = NULL;
    return open_converter(name, &converter) && iconv_close(converter) == 0;
}

static const char *take_mark(Text *bytes)
{
    static const struct {
        Text mark;
        const char *name;
    } marks[] = {{{"\xef\xbb\xbf", 3}, "UTF-8"},
                 {{"\xff\xfe\0\0", 4}, "UTF-32LE"},
                 {{"\0\0\xfe\xff", 4}, "UTF-32BE"},
                 {{"\xff\xfe", 2}, "UTF-16LE"},
                 {{"\xfe\xff", 2}, "UTF-16BE"}};
    for (size_t i = 0; i < COUNT_OF(marks); i++) {
        size_t size = marks[i].mark.size;
        if (bytes->size >= size && memcmp(bytes->at, marks[i].mark.at, size) == 0) {
            *bytes = (Text){bytes->at + size, bytes->size - size};
            return marks[i].name;
        }
    }
    return NULL;
}

// In UTF-16, every other byte of digits and Latin letters is zero.
static const char *unmarked_utf16(Text bytes)
{
    size_t size = MIN(bytes.size, SAMPLE_BYTES);
    size_t zeros[2] = {0};
    for (size_t i = 0; i < size; i++)
        zeros[i % 2] += bytes.at[i] == 0;
    if (zeros[1] > size / 4 && zeros[0] <= size / 16)
        return "UTF-16LE";
    return zeros[0] > size / 4 && zeros[1] <= size / 16 ? "UTF-16BE" : NULL;
}

// Western words have an accent here and there, where Cyrillic ones are high bytes throughout.
static const char *guess(Text bytes)
{
    size_t valid = 0;
    size_t malformed = 0;
    size_t in_runs = 0;
    for (size_t at = 0, run = 0; at < MIN(bytes.size, SAMPLE_BYTES - 4);) {
        size_t size = text_character_size((Text){bytes.at + at, bytes.size - at});
        valid += size > 1;
        malformed += size == 0;
        run = (unsigned char)bytes.at[at] >= 0xc0 ? run + 1 : 0;
        in_runs += run > 2;
        at += MAX(size, 1);
    }
    return valid >= malformed ? "UTF-8" : 3 * in_runs > malformed ? "windows-1251" : "windows-1252";
}

static bool settle(Decoder *decoder, const char *name, Error *error)
{
    decoder->name = name;
    if (!name || strcmp(name, "UTF-8") == 0)
        return true;
    decoder->converts = open_converter(name, &decoder->converter);
    return decoder->converts || fail_input(error, "this system's iconv does not know the encoding %s", name);
}

static void pass_ascii(Text *bytes, Buffer *out)
{
    size_t size = 0;
    for (uint64_t word = 0; size + sizeof word <= bytes->size; size += sizeof word) {
        memcpy(&word, bytes->at + size, sizeof word);
        if (word & UINT64_C(0x8080808080808080))
            break;
    }
    while (size < bytes->size && (unsigned char)bytes->at[size] < 0x80)
        size++;
    buffer_add(out, (Text){bytes->at, size});
    *bytes = (Text){bytes->at + size, bytes->size - size};
}

static void convert(Decoder *decoder, Text *bytes, bool last, Buffer *out)
{
    size_t unit = strstr(decoder->name, "-16") ? 2 : strstr(decoder->name, "-32") ? 4 : 1;
    while (bytes->size) {
        size_t room = MIN(3 * bytes->size, SAMPLE_BYTES) + 16;
        char *to = buffer_extend(out, room);
        char *from = (char *)bytes->at;
        int cause = iconv(decoder->converter, &from, &bytes->size, &to, &room) == (size_t)-1 ? errno : 0;
        bytes->at = from;
        out->size -= room;
        if (cause == EINVAL && !last) // the rest of the character comes with the next piece
            return;
        if (cause && cause != E2BIG) {
            size_t skipped = MIN(unit, bytes->size);
            buffer_add_byte(out, MALFORMED);
            *bytes = (Text){bytes->at + skipped, bytes->size - skipped};
        }
    }
}

// Leaves in `bytes` what must wait for more.
static bool decode(Decoder *decoder, Text *bytes, bool last, Buffer *out, Error *error)
{
    if (!decoder->started) {
        if (bytes->size < SAMPLE_BYTES && !last)
            return true;
        decoder->started = true;
        const char *name = take_mark(bytes);
        if (!name)
            name = decoder->declared && decoder->declared[0] ? decoder->declared : unmarked_utf16(*bytes);
        if (!settle(decoder, name, error))
            return false;
    }
    if (!decoder->name) {
        pass_ascii(bytes, out);
        if (bytes->size < (last ? 1 : SAMPLE_BYTES))
            return true;
        if (!settle(decoder, guess(*bytes), error))
            return false;
        decoder->guessed = decoder->converts;
    }
    if (decoder->converts) {
        convert(decoder, bytes, last, out);
    } else {
        buffer_add(out, *bytes);
        bytes->size = 0;
    }
    return true;
}

bool decoder_add(Decoder *decoder, Text bytes, bool last, Buffer *out, Error *error)
{
    Buffer joined = decoder->pending;
    decoder->pending = (Buffer){0};
    if (joined.size) {
        buffer_add(&joined, bytes);
        bytes = buffer_text(&joined);
    }
    bool ok = !bytes.size || decode(decoder, &bytes, last, out, error);
    if (bytes.size)
        buffer_add(&decoder->pending, bytes);
    buffer_free(&joined);
    return ok;
}

void decoder_free(Decoder *decoder)
{
    if (decoder->converts)
        (void)iconv_close(decoder->converter);
    buffer_free(&decoder->pending);
    *decoder = (Decoder){0};
}

static size_t space_at(Text text, bool end)
{
    static const char *const wide[] = {"\u00a0", "\u2007", "\u2009", "\u200b", "\u200e", "\u200f",
                                       "\u202a", "\u202c", "\u202f", "\u2060", "\u3000", "\ufeff"};
    if (!text.size)
        return 0;
    unsigned char c = (unsigned char)text.at[end ? text.size - 1 : 0];
    if (c < 0x80)
        return c == ' ' || c == '\t' || c == '\r' || c == '\n';
    for (size_t i = 0; i < COUNT_OF(wide); i++)
        if (end ? text_ends_with(text, wide[i]) : text_starts_with(text, wide[i]))
            return strlen(wide[i]);
    return 0;
}

size_t space_at_start(Text text)
{
    return space_at(text, false);
}

size_t space_at_end(Text text)
{
    return space_at(text, true);
}

Text text_trim_unicode(Text text)
{
    for (size_t size = 0; (size = space_at_start(text));)
        text = (Text){text.at + size, text.size - size};
    for (size_t size = 0; (size = space_at_end(text));)
        text.size -= size;
    return text;
}

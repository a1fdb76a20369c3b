#include "source.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

enum { CHUNK_BYTES = 1 << 17, MOST_EXPANSION = 200, HARMLESS_BYTES = 16 << 20 };

bool expands_hugely(uint64_t packed, uint64_t expanded)
{
    return expanded > HARMLESS_BYTES && expanded / MOST_EXPANSION > packed;
}

static bool refuse_other_formats(const Source *source, Text head, Error *error)
{
    static const char *const formats[][2] = {
        {"\xd0\xcf\x11\xe0", "an .xls or password-protected workbook: save it as .xlsx or CSV"},
        {"%PDF-", "a PDF file: export the table as CSV or .xlsx"},
        {"PAR1\x15", "a Parquet file: export it as CSV"},
        {"Obj\x01", "an Avro file: export it as CSV or JSON Lines"},
        {"SQLite format 3", "a SQLite database: export the table as CSV"},
        {"\x28\xb5\x2f\xfd", "packed with zstd: unpack it, or use gzip"},
        {"\xfd\x37zXZ", "packed with xz: unpack it, or use gzip"},
        {"BZh91AY", "packed with bzip2: unpack it, or use gzip"},
        {"7z\xbc\xaf", "packed with 7-Zip: unpack it, or use gzip"},
    };
    for (size_t i = 0; i < COUNT_OF(formats); i++)
        if (text_starts_with(head, formats[i][0]))
            return fail_input(error, "%s is %s", source->path, formats[i][1]);
    return true;
}

static bool copy_all(Source *source, int from, FILE *to, Error *error)
{
    static const char zeros[64];
    for (bool first = true;; first = false) {
        ssize_t size = read(from, source->chunk.at, CHUNK_BYTES);
        if (size < 0 && errno == EINTR)
            continue;
        if (size < 0)
            return fail_input(error, "cannot read %s: %s", source->path, strerror(errno));
        if (first && size >= (ssize_t)sizeof zeros && memcmp(source->chunk.at, zeros, sizeof zeros) == 0)
            return fail_input(error, "%s is not text", source->path);
        if (fwrite(source->chunk.at, 1, (size_t)size, to) != (size_t)size || fflush(to) != 0)
            return fail(error, "cannot keep a copy of %s in TMPDIR: %s", source->path, strerror(errno));
        if (size == 0)
            return true;
    }
}

// Formats are decided from whole columns, so a pipe is first copied to a file with no name.
static bool spool(Source *source, Error *error)
{
    Buffer name = {0};
    const char *folder = getenv("TMPDIR");
    buffer_format(&name, "%s/rbnsd-XXXXXX", folder && folder[0] ? folder : "/tmp");
    int pipe = source->descriptor;
    source->descriptor = mkostemp(name.at, O_CLOEXEC);
    FILE *copy =
        source->descriptor >= 0 && unlink(name.at) == 0 ? fdopen(dup(source->descriptor), "wb") : NULL;
    bool ok = copy ? copy_all(source, pipe, copy, error)
                   : fail(error, "cannot keep a copy of %s in TMPDIR: %s", source->path, strerror(errno));
    if (copy)
        (void)fclose(copy);
    (void)close(pipe);
    buffer_free(&name);
    return ok;
}

bool source_open(Source *source, const char *path, const char *encoding, Error *error)
{
    bool standard = strcmp(path, "-") == 0;
    *source = (Source){.path = standard ? "standard input" : path, .encoding = encoding};
    source->descriptor = standard ? dup(STDIN_FILENO) : open(path, O_RDONLY | O_CLOEXEC);
    struct stat status;
    if (source->descriptor < 0 || fstat(source->descriptor, &status) != 0)
        return fail_input(error, "cannot open %s: %s", source->path, strerror(errno));
    if (S_ISDIR(status.st_mode))
        return fail_input(error, "%s is a folder: name the files in it", source->path);
    char *head = buffer_extend(&source->chunk, CHUNK_BYTES);
    source->once = standard || !S_ISREG(status.st_mode);
    if ((!S_ISREG(status.st_mode) || lseek(source->descriptor, 0, SEEK_CUR) != 0) && !spool(source, error))
        return false;
    ssize_t size = pread(source->descriptor, head, 16, 0);
    if (size < 0 || fstat(source->descriptor, &status) != 0)
        return fail_input(error, "cannot read %s: %s", source->path, strerror(errno));
    source->size = (uint64_t)status.st_size;
    source->gzipped = text_starts_with((Text){head, (size_t)size}, "\x1f\x8b");
    source->zipped = text_starts_with((Text){head, (size_t)size}, "PK\x03\x04");
    return refuse_other_formats(source, (Text){head, (size_t)size}, error) && source_rewind(source, error);
}

static void stop_stream(Source *source)
{
    if (source->stream)
        (void)gzclose(source->stream);
    source->stream = NULL;
    decoder_free(&source->decoder);
}

bool source_rewind(Source *source, Error *error)
{
    stop_stream(source);
    source->decoder.declared = source->encoding;
    source->window.size = source->used = source->expanded = 0;
    source->ended = false;
    source->line = 1;
    (void)buffer_string(&source->window); // so that it is never NULL
    if (lseek(source->descriptor, 0, SEEK_SET) == 0)
        source->stream = gzdopen(dup(source->descriptor), "rb");
    return (source->stream && gzbuffer(source->stream, CHUNK_BYTES / 2) == 0) ||
           fail(error, "cannot read %s: %s", source->path, strerror(errno));
}

void source_close(Source *source)
{
    stop_stream(source);
    if (source->path && source->descriptor >= 0)
        (void)close(source->descriptor);
    buffer_free(&source->chunk);
    buffer_free(&source->window);
    *source = (Source){0};
}

uint64_t source_position(const Source *source)
{
    return (uint64_t)MAX(lseek(source->descriptor, 0, SEEK_CUR), 0);
}

static bool read_chunk(Source *source, Error *error)
{
    int size = gzread(source->stream, source->chunk.at, CHUNK_BYTES);
    int status = Z_OK;
    (void)gzerror(source->stream, &status);
    if (status == Z_ERRNO)
        return fail_input(error, "cannot read %s: %s", source->path, strerror(errno));
    if (size < 0 || status != Z_OK)
        return fail_input(error, "%s: the gzip data is %s", source->path,
                          status == Z_BUF_ERROR ? "cut short" : "damaged");
    source->expanded += (uint64_t)size;
    if (source->gzipped && expands_hugely(source_position(source), source->expanded))
        return fail_input(error, "%s expands more than %d times: if it is real data, unpack it first",
                          source->path, MOST_EXPANSION);
    source->ended = size < CHUNK_BYTES;
    return decoder_add(&source->decoder, (Text){source->chunk.at, (size_t)size}, source->ended,
                       &source->window, error);
}

bool source_want(Source *source, size_t bytes, Error *error)
{
    while (source->window.size - source->used < bytes && !source->ended) {
        source->window.size -= source->used;
        memmove(source->window.at, source->window.at + source->used, source->window.size);
        source->used = 0;
        if (!read_chunk(source, error))
            return false;
    }
    return true;
}

size_t line_size(Text text)
{
    enum { STRIDE = 256 }; // a file whose lines end in CR has no LF to stop the search
    for (size_t at = 0; at < text.size; at += STRIDE) {
        const char *start = text.at + at;
        size_t size = MIN(STRIDE, text.size - at);
        const char *feed = memchr(start, '\n', size);
        const char *carriage = memchr(start, '\r', feed ? (size_t)(feed - start) : size);
        if (carriage || feed)
            return (size_t)((carriage ? carriage : feed) - text.at);
    }
    return text.size;
}

size_t line_end_size(Text text, size_t at)
{
    if (at == text.size)
        return 0;
    return text.at[at] == '\r' && at + 1 < text.size && text.at[at + 1] == '\n' ? 2 : 1;
}

bool source_skip_line(Source *source, Error *error)
{
    do {
        source->used += line_size(source_text(source));
        if (!source_want(source, 2, error))
            return false;
    } while (line_size(source_text(source)) > 0);
    source->used += line_end_size(source_text(source), 0);
    source->line++;
    return true;
}

#include "rbnsd/output_file.h"

#include "rbnsd/log.h"

#include <errno.h>
#include <ftw.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zlib.h>

struct OutputFile {
    gzFile stream;
    const char *name;
    int first_errno;
};

OutputFile *output_file_open(const char *path, Error *error)
{
    bool standard = strcmp(path, "-") == 0;
    const char *mode = text_ends_with(text_of(path), ".gz") ? "wbe" : "wbeT";
    gzFile stream = standard ? gzdopen(dup(STDOUT_FILENO), mode) : gzopen(path, mode);
    if (!stream) {
        error_set(error, ERROR_FAILURE, "", "cannot write %s: %s", path, strerror(errno));
        return NULL;
    }
    OutputFile *file = NEW(OutputFile, 1);
    *file = (OutputFile){stream, standard ? "standard output" : path};
    return file;
}

static void remember_failure(OutputFile *file)
{
    if (!file->first_errno)
        file->first_errno = errno ? errno : EIO;
}

void output_file_write(OutputFile *file, Text bytes)
{
    if (bytes.size && !file->first_errno && gzfwrite(bytes.at, bytes.size, 1, file->stream) != 1)
        remember_failure(file);
}

bool output_file_failed(const OutputFile *file)
{
    return file->first_errno != 0;
}

bool output_file_close(OutputFile *file, Error *error)
{
    if (gzclose(file->stream) != Z_OK)
        remember_failure(file);
    bool written =
        !file->first_errno || fail(error, "cannot write %s: %s", file->name, strerror(file->first_errno));
    free(file);
    return written;
}

bool output_file_save(const char *path, Text bytes, Error *error)
{
    OutputFile *file = output_file_open(path, error);
    if (!file)
        return false;
    output_file_write(file, bytes);
    return output_file_close(file, error);
}

bool folder_create(const char *path, unsigned mode, Error *error)
{
    Arena arena = {0};
    size_t size = strlen(path);
    bool created = true;
    for (size_t end = 1; created && end <= size; end++)
        if (end == size || path[end] == '/')
            created = mkdir(arena_copy(&arena, path, end), mode) == 0 || errno == EEXIST ||
                      fail(error, "cannot create the folder %s: %s", path, strerror(errno));
    arena_free(&arena);
    return created;
}

const char *folder_create_temporary(Arena *arena, Error *error)
{
    const char *parent = getenv("TMPDIR");
    if (!parent || !*parent)
        parent = "/tmp";
    const char *path = mkdtemp(arena_format(arena, "%s/rbnsd-XXXXXX", parent));
    if (!path)
        error_set(error, ERROR_FAILURE, "", "cannot create a folder in %s: %s", parent, strerror(errno));
    return path;
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *place)
{
    (void)status, (void)kind, (void)place;
    return remove(path);
}

void folder_remove(const char *path)
{
    if (nftw(path, remove_entry, 8, FTW_DEPTH | FTW_PHYS) != 0 && errno != ENOENT)
        log_warning("cannot remove %s: %s", path, strerror(errno));
}

// Runs a fuzz target on each file of a folder, with no fuzzer.
#include "support.h"

#include <glob.h>
#include <stdio.h>

static bool replay(const char *path)
{
    enum { MOST_BYTES = 1 << 16 };
    FILE *file = fopen(path, "rb");
    if (!file)
        return false;
    uint8_t *bytes = NEW(uint8_t, MOST_BYTES);
    size_t size = fread(bytes, 1, MOST_BYTES, file);
    bytes = memory_resize(bytes, size, 1); // so that a sanitizer sees a read past the end
    (void)fprintf(stderr, "%s\n", path);
    (void)LLVMFuzzerTestOneInput(bytes, size);
    free(bytes);
    return fclose(file) == 0;
}

int main(int count, char **arguments)
{
    char pattern[4096];
    glob_t files = {0};
    (void)snprintf(pattern, sizeof pattern, "%s/*", count == 2 ? arguments[1] : "");
    bool ok = count == 2 && glob(pattern, 0, NULL, &files) == 0;
    for (size_t i = 0; ok && i < files.gl_pathc; i++)
        ok = replay(files.gl_pathv[i]);
    globfree(&files);
    return ok ? 0 : 1;
}

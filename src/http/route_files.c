// The dashboard and the OpenAPI file, which cmake/dashboard.cmake builds into the program.
#include "routes.h"

#define SERVED(path, contents) extern const Text contents;
#include "served_files.inc"
#undef SERVED

static const struct {
    const char *path;
    const Text *contents;
} files[] = {
#define SERVED(path, contents) {path, &(contents)},
#include "served_files.inc"
};

static const char *content_type(Text path)
{
    static const char *const types[][2] = {
        {".html", "text/html; charset=utf-8"},
        {".css", "text/css; charset=utf-8"},
        {".js", "text/javascript; charset=utf-8"},
        {".svg", "image/svg+xml"},
    };
    for (size_t i = 0; i < COUNT_OF(types); i++)
        if (text_ends_with(path, types[i][0]))
            return types[i][1];
    return "text/plain; charset=utf-8";
}

void answer_file(Request *request)
{
    Text path = text_is(request->path, "/") ? TEXT("/index.html") : request->path;
    for (size_t i = 0; i < COUNT_OF(files); i++) {
        if (text_is(path, files[i].path)) {
            request_answer(request, content_type(path), *files[i].contents);
            return;
        }
    }
    request_refuse(request, HTTP_NOT_FOUND,
                   "nothing is at this path; /openapi.yaml lists those that there are");
}

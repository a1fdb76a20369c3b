#include "rbnsd/settings.h"

#include "rbnsd/encoding.h"
#include "rbnsd/log.h"

#include <errno.h>
#include <ini.h>
#include <stdio.h>

enum { LONGEST_SECTION = 49 }; // inih cuts longer ones short without a word

typedef struct {
    Settings *settings;
    const char *path;
    Text rest;
    Text line;
    bool line_was_cut;
    int line_number;
    bool failed;
    Error *error;
} Reading;

static bool read_whole(const char *path, Buffer *bytes, Error *error)
{
    enum { MOST_BYTES = 1 << 20 };
    FILE *file = fopen(path, "rbe");
    if (!file)
        return fail_input(error, "cannot open %s: %s", path, strerror(errno));
    char *start = buffer_extend(bytes, MOST_BYTES + 1);
    bytes->size = fread(start, 1, MOST_BYTES + 1, file);
    int cause = ferror(file) ? errno : 0;
    (void)fclose(file);
    if (cause)
        return fail_input(error, "cannot read %s: %s", path, strerror(cause));
    return bytes->size <= MOST_BYTES || fail_input(error, "%s is over 1 MiB", path);
}

// In UTF-8 with a plain line feed after each line, however the file was saved.
static bool read_text(const char *path, Buffer *text, Error *error)
{
    Buffer bytes = {0};
    Decoder decoder = {0};
    bool ok =
        read_whole(path, &bytes, error) && decoder_add(&decoder, buffer_text(&bytes), true, text, error);
    if (decoder.guessed)
        log_warning("%s is not UTF-8, and is read as %s", path, decoder.name);
    decoder_free(&decoder);
    buffer_free(&bytes);
    (void)buffer_string(text);
    for (size_t i = 0; i < text->size; i++)
        if (text->at[i] == '\r')
            text->at[i] = text->at[i + 1] == '\n' ? ' ' : '\n';
    return ok && ((!memchr(text->at, 0, text->size) && text_is_utf8(buffer_text(text))) ||
                  fail_input(error, "%s is not text in one encoding: save it as UTF-8", path));
}

// Lines are trimmed, or inih would take an indented one to continue the value before it.
static char *next_line(char *out, int room, void *context)
{
    Reading *reading = context;
    if (reading->failed || !text_split(&reading->rest, '\n', &reading->line))
        return NULL;
    reading->line = text_trim_unicode(reading->line);
    reading->line_number++;
    const char *bracket = reading->line.size ? memchr(reading->line.at, ']', reading->line.size) : NULL;
    if (text_starts_with(reading->line, "[") && bracket && bracket - reading->line.at > LONGEST_SECTION + 1) {
        error_set(reading->error, ERROR_INPUT, "", "%s:%d: the section's name is over %d bytes",
                  reading->path, reading->line_number, LONGEST_SECTION);
        reading->failed = true;
        return NULL;
    }
    Text head = text_cut(reading->line, (size_t)room - 2);
    reading->line_was_cut = head.size < reading->line.size;
    (void)snprintf(out, (size_t)room, "%.*s", (int)head.size, head.size ? head.at : "");
    return out;
}

// Takes off a remark after " # " and quotes around the whole. In "Claim #" and "Claim # + Part" the sign
// stays.
static Text bare_value(Text value)
{
    for (size_t at = 1; at + 2 < value.size; at++)
        if (value.at[at] == '#' && strchr(" \t", value.at[at - 1]) && value.at[at + 1] == ' ' &&
            !strchr("+-# ", value.at[at + 2]) && value.at[0] != '"')
            value.size = at;
    value = text_trim_unicode(value);
    bool quoted = value.size >= 2 && value.at[0] == '"' &&
                  memchr(value.at + 1, '"', value.size - 1) == value.at + value.size - 1;
    return quoted ? (Text){value.at + 1, value.size - 2} : value;
}

// A name in capitals, or with a capital first, is ours. Any others are the user's, as in an attribute's name.
static const char *plain_name(const char *given, Arena *arena)
{
    Text trimmed = text_trim_unicode(text_of(given));
    char *name = arena_copy(arena, trimmed.at, trimmed.size);
    bool capitals = !strpbrk(name, "abcdefghijklmnopqrstuvwxyz");
    for (size_t at = 0; name[at] && (capitals || at == 0); at++)
        name[at] = (char)(name[at] >= 'A' && name[at] <= 'Z' ? name[at] | 0x20 : name[at]);
    return name;
}

static int take_setting(void *context, const char *section, const char *key, const char *parsed)
{
    Reading *reading = context;
    Text value = text_of(parsed);
    if (reading->line_was_cut) { // lists of brokers outgrow inih's line buffer
        Text before;
        value = reading->line;
        (void)text_split(&value, '=', &before);
        value = text_trim(value);
    }
    Arena arena = {0};
    const char *name = arena_format(&arena, "%s%s%s", plain_name(section, &arena), section[0] ? "." : "",
                                    plain_name(key, &arena));
    const char *place = arena_format(&arena, "%s:%d", reading->path, reading->line_number);
    reading->failed =
        !settings_set(reading->settings, text_of(name), bare_value(value), place, reading->error);
    arena_free(&arena);
    return !reading->failed;
}

bool settings_read_file(Settings *settings, const char *path, Error *error)
{
    Buffer bytes = {0};
    bool ok = read_text(path, &bytes, error);
    Reading reading = {.settings = settings, .path = path, .rest = buffer_text(&bytes), .error = error};
    int bad_line = ok ? ini_parse_stream(next_line, &reading, take_setting, &reading) : 0;
    if (bad_line && !(reading.failed && bad_line == reading.line_number))
        ok = fail_input(error, "%s:%d: expected [section] or name = value", path, bad_line);
    buffer_free(&bytes);
    return ok && !reading.failed;
}

static bool read_secret(Settings *settings, SettingEntry secret, Error *error)
{
    const char *credentials = getenv("CREDENTIALS_DIRECTORY");
    const char *path = credentials && secret.value[0] != '/'
                           ? arena_format(&settings->arena, "%s/%s", credentials, secret.value)
                           : secret.value;
    Buffer bytes = {0};
    bool ok =
        (read_whole(path, &bytes, error) || fail_at(error, "%s: secrets.%s", secret.place, secret.name)) &&
        settings_set(settings, text_of(secret.name), text_trim(buffer_text(&bytes)), secret.place, error);
    buffer_free(&bytes);
    return ok;
}

bool settings_read_secrets(Settings *settings, Error *error)
{
    for (size_t i = 0; i < settings->daemon.secrets.count; i++)
        if (!read_secret(settings, settings->daemon.secrets.at[i], error))
            return false;
    return true;
}

#include "stretch.h"

enum { MOST_ROWS = 4096, MOST_BYTES = 1 << 20 };

// A row's text, where it was read and where it is kept.
typedef struct {
    Text read, kept;
    Arena *arena;
} Keeping;

// Most texts are a part of the row, and need no copy of their own.
static inline Text keep_text(const Keeping *keeping, Text text)
{
    size_t offset = (uintptr_t)text.at - (uintptr_t)keeping->read.at;
    if (!text.size)
        return TEXT("");
    return offset < keeping->read.size ? (Text){keeping->kept.at + offset, text.size}
                                       : text_copy(keeping->arena, text);
}

static void keep_event(const Keeping *keeping, const Event *event, Event *kept)
{
    *kept = *event;
    kept->claim_id = keep_text(keeping, event->claim_id);
    kept->event_id = keep_text(keeping, event->event_id);
    kept->category = keep_text(keeping, event->category);
    kept->target = keep_text(keeping, event->target);
    kept->attributes = arena_take(keeping->arena, event->attribute_count, sizeof(Attribute));
    for (size_t i = 0; i < event->attribute_count; i++)
        kept->attributes[i] = (Attribute){keep_text(keeping, event->attributes[i].name),
                                          keep_text(keeping, event->attributes[i].value)};
}

// A workbook has no text of its own, so its cells are joined by tabs.
static Text keep_row(const TableFile *table, Arena *arena)
{
    if (!table->source.zipped)
        return text_copy(arena, table->row.raw);
    Buffer joined = {0};
    for (size_t i = 0; i < table->row.cells.count; i++) {
        buffer_add(&joined, i ? TEXT("\t") : TEXT(""));
        buffer_add(&joined, table->row.cells.at[i].text);
    }
    Text text = text_copy(arena, buffer_text(&joined));
    buffer_free(&joined);
    return text;
}

static bool interpret(ClaimsFile *file, Interpreter *interpreter, Entry *entry, Day stamp, Error *error)
{
    entry->record.stamp.day = stamp;
    return entry->document ? document_interpret(&file->documents, interpreter, entry->document, stamp,
                                                &file->row_arena, error)
                           : record_interpret(interpreter, &entry->record, &file->row_arena, error);
}

// Returns the size of its text.
static size_t add_row(Stretch *stretch, ClaimsFile *file, Interpreter *interpreter, const Error *error)
{
    Keeping keeping = {file->table.row.raw, keep_row(&file->table, &stretch->arena), &stretch->arena};
    size_t first = stretch->events.count;
    size_t count = error ? 0 : interpreter->events.count;
    LIST_RESERVE(&stretch->events, first + count);
    for (size_t i = 0; i < count; i++)
        keep_event(&keeping, &interpreter->events.at[i], &stretch->events.at[stretch->events.count++]);
    LIST_ADD(&stretch->rows,
             (ReadRow){file->table.row.line, keeping.kept, first, first + count, interpreter->facts,
                       error ? arena_copy(&stretch->arena, error, sizeof *error) : NULL, interpreter->halts});
    return keeping.kept.size;
}

void stretch_read(Stretch *stretch, ClaimsFile *file, Interpreter *interpreter, Day stamp)
{
    stretch->rows.count = stretch->events.count = 0;
    arena_reset(&stretch->arena);
    Error error = {0};
    Entry entry = {0};
    bool ok = true;
    for (size_t bytes = 0; stretch->rows.count < MOST_ROWS && bytes < MOST_BYTES;) {
        ok = claims_file_next(file, &entry, &error);
        if (!ok || entry.ended)
            break;
        interpreter->halts = false;
        bool good = !entry.bad && interpret(file, interpreter, &entry, stamp, &error);
        bytes += add_row(stretch, file, interpreter, good ? NULL : &error);
    }
    stretch->ended = !ok || entry.ended;
    stretch->failure = ok ? NULL : arena_copy(&stretch->arena, &error, sizeof error);
    stretch->position = source_position(&file->table.source);
}

void stretch_free(Stretch *stretch)
{
    free(stretch->rows.at);
    free(stretch->events.at);
    arena_free(&stretch->arena);
}

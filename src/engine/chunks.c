#include "rbnsd/chunks.h"

enum { CHUNK_BYTES = 512 << 10 };

typedef struct Unfinished {
    Buffer key, bytes;
    size_t chunks;
    int64_t offset;
} Unfinished;

size_t chunks_of(Text document)
{
    return document.size / CHUNK_BYTES + 1;
}

Text chunk_key(Text key, size_t index, Arena *arena)
{
    return index ? text_of(arena_format(arena, "%.*s#%zu", (int)key.size, key.at, index)) : key;
}

Text chunk_payload(Text document, size_t index, Buffer *scratch)
{
    size_t count = chunks_of(document);
    size_t start = index * CHUNK_BYTES;
    scratch->size = 0;
    Archive archive = archive_saving(scratch);
    archive_size(&archive, &index);
    archive_size(&archive, &count);
    if (start < document.size)
        buffer_add(scratch, (Text){document.at + start, MIN(document.size - start, CHUNK_BYTES)});
    return buffer_text(scratch);
}

static Unfinished *find(Assembly *assembly, Text key)
{
    for (size_t i = 0; i < assembly->unfinished.count; i++)
        if (text_equal(buffer_text(&assembly->unfinished.at[i].key), key))
            return &assembly->unfinished.at[i];
    return NULL;
}

static void drop(Assembly *assembly, Unfinished *document)
{
    buffer_free(&document->key);
    buffer_free(&document->bytes);
    *document = assembly->unfinished.at[--assembly->unfinished.count];
}

bool assembly_take(Assembly *assembly, const Message *message, Text *key, Text *document)
{
    size_t index = 0;
    size_t count = 0;
    Archive archive = archive_loading(message->payload, NULL);
    archive_size(&archive, &index);
    archive_size(&archive, &count);
    if (archive.damaged)
        return false;
    *key = text_before(message->key, "#");
    Unfinished *begun = find(assembly, *key);
    if (index == 0) {
        if (begun)
            drop(assembly, begun);
        LIST_ADD(&assembly->unfinished, (Unfinished){.offset = message->offset});
        begun = &assembly->unfinished.at[assembly->unfinished.count - 1];
        buffer_add(&begun->key, *key);
    }
    if (!begun || begun->chunks != index)
        return false;
    buffer_add(&begun->bytes, archive.in);
    if (++begun->chunks < count)
        return false;
    Buffer earlier = assembly->whole;
    assembly->whole = begun->bytes;
    begun->bytes = earlier;
    drop(assembly, begun);
    *document = buffer_text(&assembly->whole);
    return true;
}

int64_t assembly_first_offset(const Assembly *assembly, int64_t next)
{
    for (size_t i = 0; i < assembly->unfinished.count; i++)
        next = MIN(next, assembly->unfinished.at[i].offset);
    return next;
}

void assembly_free(Assembly *assembly)
{
    while (assembly->unfinished.count)
        drop(assembly, assembly->unfinished.at);
    free(assembly->unfinished.at);
    buffer_free(&assembly->whole);
    *assembly = (Assembly){0};
}

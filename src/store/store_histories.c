// A history's last bytes are in the claim's own row. Those before, in whole pages that are written once, are
// apart, so that an event of a long claim rewrites little.
#include "rbnsd/store_claims.h"

enum { PAGE_BYTES = 4000 };

typedef struct {
    Text id;
    History counts; // without its bytes
    size_t pages;
    Text tail;
} Head;

static void archive_head(Archive *archive, Head *head)
{
    archive_text(archive, &head->id);
    archive_size(archive, &head->counts.count);
    archive_size(archive, &head->counts.attribute_total);
    archive_bool(archive, &head->counts.redacted);
    archive_size(archive, &head->pages);
    archive_text(archive, &head->tail);
}

static Head read_head(Transaction *transaction, Text bytes)
{
    Archive archive = archive_loading(bytes, NULL);
    Head head = {0};
    archive_head(&archive, &head);
    if (archive.damaged)
        transaction_damaged(transaction, TABLE_HISTORIES);
    return head;
}

static Head get_head(Transaction *transaction, uint64_t number)
{
    Text bytes;
    return read_head(transaction,
                     transaction_get(transaction, TABLE_HISTORIES, KEY(number), &bytes) ? bytes : (Text){0});
}

static void join(Transaction *transaction, uint64_t number, const Head *head, Buffer *out)
{
    out->size = 0;
    for (size_t page = 0; page < head->pages && !transaction->failed; page++) {
        Text bytes;
        if (transaction_get(transaction, TABLE_HISTORY_PAGES, KEY_PAIR(number, page), &bytes))
            buffer_add(out, bytes);
        else
            transaction_damaged(transaction, TABLE_HISTORY_PAGES);
    }
    buffer_add(out, head->tail);
}

static ClaimRecord record_of(Transaction *transaction, uint64_t number, Head head)
{
    if (head.pages == 0)
        return (ClaimRecord){head.id, head.tail};
    join(transaction, number, &head, &transaction->joined);
    return (ClaimRecord){head.id, buffer_text(&transaction->joined)};
}

ClaimRecord claim_record_get(Transaction *transaction, uint64_t number)
{
    return record_of(transaction, number, get_head(transaction, number));
}

void claim_history_get(Transaction *transaction, uint64_t number, History *history)
{
    Head head = get_head(transaction, number);
    *history = head.counts;
    history_reserve(history, head.tail.size);
    join(transaction, number, &head, &history->bytes);
    history->stored_bytes = history->bytes.size;
}

static void delete_pages_from(Transaction *transaction, uint64_t number, size_t page)
{
    for (Text bytes; transaction_get(transaction, TABLE_HISTORY_PAGES, KEY_PAIR(number, page), &bytes);
         page++)
        transaction_delete(transaction, TABLE_HISTORY_PAGES, KEY_PAIR(number, page));
}

void claim_history_put(Transaction *transaction, uint64_t number, Text id, History *history, Buffer *scratch)
{
    Text bytes = buffer_text(&history->bytes);
    size_t pages = bytes.size / PAGE_BYTES;
    for (size_t page = history->stored_bytes / PAGE_BYTES; page < pages; page++)
        transaction_put(transaction, TABLE_HISTORY_PAGES, KEY_PAIR(number, page),
                        (Text){bytes.at + page * PAGE_BYTES, PAGE_BYTES});
    if (history->redacted && history->stored_bytes == 0) // it may have shrunk
        delete_pages_from(transaction, number, pages);
    history->stored_bytes = bytes.size;

    Head head = {id, *history, pages, {bytes.at + pages * PAGE_BYTES, bytes.size % PAGE_BYTES}};
    scratch->size = 0;
    Archive archive = archive_saving(scratch);
    archive_head(&archive, &head);
    transaction_put(transaction, TABLE_HISTORIES, KEY(number), buffer_text(scratch));
}

void claim_chunk_read(Transaction *transaction, const Cut *cut, uint64_t number, ClaimChunk *chunk)
{
    arena_reset(&chunk->arena);
    uint64_t first = number * CHUNK_CLAIMS;
    size_t wanted = (size_t)MIN(cut->claim_count - first, CHUNK_CLAIMS);
    for (chunk->count = 0; chunk->count < wanted && !transaction->failed; chunk->count++) {
        ClaimRecord record = claim_record_get(transaction, first + chunk->count);
        chunk->claims[chunk->count] =
            (ClaimRecord){text_copy(&chunk->arena, record.id),
                          text_copy(&chunk->arena, history_up_to_ingest(record.history, cut->last_ingest))};
    }
}

// The settings file, and the mapping that it gives.
#include "support.h"

#include "rbnsd/log.h"
#include "rbnsd/message.h"

static void use_mapping(const Settings *settings)
{
    Arena arena = {0};
    Error error;
    Event *events = NULL;
    size_t count = 0;
    assert(input_for_file(settings, "ledger.csv", &arena).type);
    MessageReader *reader = message_reader_new(settings, &error);
    (void)!message_read(
        reader,
        TEXT("{\"id\":1,\"a\":{\"b\":\"7\"},\"claim\":2,\"type\":\"P\",\"date\":\"1/2/23\",\"x\":\"1,5\"}"),
        &arena, &events, &count, &error);
    message_reader_free(reader);
    arena_free(&arena);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    log_configure(LOG_LEVEL_ERROR, false);
    Settings *settings = settings_new();
    Error error = {0};
    if (settings_read_file(settings, file_holding((Text){(const char *)data, size}), &error) &&
        settings_check(settings, &error))
        use_mapping(settings);
    else
        assert(error.kind == ERROR_INPUT && error.message[0]);
    settings_free(settings);
    return 0;
}

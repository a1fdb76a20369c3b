#include "rbnsd/text.h"

#include <assert.h>
#include <stdarg.h>
#include <stdio.h>

void buffer_format(Buffer *buffer, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    int size = vsnprintf(NULL, 0, format, arguments);
    va_end(arguments);
    assert(size >= 0);

    va_start(arguments, format);
    (void)vsnprintf(buffer_extend(buffer, (size_t)size + 1), (size_t)size + 1, format, arguments);
    va_end(arguments);
    buffer->size--;
}

static bool is_control(const unsigned char *character)
{
    return character[0] < 0x20 || character[0] == 0x7f || (character[0] == 0xc2 && character[1] < 0xa0);
}

void buffer_add_printable(Buffer *buffer, Text text)
{
    for (size_t at = 0; at < text.size;) {
        size_t size = text_character_size((Text){text.at + at, text.size - at});
        if (size == 0 || is_control((const unsigned char *)text.at + at)) {
            buffer_format(buffer, "\\x%02x", (unsigned char)text.at[at++]);
        } else {
            buffer_add(buffer, (Text){text.at + at, size});
            at += size;
        }
    }
}

const char *buffer_string(Buffer *buffer)
{
    buffer_add_byte(buffer, '\0');
    buffer->size--;
    return buffer->at;
}

void buffer_free(Buffer *buffer)
{
    free(buffer->at);
    *buffer = (Buffer){0};
}

#include "rbnsd/codec.h"

#include <assert.h>
#include <msgpack.h>

static inline int append(void *out, const char *bytes, size_t size)
{
    buffer_add(out, (Text){bytes, size});
    return 0;
}

// Made anew for each call, where the compiler can see `append` and inline it.
#define PACKER(out) (&(msgpack_packer){out, append})

static inline int pack_text(Text text, Buffer *out)
{
    return msgpack_pack_str(PACKER(out), text.size) || append(out, text.at, text.size);
}

static int pack(const Value *value, Buffer *out);

static int pack_members(const Value *parent, Buffer *out)
{
    bool map = parent->type == VALUE_MAP;
    size_t count = value_count(parent);
    int failed = map ? msgpack_pack_map(PACKER(out), count) : msgpack_pack_array(PACKER(out), count);
    VALUE_EACH (member, parent)
        failed = failed || (map && pack_text(member->key, out)) || pack(member, out);
    return failed;
}

__attribute__((flatten)) static int pack(const Value *value, Buffer *out)
{
    switch (value->type) {
    case VALUE_BOOL:
        return value->boolean ? msgpack_pack_true(PACKER(out)) : msgpack_pack_false(PACKER(out));
    case VALUE_INTEGER:
        return msgpack_pack_int64(PACKER(out), value->integer);
    case VALUE_REAL:
        return msgpack_pack_double(PACKER(out), value->real);
    case VALUE_MONEY:
        return pack_text(text_of(money_text(value->money).at), out);
    case VALUE_DECIMAL:
    case VALUE_TEXT:
        return pack_text(value->text, out);
    case VALUE_BYTES:
        return msgpack_pack_bin_with_body(PACKER(out), value->text.at, value->text.size);
    case VALUE_LIST:
    case VALUE_MAP:
        return pack_members(value, out);
    default:
        return msgpack_pack_nil(PACKER(out));
    }
}

void messagepack_encode(const Value *value, Buffer *out)
{
    int failed = pack(value, out);
    assert(!failed); // only `append` could fail
}

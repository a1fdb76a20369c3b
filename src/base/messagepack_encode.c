#include "rbnsd/codec.h"

#include <assert.h>
#include <msgpack.h>

static int append(void *out, const char *bytes, size_t size)
{
    buffer_add(out, (Text){bytes, size});
    return 0;
}

static int pack_text(msgpack_packer *packer, Text text)
{
    return msgpack_pack_str_with_body(packer, text.at, text.size);
}

static int pack(msgpack_packer *packer, const Value *value);

static int pack_members(msgpack_packer *packer, const Value *parent)
{
    bool map = parent->type == VALUE_MAP;
    size_t count = value_count(parent);
    int failed = map ? msgpack_pack_map(packer, count) : msgpack_pack_array(packer, count);
    VALUE_EACH (member, parent)
        failed = failed || (map && pack_text(packer, member->key)) || pack(packer, member);
    return failed;
}

static int pack(msgpack_packer *packer, const Value *value)
{
    switch (value->type) {
    case VALUE_BOOL:
        return value->boolean ? msgpack_pack_true(packer) : msgpack_pack_false(packer);
    case VALUE_INTEGER:
        return msgpack_pack_int64(packer, value->integer);
    case VALUE_REAL:
        return msgpack_pack_double(packer, value->real);
    case VALUE_MONEY:
        return pack_text(packer, text_of(money_text(value->money).at));
    case VALUE_DECIMAL:
    case VALUE_TEXT:
        return pack_text(packer, value->text);
    case VALUE_BYTES:
        return msgpack_pack_bin_with_body(packer, value->text.at, value->text.size);
    case VALUE_LIST:
    case VALUE_MAP:
        return pack_members(packer, value);
    default:
        return msgpack_pack_nil(packer);
    }
}

void messagepack_encode(const Value *value, Buffer *out)
{
    msgpack_packer packer;
    msgpack_packer_init(&packer, out, append);
    int failed = pack(&packer, value);
    assert(!failed); // only `append` could fail
}

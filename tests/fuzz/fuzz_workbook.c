// Workbooks. The input is their XML parts with a form feed between them, as checksums would stop a mutated
// zip.
#include "support.h"

#include <zip.h>

static void pack(Text parts, zip_source_t *packed)
{
    static const char *const names[] = {"xl/sheet.xml", "xl/strings.xml", "xl/styles.xml", "xl/workbook.xml",
                                        "xl/_rels/workbook.xml.rels"};
    zip_t *package = zip_open_from_source(packed, ZIP_TRUNCATE, NULL);
    assert(package);
    zip_source_keep(packed);
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        Text part = TEXT("");
        (void)text_split(&parts, '\f', &part);
        zip_int64_t index =
            zip_file_add(package, names[i], zip_source_buffer(package, part.at, part.size, 0), 0);
        if (index < 0 || zip_set_file_compression(package, (zip_uint64_t)index, ZIP_CM_STORE, 0) != 0)
            abort();
    }
    if (zip_close(package) != 0)
        abort();
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    enum { OVERHEAD = 4096 };
    zip_source_t *packed = zip_source_buffer_create(NULL, 0, 0, NULL);
    pack((Text){(const char *)data, size}, packed);
    char *bytes = NEW(char, size + OVERHEAD);
    zip_int64_t packed_size =
        zip_source_open(packed) == 0 ? zip_source_read(packed, bytes, size + OVERHEAD) : -1;
    assert(packed_size > 0);
    zip_source_free(packed);
    read_as_file((Text){bytes, (size_t)packed_size});
    free(bytes);
    return 0;
}

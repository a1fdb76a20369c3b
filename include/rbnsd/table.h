// Values for people and spreadsheets. `rows` is a list of maps with the same keys, which are the header.
#pragma once

#include "rbnsd/value.h"

// Aligned columns, numbers to the right and with thousands separators. Nested values are left out.
void table_write(const Value *rows, Buffer *out);
// A map's plain fields as two columns, then each nested map and list of maps under its name.
void table_write_report(const Value *map, Buffer *out);

// Text that a spreadsheet would run as a formula gets a leading apostrophe.
void table_write_csv(const Value *rows, Buffer *out);
void table_write_csv_header(const Value *row, Buffer *out);
void table_write_csv_row(const Value *row, Buffer *out);

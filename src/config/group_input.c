#include "setting.h"

static const Setting table[] = {
    {"input.type", SETTING_TEXT, FIELD(input.type), "", "The type of every row, where no column gives it."},
    {"input.column.*", SETTING_FAMILY, FIELD(input.columns), "column.claim_id = Claim Number",
     "The column or dotted path that holds a field."},
    {"input.bad_rows", SETTING_TEXT, FIELD(input.bad_rows), "",
     "Skip bad rows of files and write them to this file. Unset: a bad row stops the run."},
};

const SettingGroup input_settings = {table, COUNT_OF(table), SCOPE_LOCAL};

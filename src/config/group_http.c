#include "setting.h"

static const Setting table[] = {
    {"http.listen", SETTING_TEXT, FIELD(http.listen), "127.0.0.1:9470",
     "The address of the API, the metrics and the dashboard, or off."},
};

const SettingGroup http_settings = {table, COUNT_OF(table), SCOPE_LOCAL};

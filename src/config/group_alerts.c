#include "setting.h"

static const Setting table[] = {
    {"alerts.enabled", SETTING_BOOL, FIELD(alerts.enabled), "true", "Whether any rule is applied."},
};

const SettingGroup alert_settings = {table, COUNT_OF(table), SCOPE_LOCAL};

#pragma once

#include <stdbool.h>

typedef struct {
    const char *group; // empty for a single instance
    const char *name;
    const char *url;
    bool standby;
    int failover_seconds;
} ClusterSettings;

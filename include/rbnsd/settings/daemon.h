#pragma once

#include "rbnsd/settings/family.h"

typedef enum { CLOSE_EVENTS, CLOSE_CLOCK, CLOSE_MANUAL } CloseMode;

typedef struct {
    SettingFamily kafka;
    SettingFamily secrets;

    const char *topic_prefix;
    const char *events_topic;
    int format; // a Codec
    int partitions;
    int replicas;

    const char *store_path;
    int store_max_gib;
    int outbox_max_mib;

    int close; // a CloseMode
    int grace_days;
    int history_quarters;
    int close_claims;
    const char *pinned_model;

    int log_level; // a LogLevel
} DaemonSettings;

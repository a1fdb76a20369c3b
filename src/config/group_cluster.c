#include "setting.h"

static const Setting table[] = {
    {"cluster.group", SETTING_TEXT, FIELD(cluster.group), "",
     "The Kafka consumer group whose members share the input partitions. Unset: one instance reads them "
     "all."},
    {"cluster.name", SETTING_TEXT, FIELD(cluster.name), "",
     "This member's name, which no other may have. Unset: the host's name and a number kept in the store."},
    {"cluster.url", SETTING_TEXT, FIELD(cluster.url), "",
     "Where users reach this member's API and dashboard. Unset: the address of http.listen."},
    {"cluster.standby", SETTING_BOOL, FIELD(cluster.standby), "false",
     "Keep a warm copy of each partition that another member owns, to take it over without a rebuild."},
    {"cluster.failover_seconds", SETTING_INTEGER, FIELD(cluster.failover_seconds), "30",
     "How long a member may be silent before its partitions move. A quicker restart moves nothing. Brokers "
     "accept 6 to 1800 by default.",
     1, 3600},
};

static bool check(const Settings *settings, Error *error)
{
    const ClusterSettings *cluster = &settings->cluster;
    Text url = text_of(cluster->url);
    if (url.size && !text_starts_with(url, "http://") && !text_starts_with(url, "https://"))
        return fail_input(error, "cluster.url: %.*s does not start with http:// or https://",
                          TEXT_SHOWN(url));
    for (const char *at = cluster->url; *at; at++)
        if (*at <= ' ' || *at > '~')
            return fail_input(error, "cluster.url: a link can carry only printable ASCII, with no spaces");
    return check_kafka_name("cluster.group", cluster->group, error) &&
           check_kafka_name("cluster.name", cluster->name, error);
}

const SettingGroup cluster_settings = {table, COUNT_OF(table), SCOPE_LOCAL, check};

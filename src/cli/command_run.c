#include "holdings.h"
#include "service.h"

#include "rbnsd/kafka.h"
#include "rbnsd/log.h"

static bool run(Call *call, Error *error)
{
    const DaemonSettings *settings = &call->settings->daemon;
    log_configure(settings->log_level, true);
    service_block_signals();
    memory_stay_lean();
    if (!call_check_folder(call, error))
        return false;
    if (call->settings->cluster.group[0] && call_option(call, "resync"))
        return fail_input(
            error, "--resync is for a single instance; a group's members could not agree on what to give up");
    Service service;
    bool ok = service_open(&service, call, settings->store_path, STORE_WRITE, error);
    if (ok)
        log_info("rbnsd %s on librdkafka %s, with its store in %s", RBNSD_VERSION, kafka_version(),
                 settings->store_path);
    ok = ok && service_start(&service, call_option(call, "resync"), error);
    while (ok && service_attend(&service, 0.25))
        continue;
    return service_close(&service, ok, error);
}

static const Option options[] = {
    {"resync", NULL, "Go on from topics that have lost records or were made again; see docs/operations.md"},
    {0},
};

const Command command_run = {
    .name = "run",
    .topic = TOPIC_DAEMON,
    .summary = "Run the daemon",
    .description = "SIGTERM stops it, and SIGHUP reloads the alert rules.",
    .options = options,
    .run = run,
};

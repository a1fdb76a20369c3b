// The daemon as a process: its signals, its HTTP server and its word with systemd.
#pragma once

#include "cli.h"

#include "rbnsd/daemon.h"
#include "rbnsd/http.h"

typedef struct {
    Call *call;
    Engine *engine;
    HttpServer *http;
    Daemon *daemon;
    Member *member; // in place of the daemon, under cluster.group; the engine is then its head
    bool started;
    double last_ping;
    const char *status; // as last told to systemd
} Service;

void service_block_signals(void); // before any thread starts
MUST_CHECK bool service_open(Service *service, Call *call, const char *store, StoreMode mode, Error *error);
MUST_CHECK bool service_start(Service *service, bool resync, Error *error);
// Attends to signals for up to this long. False once it is time to stop.
bool service_attend(Service *service, double seconds);
// `ok` says how things went so far. It exits the process if a thread cannot be waited for.
MUST_CHECK bool service_close(Service *service, bool ok, Error *error);

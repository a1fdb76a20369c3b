// The listening socket and libmicrohttpd. Each connection has a thread, so a long request delays no other.
#include "api.h"
#include "deadlines.h"
#include "exchange.h"
#include "rbnsd/http.h"
#include "rbnsd/log.h"

#include <arpa/inet.h>
#include <errno.h>
#include <stdio.h>
#include <unistd.h>

enum { CONNECTION_BYTES = 32 << 10, LARGEST_PEM = 1 << 20, READING_ALLOWANCE = 10 };

struct HttpServer {
    struct MHD_Daemon *daemon;
    Deadlines *deadlines;
    Api *api;
    const HttpSettings *settings;
    HttpAddress address;
    char *certificate, *key; // NULL without TLS
    const char *url;
    Arena arena;
};

static int socket_of(struct MHD_Connection *connection)
{
    return MHD_get_connection_info(connection, MHD_CONNECTION_INFO_CONNECTION_FD)->connect_fd;
}

static void on_connection(void *context, struct MHD_Connection *connection, void **unused,
                          enum MHD_ConnectionNotificationCode change)
{
    (void)unused;
    HttpServer *server = context;
    if (change == MHD_CONNECTION_NOTIFY_STARTED)
        deadlines_set(server->deadlines, socket_of(connection), server->settings->timeout_seconds);
    else
        deadlines_forget(server->deadlines, socket_of(connection));
}

static enum MHD_Result on_request(void *context, struct MHD_Connection *connection, const char *path,
                                  const char *method, const char *version, const char *body,
                                  size_t *body_size, // NOLINT(readability-non-const-parameter)
                                  void **begun)
{
    (void)version, (void)body, (void)body_size;
    HttpServer *server = context;
    // An answer on the first call closes the connection, which suits only a body that will not be read.
    if (!*begun && !exchange_has_body(connection)) {
        *begun = server;
        return MHD_YES;
    }
    deadlines_set(server->deadlines, socket_of(connection),
                  READING_ALLOWANCE * server->settings->timeout_seconds);
    return exchange_answer(connection, method, path, server->api, server->settings,
                           server->address.is_loopback);
}

static void on_answered(void *context, struct MHD_Connection *connection, void **unused,
                        enum MHD_RequestTerminationCode how)
{
    (void)unused;
    HttpServer *server = context;
    if (how == MHD_REQUEST_TERMINATED_COMPLETED_OK)
        deadlines_set(server->deadlines, socket_of(connection), server->settings->timeout_seconds);
}

static bool read_pem(HttpServer *server, const char *setting, const char *name, char **pem, Error *error)
{
    const char *credentials = getenv("CREDENTIALS_DIRECTORY");
    const char *path =
        credentials && name[0] != '/' ? arena_format(&server->arena, "%s/%s", credentials, name) : name;
    FILE *file = fopen(path, "re");
    if (!file)
        return fail_input(error, "%s: cannot read %s: %s", setting, path, strerror(errno));
    *pem = ARENA_NEW(&server->arena, char, LARGEST_PEM + 1);
    size_t size = fread(*pem, 1, LARGEST_PEM, file);
    (void)fclose(file);
    if (!size || !strstr(*pem, "-----BEGIN "))
        return fail_input(error, "%s: %s is not a PEM file", setting, path);
    return true;
}

static bool read_tls_files(HttpServer *server, Error *error)
{
    const HttpSettings *settings = server->settings;
    if (!settings->tls_key[0])
        return true;
    if (MHD_is_feature_supported(MHD_FEATURE_TLS) != MHD_YES)
        return fail_input(error, "http.tls_certificate: this libmicrohttpd was built without TLS");
    return read_pem(server, "http.tls_certificate", settings->tls_certificate, &server->certificate, error) &&
           read_pem(server, "http.tls_key", settings->tls_key, &server->key, error);
}

// Gives the socket, or -1, and sets the port that it got.
static int listen_at(HttpAddress *address)
{
    union {
        struct sockaddr any;
        struct sockaddr_in v4;
        struct sockaddr_in6 v6;
    } place = {.v6 = {0}};
    socklen_t size = address->is_ipv6 ? sizeof place.v6 : sizeof place.v4;
    in_port_t *port = address->is_ipv6 ? &place.v6.sin6_port : &place.v4.sin_port;
    place.any.sa_family = address->is_ipv6 ? AF_INET6 : AF_INET;
    *port = htons((uint16_t)address->port);
    if (address->is_ipv6)
        memcpy(&place.v6.sin6_addr, address->bytes, sizeof place.v6.sin6_addr);
    else
        memcpy(&place.v4.sin_addr, address->bytes, sizeof place.v4.sin_addr);

    int listener = socket(place.any.sa_family, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    if (listener < 0)
        return -1;
    if (setsockopt(listener, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int)) ||
        bind(listener, &place.any, size) || listen(listener, SOMAXCONN) ||
        getsockname(listener, &place.any, &size)) {
        int cause = errno;
        close(listener);
        errno = cause;
        return -1;
    }
    address->port = ntohs(*port);
    return listener;
}

static struct MHD_Daemon *start_daemon(HttpServer *server, int listener)
{
    int connections = server->settings->max_connections;
    struct MHD_OptionItem limits[] = {
        {MHD_OPTION_LISTEN_SOCKET, listener},
        {MHD_OPTION_CONNECTION_LIMIT, connections},
        {MHD_OPTION_PER_IP_CONNECTION_LIMIT, server->address.is_loopback ? 0 : connections / 4},
        {MHD_OPTION_CONNECTION_MEMORY_LIMIT, CONNECTION_BYTES},
        {MHD_OPTION_CONNECTION_TIMEOUT, server->settings->timeout_seconds},
        {server->key ? MHD_OPTION_HTTPS_MEM_CERT : MHD_OPTION_END, 0, server->certificate},
        {MHD_OPTION_HTTPS_MEM_KEY, 0, server->key},
        {MHD_OPTION_HTTPS_PRIORITIES, 0, "NORMAL:-VERS-TLS1.0:-VERS-TLS1.1"},
        {MHD_OPTION_END},
    };
    unsigned flags = MHD_USE_THREAD_PER_CONNECTION | MHD_USE_POLL_INTERNAL_THREAD | MHD_USE_ITC |
                     (server->key ? MHD_USE_TLS : 0) | (server->address.is_ipv6 ? MHD_USE_IPv6 : 0);
    return MHD_start_daemon(flags, 0, NULL, NULL, on_request, server, MHD_OPTION_ARRAY, limits,
                            MHD_OPTION_NOTIFY_CONNECTION, on_connection, server, MHD_OPTION_NOTIFY_COMPLETED,
                            on_answered, server, MHD_OPTION_END);
}

static bool serve(HttpServer *server, Error *error)
{
    const char *where = server->settings->listen;
    if (!http_settings_address(server->settings, false, &server->address, error) ||
        !read_tls_files(server, error))
        return false;
    server->deadlines = deadlines_start();
    if (!server->deadlines)
        return fail(error, "cannot start a thread for HTTP");
    int listener = listen_at(&server->address);
    if (listener < 0)
        return fail(error, "cannot listen on %s: %s; http.listen takes another address, or off", where,
                    strerror(errno));
    server->daemon = start_daemon(server, listener);
    if (!server->daemon && server->key)
        return fail_input(
            error, "http.tls_certificate and http.tls_key are not a certificate and its unencrypted key");
    if (!server->daemon)
        return fail(error, "cannot serve HTTP on %s", where);

    server->url = arena_format(&server->arena, "%s://%.*s:%d/", server->key ? "https" : "http",
                               (int)(strrchr(where, ':') - where), where, server->address.port);
    if (!server->address.is_loopback && !server->key)
        log_warning("%s has no TLS, so the token and the claims cross the network in the clear", server->url);
    return true;
}

HttpServer *http_start(Engine *engine, Member *member, Error *error)
{
    HttpServer *server = NEW(HttpServer, 1);
    server->settings = &engine->settings->http;
    server->api = api_new(engine, member);
    if (serve(server, error))
        return server;
    http_stop(server);
    return NULL;
}

const char *http_url(const HttpServer *server)
{
    return server->url;
}

void http_stop(HttpServer *server)
{
    if (!server)
        return;
    if (server->daemon)
        MHD_stop_daemon(server->daemon);
    deadlines_stop(server->deadlines);
    api_free(server->api);
    arena_free(&server->arena);
    free(server);
}

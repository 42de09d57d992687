#define _XOPEN_SOURCE 700

#include <errno.h>
#include <math.h>
#include <mosquitto.h>
#include <netdb.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/time.h>
#include <time.h>

#include "connection.h"

#define NO_ANSWER "no MQTT answer; does it need mqtts://?"
#define HUNG_UP "it hung up without an MQTT answer"
#define CHECK_LOGIN "; check the user name and password"
#define PAUSE_S 0.5 /* a step that takes longer means that the process was paused */
enum { SERVER_UNAVAILABLE = 3, SUBSCRIPTION_FAILED = 0x80 };
enum { OPENING_S = 5, CLOSING_S = 2, KEEPALIVE_S = 60, LONGEST_KEEPALIVE_S = 65535 };
enum { POLL_MS = 50, RETRY_MS = 250 };

/* Closes the connection for this cause. The first one stands, because later ones follow from it. */
#define END(is_refusal, ...)                                              \
    do {                                                                  \
        if (connection.state == CLOSED) break;                            \
        connection.state = CLOSED;                                        \
        connection.was_refused = is_refusal;                              \
        snprintf(connection.cause, sizeof connection.cause, __VA_ARGS__); \
    } while (0)

struct connection connection;

static struct mosquitto *client;
static const char *meaning_of_hang_up;
static int keepalive_s = KEEPALIVE_S;

/* Adds the time since the last call to the clock, but no more than this. */
static void count_time(double most_s)
{
    static double last_s;
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    const double now_s = (double)now.tv_sec + (double)now.tv_nsec * 1e-9;
    if (last_s > 0) connection.now_s += fmin(now_s - last_s, most_s);
    last_s = now_s;
}

static void on_connect(struct mosquitto *same, void *context, int code)
{
    static const char *const refusals[] = {
        [1] = "unacceptable protocol version; it must allow MQTT 3.1.1",
        /* Mosquitto also says this of a keep-alive above its max_keepalive. */
        [2] = "identifier rejected; it must allow any client id of 16 letters and digits, "
              "and a keep-alive of 60 s",
        [SERVER_UNAVAILABLE] = "server unavailable",
        [4] = "bad user name or password" CHECK_LOGIN,
        [5] = "not authorized" CHECK_LOGIN,
    };
    mosquitto_log_callback_set(client, NULL); /* it would format a line for every message */
    if (code == 0) {
        meaning_of_hang_up = "it hung up after the login; its access list may deny a topic";
        mosquitto_subscribe(client, NULL, settings.down_topic, 0);
    } else if ((size_t)code < sizeof refusals / sizeof *refusals) {
        END(code != SERVER_UNAVAILABLE, "%s", refusals[code]);
    } else {
        END(true, "return code %d, which MQTT 3.1.1 does not define; see the broker's log", code);
    }
}

static void on_subscribe(struct mosquitto *same, void *context, int id, int count, const int *granted)
{
    if (count < 1 || granted[0] >= SUBSCRIPTION_FAILED) {
        END(true, "it does not allow a subscription to %s", settings.down_topic);
    } else if (connection.state == OPENING) {
        connection.state = OPEN;
        connection.opened_s = connection.now_s;
    }
}

static void on_publish(struct mosquitto *same, void *context, const struct mosquitto_message *message)
{
    connection.on_message(message->payload, (size_t)message->payloadlen);
}

/* Only the library's log tells a bad certificate or a hang-up from any other failure of TLS. */
static void on_log(struct mosquitto *same, void *context, int level, const char *line)
{
    const bool is_other_host = strstr(line, "host name verification failed");
    if (is_other_host || strstr(line, "certificate verify failed")) {
        END(true, "certificate verify failed%s; check the CA file and host name",
            is_other_host ? ": host name mismatch" : "");
    } else if (strstr(line, "unexpected eof")) {
        END(false, "%s", meaning_of_hang_up);
    }
}

static int configure(bool tls)
{
    static const char gone[] = "\x81\xa4" "type" "\xa4" "gone";
    mosquitto_connect_callback_set(client, on_connect);
    mosquitto_subscribe_callback_set(client, on_subscribe);
    mosquitto_message_callback_set(client, on_publish);
    mosquitto_log_callback_set(client, on_log);
    mosquitto_int_option(client, MOSQ_OPT_TCP_NODELAY, 1);
    int status = mosquitto_will_set(client, settings.up_topic, sizeof gone - 1, gone, 0, false);
    if (!status) status = mosquitto_username_pw_set(client, settings.username, settings.password);
    if (status || !tls) return status;
    if (settings.ca_file) return mosquitto_tls_set(client, settings.ca_file, NULL, NULL, NULL, NULL);
    return mosquitto_int_option(client, MOSQ_OPT_TLS_USE_OS_CERTS, 1);
}

static const char *explain(int status)
{
    const bool was_reset = status == MOSQ_ERR_ERRNO && (errno == ECONNRESET || errno == EPIPE);
    if (was_reset || status == MOSQ_ERR_CONN_LOST) return meaning_of_hang_up;
    if (status == MOSQ_ERR_ERRNO) return strerror(errno == EINTR ? ETIMEDOUT : errno);
    if (status == MOSQ_ERR_EAI) return gai_strerror(errno); /* the library leaves it there */
    return status == MOSQ_ERR_PROTOCOL ? NO_ANSWER : mosquitto_strerror(status);
}

static void check(int status)
{
    if (status != MOSQ_ERR_SUCCESS) END(false, "%s", explain(status));
}

static void receive(void)
{
    check(mosquitto_loop(client, POLL_MS, 1));
    count_time(PAUSE_S);
}

static void interrupt(int number) {}

/* A host that drops packets would hold connect() for minutes, so a timer interrupts it. The
 * library's asynchronous call is no way out: it tries only the first address of a name. */
static void connect_in_time(const endpoint *member, int asked_keepalive_s)
{
    sigaction(SIGALRM, &(struct sigaction){.sa_handler = interrupt}, NULL);
    setitimer(ITIMER_REAL, &(struct itimerval){{OPENING_S, 0}, {OPENING_S, 0}}, NULL);
    check(mosquitto_connect(client, member->host, member->port, asked_keepalive_s));
    setitimer(ITIMER_REAL, &(struct itimerval){{0, 0}, {0, 0}}, NULL);
    count_time(OPENING_S);
}

static void try_member(const endpoint *member, int asked_keepalive_s)
{
    connection.state = OPENING;
    meaning_of_hang_up = member->tls ? HUNG_UP "; does it offer TLS on this port?"
                                     : HUNG_UP "; does it need mqtts://?";
    client = mosquitto_new(settings.client_id, true, NULL);
    check(client ? configure(member->tls) : MOSQ_ERR_ERRNO);
    if (connection.state == OPENING) connect_in_time(member, asked_keepalive_s);
    const double deadline_s = connection.now_s + OPENING_S;
    for (char next; connection.state == OPENING && !connection.caught_signal;) {
        receive();
        if (connection.state != OPENING) break;
        /* The library overlooks a reset during the handshake of TLS. This peek never blocks. */
        if (recv(mosquitto_socket(client), &next, 1, MSG_PEEK) == 0) check(MOSQ_ERR_CONN_LOST);
        if (connection.now_s > deadline_s) END(false, NO_ANSWER);
    }
    if (connection.state != OPEN) connection_close();
}

static bool reconnect(int asked_keepalive_s)
{
    connection_close();
    /* This spaces the retries. And if a new connection overtook our DISCONNECT, the broker could
     * send the will. */
    if (connection.now_s > 0) nanosleep(&(struct timespec){0, RETRY_MS * 1000000L}, NULL);
    count_time(PAUSE_S);
    for (size_t i = 0; i < settings.member_count && !connection.caught_signal; i++) {
        const size_t member = (settings.first_member + i) % settings.member_count;
        try_member(&settings.members[member], asked_keepalive_s);
        if (connection.state == OPEN) return true;
    }
    return false;
}

void connection_poll(void)
{
    if (connection.state == OPEN && !connection.renewal_is_due) {
        receive();
        connection.drops += connection.state != OPEN;
        return;
    }
    connection.renewal_is_due = false;
    if (reconnect(keepalive_s) || keepalive_s == KEEPALIVE_S) return;
    /* Brokers refuse a long keep-alive in many ways, so a short one is tried to compare. */
    if (reconnect(KEEPALIVE_S) && !reconnect(keepalive_s) && !connection.caught_signal) {
        keepalive_s = KEEPALIVE_S;
        connection.keepalive_refused = true;
    }
}

void connection_publish(const void *payload, size_t size)
{
    if (connection.state != OPEN) return;
    if (size > connection.largest_sent) connection.largest_sent = size;
    mosquitto_publish(client, NULL, settings.up_topic, (int)size, payload, 0, false);
}

bool connection_outlast(double seconds)
{
    if (seconds > LONGEST_KEEPALIVE_S) seconds = LONGEST_KEEPALIVE_S;
    if (connection.keepalive_refused || !(seconds > keepalive_s)) return false;
    keepalive_s = (int)ceil(seconds);
    connection.renewal_is_due = true;
    return true;
}

void connection_close(void)
{
    const double deadline_s = connection.now_s + (connection.state == OPEN ? CLOSING_S : 0);
    connection.state = CLOSED;
    if (!client) return;
    mosquitto_message_callback_set(client, NULL);
    int status = mosquitto_disconnect(client);
    while (!status && mosquitto_want_write(client) && connection.now_s < deadline_s) {
        status = mosquitto_loop(client, POLL_MS, 1);
        count_time(PAUSE_S);
    }
    mosquitto_destroy(client);
    client = NULL;
}

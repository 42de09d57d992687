#define _XOPEN_SOURCE 700

#include <errno.h>
#include <math.h>
#include <mosquitto.h>
#include <netdb.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/time.h>
#include <time.h>

#include "connection.h"

#define NO_ANSWER "no MQTT answer; does it need mqtts://?"
#define HUNG_UP "it hung up without an MQTT answer"
#define CHECK_LOGIN "; check the user name and password"
#define CHECK_CERTIFICATE "; check the CA file and host name"
#define SERVER_UNAVAILABLE 3
#define SUBSCRIPTION_FAILED 0x80
#define CLOSING_S 2.0
#define SESSION_TIMEOUT_S 5

double clock_now_s(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec * 1e-9;
}

/* The first cause stands, because the later ones follow from it. */
static void end(session *self, session_ending ending, const char *cause, const char *more)
{
    if (self->state == SESSION_CLOSED) return;
    self->state = SESSION_CLOSED;
    self->ending = ending;
    snprintf(self->cause, sizeof self->cause, "%s%s", cause, more);
}

static const char *explain_hang_up(const session *self)
{
    if (self->was_accepted) return "it hung up after the login; its access list may deny a topic";
    return self->has_tls ? HUNG_UP "; does it offer TLS on this port?"
                         : HUNG_UP "; does it need mqtts://?";
}

static void on_connect(struct mosquitto *client, void *context, int code)
{
    static const char *const refusals[] = {
        [1] = "unacceptable protocol version; it must allow MQTT 3.1.1",
        /* Mosquitto also says this of a keep-alive above its max_keepalive. */
        [2] = "identifier rejected; it must allow any client id of 16 letters and digits, "
              "and a keep-alive of 60 s",
        [4] = "bad user name or password" CHECK_LOGIN,
        [5] = "not authorized" CHECK_LOGIN,
    };
    session *self = context;
    mosquitto_log_callback_set(client, NULL); /* it would format a line for every message */
    if (code == 0) {
        self->was_accepted = true;
        mosquitto_subscribe(client, NULL, self->given->down_topic, 0);
    } else if (code == SERVER_UNAVAILABLE) {
        end(self, SESSION_UNREACHABLE, "server unavailable", "");
    } else if ((size_t)code < sizeof refusals / sizeof *refusals) {
        end(self, SESSION_REFUSED, refusals[code], "");
    } else {
        char number[32];
        snprintf(number, sizeof number, "return code %d", code);
        end(self, SESSION_REFUSED, number,
            ", which MQTT 3.1.1 does not define; see the broker's log");
    }
}

static void on_subscribe(struct mosquitto *client, void *context, int id, int count,
                         const int *granted)
{
    session *self = context;
    (void)client, (void)id;
    if (count < 1 || granted[0] >= SUBSCRIPTION_FAILED) {
        end(self, SESSION_REFUSED, "it does not allow a subscription to ",
            self->given->down_topic);
    } else if (self->state == SESSION_OPENING) {
        self->state = SESSION_OPEN;
    }
}

static void on_publish(struct mosquitto *client, void *context,
                       const struct mosquitto_message *message)
{
    session *self = context;
    (void)client;
    self->on_message(self->context, message->payload, (size_t)message->payloadlen);
}

/* Only the library's log tells a bad certificate or a hang-up from any other failure of TLS. */
static void on_log(struct mosquitto *client, void *context, int level, const char *line)
{
    (void)client, (void)level;
    if (strstr(line, "host name verification failed")) {
        end(context, SESSION_REFUSED, "certificate verify failed: host name mismatch",
            CHECK_CERTIFICATE);
    } else if (strstr(line, "certificate verify failed")) {
        end(context, SESSION_REFUSED, "certificate verify failed", CHECK_CERTIFICATE);
    } else if (strstr(line, "unexpected eof")) {
        end(context, SESSION_UNREACHABLE, explain_hang_up(context), "");
    }
}

static int configure(struct mosquitto *client, const settings *given, bool tls)
{
    static const char gone[] = "\x81\xa4" "type" "\xa4" "gone";
    mosquitto_connect_callback_set(client, on_connect);
    mosquitto_subscribe_callback_set(client, on_subscribe);
    mosquitto_message_callback_set(client, on_publish);
    mosquitto_log_callback_set(client, on_log);
    mosquitto_int_option(client, MOSQ_OPT_TCP_NODELAY, 1);
    int status = mosquitto_will_set(client, given->up_topic, sizeof gone - 1, gone, 0, false);
    if (!status) status = mosquitto_username_pw_set(client, given->username, given->password);
    if (status || !tls) return status;
    if (given->ca_file) return mosquitto_tls_set(client, given->ca_file, NULL, NULL, NULL, NULL);
    return mosquitto_int_option(client, MOSQ_OPT_TLS_USE_OS_CERTS, 1);
}

static void interrupt(int number)
{
    (void)number;
}

/* A host that drops packets would hold connect() for minutes, so a timer interrupts it. The
 * library's asynchronous call is no way out: it tries only the first address of a name. */
static int connect_in_time(struct mosquitto *client, const endpoint *broker, int keepalive_s)
{
    const struct itimerval on = {{SESSION_TIMEOUT_S, 0}, {SESSION_TIMEOUT_S, 0}};
    const struct itimerval off = {{0, 0}, {0, 0}};
    sigaction(SIGALRM, &(struct sigaction){.sa_handler = interrupt}, NULL);
    setitimer(ITIMER_REAL, &on, NULL);
    int status = mosquitto_connect(client, broker->host, broker->port, keepalive_s);
    int error = errno;
    setitimer(ITIMER_REAL, &off, NULL);
    errno = error;
    return status;
}

static const char *explain(const session *self, int status)
{
    const bool was_reset = status == MOSQ_ERR_ERRNO && (errno == ECONNRESET || errno == EPIPE);
    if (was_reset || status == MOSQ_ERR_CONN_LOST) return explain_hang_up(self);
    if (status == MOSQ_ERR_ERRNO) return strerror(errno == EINTR ? ETIMEDOUT : errno);
    if (status == MOSQ_ERR_EAI) return gai_strerror(errno); /* the library leaves it there */
    if (status == MOSQ_ERR_PROTOCOL) return NO_ANSWER;
    return mosquitto_strerror(status);
}

static void release(session *self)
{
    mosquitto_destroy(self->client);
    self->client = NULL;
    self->state = SESSION_CLOSED;
}

static void settle(session *self, int status)
{
    if (status != MOSQ_ERR_SUCCESS) {
        end(self, SESSION_UNREACHABLE, explain(self, status), "");
        release(self);
    } else if (self->state == SESSION_CLOSED) {
        session_close(self);
    }
}

/* This blocks only for the TCP connection. session_poll does the rest. */
static void session_begin(session *self, const endpoint *broker, int keepalive_s)
{
    self->state = SESSION_OPENING;
    self->has_tls = broker->tls;
    self->was_accepted = false;
    self->client = mosquitto_new(self->given->client_id, true, self);
    int status = self->client ? configure(self->client, self->given, broker->tls) : MOSQ_ERR_ERRNO;
    if (status == MOSQ_ERR_SUCCESS) status = connect_in_time(self->client, broker, keepalive_s);
    settle(self, status);
    self->deadline_s = clock_now_s() + SESSION_TIMEOUT_S;
}

/* The library overlooks a reset during the handshake of TLS. */
static bool is_cut_off(const session *self)
{
    char next;
    return recv(mosquitto_socket(self->client), &next, 1, MSG_PEEK) == 0; /* it never blocks */
}

static void session_poll(session *self, int milliseconds)
{
    settle(self, mosquitto_loop(self->client, milliseconds, 1));
    if (self->state == SESSION_OPENING && is_cut_off(self)) settle(self, MOSQ_ERR_CONN_LOST);
    if (self->state == SESSION_OPENING && clock_now_s() > self->deadline_s) {
        end(self, SESSION_UNREACHABLE, NO_ANSWER, "");
        release(self);
    }
}

void session_publish(session *self, const char *payload, size_t length)
{
    if (self->state != SESSION_OPEN) return;
    if (length > self->largest_sent) self->largest_sent = length;
    mosquitto_publish(self->client, NULL, self->given->up_topic, (int)length, payload, 0, false);
}

void session_close(session *self)
{
    if (!self->client) return;
    double deadline_s = clock_now_s() + (self->state == SESSION_OPENING ? 0 : CLOSING_S);
    mosquitto_message_callback_set(self->client, NULL);
    int status = mosquitto_disconnect(self->client);
    while (!status && mosquitto_want_write(self->client) && clock_now_s() < deadline_s) {
        status = mosquitto_loop(self->client, 100, 1);
    }
    release(self);
}

/* ---- From one session to the next ---- */

#define KEEPALIVE_S 60
#define LONGEST_KEEPALIVE_S 65535
#define RETRY_S 0.25
#define POLL_MS 50

void connection_init(connection *self, const settings *given,
                     void (*on_message)(void *context, const char *payload, size_t length),
                     void *context)
{
    *self = (connection){
        .session = {.given = given, .on_message = on_message, .context = context},
        .keepalive_s = KEEPALIVE_S,
    };
}

bool connection_is_open(const connection *self)
{
    return self->session.state == SESSION_OPEN;
}

void connection_renew(connection *self)
{
    if (connection_is_open(self)) self->renewal_is_due = true;
}

bool connection_outlast(connection *self, double seconds)
{
    if (seconds > LONGEST_KEEPALIVE_S) seconds = LONGEST_KEEPALIVE_S;
    if (self->keepalive_refused || !(seconds > self->keepalive_s)) return false;
    self->keepalive_s = (int)ceil(seconds);
    self->renewal_is_due = true;
    return true;
}

static void on_opened(connection *self)
{
    self->was_open = true;
    self->tried = 0;
    if (self->trial == TRIAL_SHORT) session_close(&self->session);
    self->trial = self->trial == TRIAL_SHORT ? TRIAL_LONG_AGAIN : TRIAL_NONE;
}

/* Brokers refuse a long keep-alive in many ways, so a short one is tried to compare. */
static void on_all_failed(connection *self)
{
    self->tried = 0;
    if (self->trial == TRIAL_NONE && self->keepalive_s > KEEPALIVE_S) {
        self->trial = TRIAL_SHORT;
        return;
    }
    if (self->trial == TRIAL_LONG_AGAIN) {
        self->keepalive_s = KEEPALIVE_S;
        self->keepalive_refused = true;
    }
    self->trial = TRIAL_NONE;
    self->all_failed = true;
    self->retry_at_s = clock_now_s() + RETRY_S;
}

static void note_attempt(connection *self)
{
    if (connection_is_open(self)) {
        on_opened(self);
    } else if (self->session.state == SESSION_CLOSED) {
        if (++self->tried == self->session.given->member_count) on_all_failed(self);
    }
}

static double try_next_member(connection *self)
{
    const settings *given = self->session.given;
    size_t member = (given->first_member + self->tried) % given->member_count;
    int keepalive_s = self->trial == TRIAL_SHORT ? KEEPALIVE_S : self->keepalive_s;
    double start_s = clock_now_s();
    session_begin(&self->session, &given->members[member], keepalive_s);
    note_attempt(self);
    return fmin(clock_now_s() - start_s, SESSION_TIMEOUT_S);
}

double connection_poll(connection *self)
{
    self->all_failed = false;
    if (self->renewal_is_due) {
        self->renewal_is_due = false;
        session_close(&self->session);
        /* If the new connection overtook our DISCONNECT, the broker could send the will. */
        self->retry_at_s = clock_now_s() + RETRY_S;
    } else if (connection_is_open(self)) {
        session_poll(&self->session, POLL_MS);
        if (connection_is_open(self)) return 0;
        self->drops++;
        self->retry_at_s = clock_now_s() + RETRY_S;
    } else if (self->session.state == SESSION_OPENING) {
        session_poll(&self->session, POLL_MS);
        note_attempt(self);
    } else if (clock_now_s() >= self->retry_at_s) {
        return try_next_member(self);
    } else {
        nanosleep(&(struct timespec){0, POLL_MS * 1000000L}, NULL);
    }
    return 0;
}

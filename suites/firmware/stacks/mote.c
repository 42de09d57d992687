/* A small mote with the interface of Contiki-NG's target cooja, and none of its code.
 *
 * Ten slots of 10 ms repeat. Mote k sends in slot k, exactly 2,120 us in, to mote k - 1. In that
 * mote's and its other neighbour's it listens for 2,200 us, spinning as Contiki does.
 *
 * With -DPROBE it only listens, counts every 7 ms, and obeys each line at once. Its button
 * lights its first LED. -DMIRROR also returns all serial input. */
#include <assert.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <ucontext.h>

int simProcessRunValue, simEtimerPending, simRtimerPending, simMoteID, simRandomSeed;
uint64_t simRtimerNextExpirationTime, simRtimerCurrentTicks, simLastPacketTimestamp;
unsigned long simEtimerNextExpirationTime, simCurrentTime;
char simMoteIDChanged, simRadioHWOn, simReceiving, simSerialReceivingFlag, simCFSData[4000];
int simRadioChannel = 26, simSignalStrength = -110, simLastSignalStrength, simLQI, simLastLQI, simCFSSize;
uint8_t simInDataBuffer[125], simOutDataBuffer[125], simEEPROMData[1024], simPower = 100;
int simInSize, simOutSize, simLoggedLength, simSerialReceivingLength;
char simButtonIsDown, simButtonChanged;
uint8_t simLedsValue;
char simLoggedData[8192], simSerialReceivingData[2048];

#ifndef INIT_RESULT
#define INIT_RESULT 0
#endif

#define NOW simRtimerCurrentTicks
#define SAY(...) simLoggedLength += sprintf(simLoggedData + simLoggedLength, __VA_ARGS__)

static ucontext_t outside, inside;
static char stack[1 << 16], command[64];
static int is_mute, heard_count;

static void yield(void) { swapcontext(&inside, &outside); }

static void sleep_until(uint64_t time)
{
    simRtimerNextExpirationTime = time;
    for (simRtimerPending = 1; NOW != simRtimerNextExpirationTime;) yield();
    simRtimerPending = 0;
}

static void spin(void)
{
    simProcessRunValue = 1;
    yield();
}

/* A data frame of 2006 with long addresses. */
static void send(int to, int number)
{
    const uint8_t frame[] = {0x41, 0xDC, (uint8_t)number, 0xCD, 0xAB, (uint8_t)to, 9, 9, 9, 9, 9, 9, 9,
                             (uint8_t)simMoteID, 9, 9, 9, 9, 9, 9, 9, 0x3E, 0, (uint8_t)number};
    memcpy(simOutDataBuffer, frame, sizeof frame);
    for (simOutSize = sizeof frame; simOutSize > 0;) yield();
}

static void listen(uint64_t slot)
{
    sleep_until(slot + 1020);
    simRadioHWOn = 1;
    while (!simReceiving && NOW < slot + 3220) spin();
    while (simReceiving) spin();
    simRadioHWOn = 0;
    if (simInSize == 0) return;
    heard_count++;
    SAY("heard %d from %d at %d, %d dBm\n", simInDataBuffer[simInSize - 1], simInDataBuffer[13],
        (int)(simLastPacketTimestamp - slot), simLastSignalStrength);
    simInSize = 0;
}

static void __attribute__((noinline)) misbehave(const char *how)
{
    if (strstr(how, "crash")) *(volatile int *)(intptr_t)(simMoteID * 0) = 1; /* CRASH */
    if (strstr(how, "exit")) exit(3);
    for (volatile int forever = 1; strstr(how, "loop") && forever;) continue; /* LOOP */
}

static void obey(void)
{
    if (strcmp(command, "mute") == 0) is_mute = 1;
    if (strcmp(command, "send if clear") == 0) {
        if (simSignalStrength > -95) SAY("busy\n");
        else send(simMoteID - 1, 255), SAY("sent\n");
    }
    if (strncmp(command, "now ", 4) == 0) SAY("about to %s\n", command + 4), spin(), misbehave(command);
}

#ifdef PROBE
#define IS(words) (strncmp(command, words, strlen(words)) == 0)

static int has_booted, has_line, counts, counted, *on_heap;
static unsigned long sends_at;
static char *block;
static FILE *file;

static void probe(int number)
{
    if (IS("echo") || !command[0]) SAY("<%s>\n", command);
    if (IS("seed")) SAY("seed %d\n", simRandomSeed & 0xFFFF);
    if (IS("channel")) simRadioChannel = number;
    if (IS("power")) simPower = (uint8_t)number;
    if (IS("rssi")) SAY("rssi %d\n", simSignalStrength);
    if (IS("last")) SAY("last %d, lqi %d\n", simLastSignalStrength, simLastLQI);
    if (IS("send now")) SAY("sending %d\n", (int)NOW);
    if (IS("send")) send(0, 0);
    if (IS("later")) sends_at = simCurrentTime + (unsigned long)number;
    if (IS("count")) counts = 1;
    if (IS("open")) file = fopen(command + 5, "w"), SAY("opened\n");
    if (IS("totals")) SAY("%d %d\n", counted, *on_heap);
    if (IS("write")) simCFSSize = sprintf(simCFSData, "kept");
    if (IS("remove")) memset(simCFSData, 0, sizeof simCFSData);
    if (IS("read")) SAY("file <%s>\n", simCFSData);
    if (IS("die")) SAY("whole\nhalf"), misbehave(command);
    if (IS("free twice")) free(block), free(block);
}

/* This goes on while `run` waits for the radio, as Contiki's processes do under TSCH. */
static void interrupts(void)
{
    static int left;
    if (simButtonChanged) SAY("button %d at %d\n", simLedsValue = simButtonIsDown, (int)NOW);
    simButtonChanged = 0;
    if (has_line && IS("time")) SAY("time %d\n", (int)NOW), has_line = 0;
    if (has_line && IS("chatter")) left = 200, has_line = 0, simRtimerNextExpirationTime = NOW;
    if (left && NOW == simRtimerNextExpirationTime) {
        SAY("chatter %d\n", (int)NOW);
        simLedsValue = (uint8_t)--left;
        simRtimerNextExpirationTime = NOW + 170;
    }
    simRtimerPending = left > 0;
}

static void run(void)
{
    spin(), spin();
    has_booted = simRadioHWOn = simEtimerPending = 1;
    block = strdup("on the heap");
    on_heap = calloc(1, sizeof *on_heap);
    SAY("up on %d\n", simRadioChannel);
    for (;; yield()) {
        if (simInSize) SAY("frame\n"), simInSize = 0;
        if (sends_at && simCurrentTime >= sends_at) sends_at = 0, SAY("sending %d\n", (int)NOW), send(0, 0);
        if (simCurrentTime >= simEtimerNextExpirationTime) {
            simEtimerNextExpirationTime = simCurrentTime + 7;
            if (counts) counted++, ++*on_heap, free(block), block = malloc(40 + (size_t)counted);
            if (file) fprintf(file, "%lu\n", simCurrentTime);
        }
        if (!has_line) continue;
        spin(); /* another line would overwrite this one */
        probe(atoi(command + strcspn(command, " ")));
        has_line = 0;
    }
}
#else
static void run(void)
{
    srand((unsigned)simRandomSeed);
    SAY("mote %d, boot %d\n", simMoteID, ++simEEPROMData[0]);
    for (uint64_t round = 0;; round += 100000) {
        const int heard_before = heard_count;
        for (int slot = 1; slot < 9; slot++) {
            const uint64_t start = round + 10000 * (uint64_t)slot;
            const int number = rand() % 200; /* in every slot, so that a rewind has draws to undo */
            simRadioChannel = 11 + (int)(start / 10000 % 3);
            if (abs(slot - simMoteID) == 1) listen(start);
            if (slot != simMoteID || is_mute) continue;
            sleep_until(start + 2120);
            send(simMoteID - 1, number);
            SAY("sent %d\n", number);
        }
        sleep_until(round + 90000);
        if (heard_count == heard_before && strncmp(command, "if alone ", 9) == 0) misbehave(command);
        obey();
        if (strncmp(command, "if alone ", 9) != 0) command[0] = 0;
    }
}

#endif

int cooja_init(void)
{
    getcontext(&inside);
    inside.uc_stack = (stack_t){.ss_sp = stack, .ss_size = sizeof stack};
    makecontext(&inside, run, 0);
    return INIT_RESULT;
}

void cooja_tick(void)
{
    simProcessRunValue = 0;
    if (simSerialReceivingFlag) {
        snprintf(command, sizeof command, "%.*s", simSerialReceivingLength, simSerialReceivingData);
#ifdef PROBE
        has_line = has_booted;
#endif
#ifdef MIRROR
        memcpy(simLoggedData + simLoggedLength, simSerialReceivingData, (size_t)simSerialReceivingLength);
        simLoggedLength += simSerialReceivingLength;
        has_line = 0;
#endif
        simSerialReceivingFlag = 0;
        simSerialReceivingLength = 0;
    }
#ifdef PROBE
    interrupts();
#endif
    swapcontext(&outside, &inside);
}

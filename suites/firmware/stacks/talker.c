/* A small mote with the interface of Contiki-NG's target cooja, for test scripts to talk to.
 *
 * It says who it is, echoes lines, and shows its button on the red LED. With -DBEACON it sends a
 * count every second, which it forgets in a reboot. The others print the counts that they hear. */
#include <stdint.h>
#include <stdio.h>
#include <string.h>

int simProcessRunValue, simEtimerPending, simRtimerPending, simMoteID, simRandomSeed;
uint64_t simRtimerNextExpirationTime, simRtimerCurrentTicks, simLastPacketTimestamp;
unsigned long simEtimerNextExpirationTime, simCurrentTime;
char simMoteIDChanged, simRadioHWOn = 1, simReceiving, simSerialReceivingFlag, simCFSData[4000];
int simRadioChannel = 26, simSignalStrength = -110, simLastSignalStrength, simLQI, simLastLQI, simCFSSize;
uint8_t simInDataBuffer[125], simOutDataBuffer[125], simEEPROMData[1024], simPower = 100, simLedsValue;
int simInSize, simOutSize, simLoggedLength, simSerialReceivingLength;
char simLoggedData[8192], simSerialReceivingData[2048];
char simButtonChanged, simButtonIsDown, simButtonIsActive = 1;

#define SAY(...) simLoggedLength += sprintf(simLoggedData + simLoggedLength, __VA_ARGS__)
#ifndef BEACON
#define BEACON 0
#endif

static int has_booted;
static uint8_t count;

int cooja_init(void) { return 0; }

static void send_count(void)
{
    const uint8_t frame[] = {0x41, 0x98, ++count, 0xCD, 0xAB, 0xFF, 0xFF, (uint8_t)simMoteID, 0, count};
    memcpy(simOutDataBuffer, frame, sizeof frame);
    simOutSize = sizeof frame;
}

void cooja_tick(void)
{
    if (!has_booted) {
        SAY("%s %d, boot %d\n", BEACON ? "beacon" : "listener", simMoteID, ++simEEPROMData[0]);
        has_booted = simEtimerPending = 1;
        simEtimerNextExpirationTime = simCurrentTime + 1000;
    }
    if (simCurrentTime >= simEtimerNextExpirationTime) {
        simEtimerNextExpirationTime += 1000;
        if (BEACON) send_count();
    }
    if (simInSize && !simReceiving) SAY("heard %d\n", simInDataBuffer[simInSize - 1]), simInSize = 0;
    if (simSerialReceivingFlag) {
        simSerialReceivingData[simSerialReceivingLength] = 0;
        SAY("echo %s\n", strtok(simSerialReceivingData, "\n"));
        simSerialReceivingFlag = 0, simSerialReceivingLength = 0;
    }
    if (simButtonChanged) SAY("button %d\n", simButtonIsDown), simLedsValue = simButtonIsDown ? 2 : 0;
    simButtonChanged = 0;
}

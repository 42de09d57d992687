#define TUNING 1

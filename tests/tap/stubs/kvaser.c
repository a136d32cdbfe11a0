/* Stands in for Kvaser's CANlib on Linux, with one channel behind it. A call returns 0 for success. */
#include <stdint.h>
#include <string.h>

enum { SILENT = 1, NORMAL = 4, NO_MESSAGE = -2, NOT_FOUND = -3, BAD_PARAMETER = -1 };
enum { CAP_VIRTUAL = 0x10000, CAP_SILENT_MODE = 0x200000, ACCEPT_VIRTUAL = 0x20, CHANNEL_CAP = 1 };
enum { EXTENDED = 4, OVERRUN = 0x600, RESET_OVERRUN_COUNT = 44, QUEUE = 8 };

/* What a test sets and reads. */
int capabilities, has_init_access, can_reset, is_open, on_bus, acknowledged, transmitted;

static int mode, has_lost, flags_next, first, count;
static struct { long id; unsigned flags; unsigned long stamp; } queue[QUEUE];

void plug_in(void) {
    capabilities = CAP_SILENT_MODE, has_init_access = can_reset = 1, mode = NORMAL;
    is_open = on_bus = acknowledged = transmitted = has_lost = flags_next = count = 0;
}

/* Another node sends a frame, whose data is its id. */
void hear(uint32_t id, uint32_t stamp) {
    int last = (first + count++) % QUEUE;
    queue[last].id = id, queue[last].stamp = stamp, queue[last].flags = EXTENDED | flags_next;
    flags_next = 0;
}

void lose_a_frame(void) { has_lost = 1, flags_next = OVERRUN; }

int canGetNumberOfChannels(int *number) { return *number = 1, 0; }

int canGetChannelData(int channel, int item, void *buffer, size_t size) {
    if (item == CHANNEL_CAP) *(uint32_t *)buffer = capabilities;
    return 0;
}

int canOpenChannel(int channel, int flags) {
    if (channel || (capabilities & CAP_VIRTUAL && !(flags & ACCEPT_VIRTUAL))) return NOT_FOUND;
    return is_open = 1, 0;
}

/* The driver keeps whatever mode it is given, also for a model that has no silent one. */
int canSetBusOutputControl(int handle, unsigned given) {
    if (has_init_access) mode = given;
    return 0;
}

int canGetBusOutputControl(int handle, unsigned *kept) { return *kept = mode, 0; }

int canBusOn(int handle) {
    int is_silent = mode == SILENT && capabilities & CAP_SILENT_MODE;
    acknowledged |= !is_silent && !(capabilities & CAP_VIRTUAL);
    return on_bus = 1, 0;
}

int canBusOff(int handle) { return on_bus = 0; }
int canClose(int handle) { return is_open = on_bus = 0; }
int canWrite(void) { return transmitted = 1, 0; }
int canReadStatus(int handle, unsigned long *flags) { return *flags = has_lost ? OVERRUN : 0, 0; }
int canGetErrorText(int error, char *text, unsigned size) { return strcpy(text, "CANlib's words"), 0; }

int canIoCtl(int handle, unsigned function, void *buffer, unsigned size) {
    if (function != RESET_OVERRUN_COUNT) return 0;
    return can_reset ? (has_lost = 0) : BAD_PARAMETER;
}

int canReadWait(int handle, long *id, void *data, unsigned *length, unsigned *flags, unsigned long *stamp) {
    if (!on_bus || !count) return NO_MESSAGE;
    *id = queue[first].id, *flags = queue[first].flags, *stamp = queue[first].stamp, *length = 4;
    memcpy(data, id, 4);
    first = (first + 1) % QUEUE, count--;
    return 0;
}

#define SUCCEEDS(name) int name(void) { return 0; }
SUCCEEDS(canInitializeLibrary) SUCCEEDS(canSetBusParams) SUCCEEDS(canSetAcceptanceFilter)
SUCCEEDS(canWriteSync) SUCCEEDS(kvReadTimer)

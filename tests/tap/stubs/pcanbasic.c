/* Stands in for PEAK's PCAN-Basic on Linux, with one channel behind it. A call returns 0 for success. */
#include <stdint.h>
#include <string.h>
#include <unistd.h>

enum { RECEIVE_EVENT = 3, API_VERSION = 5, LISTEN_ONLY = 8, CONDITION = 0x0D, STATUS_FRAMES = 0x1E };
enum {
    EMPTY = 0x20, BAD_PARAMETER = 0x4000, AVAILABLE = 1, OCCUPIED = 2, EXTENDED = 2, STATUS = 0x80, QUEUE = 8
};

typedef struct { uint32_t id; uint8_t type, length, data[8]; } Frame;

/* What a test sets and reads. `answer` is what the next read returns, in place of a frame. */
int refuses, forgets, is_shared, answer, on_bus, btr, acknowledged, transmitted;

static int listen_only, status_frames, first, count, event[2];
static Frame queue[QUEUE];

void plug_in(void) {
    refuses = forgets = is_shared = answer = on_bus = btr = 0;
    acknowledged = transmitted = listen_only = count = 0;
    status_frames = 1;
    if (!event[0]) pipe(event);
}

void hear(uint32_t id) { queue[(first + count++) % QUEUE] = (Frame){id, EXTENDED}; }

void report(uint8_t status) {
    if (status_frames) queue[(first + count++) % QUEUE] = (Frame){1, STATUS, 4, {0, 0, 0, status}};
}

int CAN_SetValue(uint16_t channel, uint8_t parameter, uint8_t *value, uint32_t size) {
    if (parameter == LISTEN_ONLY && refuses) return BAD_PARAMETER;
    if (parameter == LISTEN_ONLY) listen_only = *value && !forgets;
    if (parameter == STATUS_FRAMES) status_frames = *value;
    return 0;
}

int CAN_GetValue(uint16_t channel, uint8_t parameter, int *value, uint32_t size) {
    if (parameter == API_VERSION) strcpy((char *)value, "4.6.0");
    if (parameter == LISTEN_ONLY) *value = listen_only;
    if (parameter == CONDITION) *value = is_shared || on_bus ? OCCUPIED : AVAILABLE;
    if (parameter == RECEIVE_EVENT) *value = event[0];
    return 0;
}

/* A channel that another program has open keeps that program's mode. */
int CAN_Initialize(uint16_t channel, uint16_t btr0_btr1) {
    acknowledged |= !listen_only || is_shared;
    return btr = btr0_btr1, on_bus = 1, 0;
}

int CAN_Read(uint16_t channel, Frame *frame) {
    int status = answer ? answer : count ? 0 : EMPTY;
    if (!status) *frame = queue[first], first = (first + 1) % QUEUE, count--;
    return answer = 0, status;
}

int CAN_Uninitialize(uint16_t channel) { return on_bus = listen_only = 0; }
int CAN_Write(void) { return transmitted = 1, 0; }
int CAN_GetErrorText(uint32_t error, uint16_t language, char *text) {
    return strcpy(text, "PEAK's words"), 0;
}

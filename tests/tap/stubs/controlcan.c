/* Stands in for ControlCAN, or with -DGCAN for ECanVci: one adapter, with the test on its bus.
 * With -DERROR_INFO it has ReadErrInfo, as ZLG's and GCAN's have. */
#include <stdint.h>
#include <string.h>

#ifdef GCAN
#define CALL(name) name
#else
#define CALL(name) VCI_##name
#endif
#define HELD 2000

typedef struct { uint32_t code, mask, reserved; uint8_t filter, btr0, btr1, mode; } Config;
typedef struct {
    uint32_t id, stamp;
    uint8_t has_stamp, send_type, remote, extended, length, data[8], reserved[3];
} Frame;

/* The test sets the first line, and reads the second. */
int plugged_in = 1, device_type = 4, has_stamps = 1, wired_channel, error_code;
int is_open, is_started, bitrate, has_acknowledged, has_transmitted;
static Config configs[2];
static Frame held[HELD];
static int count;

void unplug(void) { plugged_in = is_open = is_started = count = 0; }

void on_bus(uint32_t id, uint32_t stamp, int extended, int remote, int length, const uint8_t *data) {
    Config *config = &configs[wired_channel];
    if (!is_started || config->mask != 0xFFFFFFFF || config->filter > 1) return;
    if (count == HELD) { error_code |= 0x800; return; }
    Frame frame = {id, has_stamps ? stamp : 0, has_stamps, 0, remote, extended, length};
    memset(frame.data, 0xEE, 8);
    if (!remote) memcpy(frame.data, data, length);
    held[count++] = frame;
}

static int usable(uint32_t type, uint32_t channel) {
    return is_open && type == device_type && channel < (type == 4 ? 2 : 1);
}

uint32_t CALL(OpenDevice)(uint32_t type, uint32_t index, uint32_t reserved) {
    if (!plugged_in || is_open || index || type != device_type) return 0;
    memset(configs, 0, sizeof configs);
    return is_open = 1;
}

uint32_t CALL(CloseDevice)(uint32_t type, uint32_t index) {
    is_open = is_started = count = 0;
    return 1;
}

uint32_t CALL(InitCAN)(uint32_t type, uint32_t index, uint32_t channel, Config *config) {
    if (!usable(type, channel)) return 0;
    configs[channel] = *config;
    return 1;
}

uint32_t CALL(StartCAN)(uint32_t type, uint32_t index, uint32_t channel) {
    if (!usable(type, channel)) return 0;
    Config *config = &configs[channel];
    has_acknowledged |= config->mode != 1;
    is_started |= channel == wired_channel;
    /* An SJA1000 at 16 MHz. */
    bitrate = 8000000 / ((config->btr0 & 63) + 1) / (3 + (config->btr1 & 15) + (config->btr1 >> 4 & 7));
    return 1;
}

uint32_t CALL(Receive)(uint32_t type, uint32_t index, uint32_t channel, Frame *frames, uint32_t most, int ms) {
#ifndef ERROR_INFO
    if (!is_open) return 0xFFFFFFFF;
#endif
    int taken = channel != wired_channel ? 0 : count < most ? count : most;
    memcpy(frames, held, taken * sizeof(Frame));
    memmove(held, held + taken, (count -= taken) * sizeof(Frame));
    return taken;
}

#ifdef ERROR_INFO
uint32_t CALL(ReadErrInfo)(uint32_t type, uint32_t index, uint32_t channel, uint32_t *info) {
    info[0] = is_open ? error_code : 0x1000;
    info[1] = error_code = 0;
    return 1;
}
#endif

uint32_t CALL(Transmit)(void) { return has_transmitted = 1; }

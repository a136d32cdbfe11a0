/* Stands in for ZLG's Linux libraries, with one two-channel adapter behind them. Device types 3 and 4 have
 * the structures of libusbcan.so, the ZCAN_ calls those of libusbcanfd800u.so (and of zlgcan.dll), and the
 * rest those of libusbcanfd.so. A call returns 1 for success. */
#include <stdint.h>
#include <string.h>

enum { CHANNELS = 2, QUEUE = 64, TERMINATOR = 0x18, FD_FORMAT = 1 << 4, EXTENDED = 1 << 9 };

typedef struct { uint32_t code, mask, reserved; uint8_t filter, btr0, btr1, mode; } Config;
typedef struct { uint8_t tseg1, tseg2, sjw, sample_point; uint16_t brp; } Timing;
typedef struct { uint32_t clock, mode; Timing nominal, data; } FdConfig;
typedef struct {
    uint32_t id, stamp;
    uint8_t has_stamp, send_type, remote, extended, length, data[8], reserved[3];
} Frame;
typedef struct { uint32_t stamp, id, flags; uint16_t pad; uint8_t channel, length, data[8]; } FdModelFrame;
typedef struct { uint16_t versions[4], irq; uint8_t channels; char serial[20], name[40]; } Board;

typedef struct { uint32_t type, code, mask, nominal, data, brp; uint8_t filter, mode; } ZcanConfig;
typedef struct { uint32_t id; uint8_t length, reserved[3], data[8]; uint64_t stamp_us; } ZcanFrame;

/* What a test sets and reads. */
int unplugged, fd_frames, is_open, acknowledged, transmitted;
int bitrate[CHANNELS], terminated[CHANNELS], on_bus[CHANNELS];

static int silent[CHANNELS], takes_all[CHANNELS], fd_model, first, count;
static struct { uint32_t channel, id, stamp; } queue[QUEUE];

/* Another node sends a frame, whose data is its id. */
void hear(uint32_t channel, uint32_t id, uint32_t stamp) {
    if (!on_bus[channel] || !takes_all[channel]) return;
    int last = (first + count++) % QUEUE;
    queue[last].channel = channel, queue[last].id = id, queue[last].stamp = stamp;
}

void plug_in(void) {
    unplugged = fd_frames = is_open = acknowledged = transmitted = count = 0;
    for (int n = 0; n < CHANNELS; n++) bitrate[n] = terminated[n] = on_bus[n] = 0;
}

int VCI_OpenDevice(uint32_t type, uint32_t index, uint32_t reserved) {
    if (unplugged || is_open || index) return 0;
    fd_model = type > 4;
    return is_open = 1;
}

int VCI_CloseDevice(uint32_t type, uint32_t index) {
    is_open = on_bus[0] = on_bus[1] = 0;
    return 1;
}

int VCI_ReadBoardInfo(uint32_t type, uint32_t index, Board *board) {
    *board = (Board){.channels = CHANNELS, .serial = "1"};
    strcpy(board->name, fd_model ? "USBCANFD-200U" : "USBCAN-II");
    return !unplugged;
}

int VCI_InitCAN(uint32_t type, uint32_t index, uint32_t channel, void *given) {
    if (fd_model) {
        FdConfig *config = given;
        Timing *t = &config->nominal;
        silent[channel] = config->mode & 1, takes_all[channel] = 1;
        bitrate[channel] = config->clock / (t->brp + 1) / (t->tseg1 + t->tseg2 + 3);
    } else {
        Config *config = given;
        int quanta = (config->btr1 & 15) + (config->btr1 >> 4 & 7) + 3;
        silent[channel] = config->mode == 1, takes_all[channel] = config->mask == 0xFFFFFFFF;
        bitrate[channel] = 8000000 / ((config->btr0 & 63) + 1) / quanta;
    }
    return 1;
}

int VCI_SetReference(uint32_t type, uint32_t index, uint32_t channel, uint32_t what, uint8_t *value) {
    if (what == TERMINATOR) terminated[channel] = *value != 0;
    return is_open;
}

int VCI_StartCAN(uint32_t type, uint32_t index, uint32_t channel) {
    acknowledged |= !silent[channel];
    return on_bus[channel] = 1;
}

int VCI_ResetCAN(uint32_t type, uint32_t index, uint32_t channel) {
    on_bus[channel] = 0;
    return 1;
}

/* The top bit of the channel asks for CAN FD frames, on the models that have them. */
int VCI_GetReceiveNum(uint32_t type, uint32_t index, uint32_t channel) {
    if (channel >> 31) return fd_model ? fd_frames : 0;
    return !unplugged && count && queue[first].channel == channel ? count : 0;
}

int VCI_Receive(uint32_t type, uint32_t index, uint32_t channel, void *frames, uint32_t most, int wait_ms) {
    uint32_t n = 0;
    for (; !unplugged && n < most && count && queue[first].channel == channel; n++) {
        uint32_t id = queue[first].id, stamp = queue[first].stamp;
        Frame classic = {.id = id, .stamp = stamp, .has_stamp = 1, .extended = 1, .length = 4};
        FdModelFrame fd = {.stamp = stamp, .id = id, .flags = EXTENDED, .channel = channel, .length = 4};
        memcpy(classic.data, &id, 4), memcpy(fd.data, &id, 4);
        if (fd_model) ((FdModelFrame *)frames)[n] = fd;
        else ((Frame *)frames)[n] = classic;
        first = (first + 1) % QUEUE, count--;
    }
    return n;
}

int VCI_ReceiveFD(uint32_t type, uint32_t index, uint32_t channel, FdModelFrame *frames,
                  uint32_t most, int wait_ms) {
    uint32_t n = 0;
    for (; n < most && fd_frames; n++, fd_frames--) {
        /* The same header, before 64 bytes of data. */
        FdModelFrame *frame = (FdModelFrame *)((uint8_t *)frames + 80 * n);
        *frame = (FdModelFrame){.id = 0x123, .flags = FD_FORMAT, .length = 12};
        memset((uint8_t *)frame + 16, 0xAB, 12);
    }
    return n;
}

/* A channel's handle is its number plus one. */
int ZCAN_OpenDevice(uint32_t type, uint32_t index, uint32_t reserved) {
    return VCI_OpenDevice(type, index, 0);
}
int ZCAN_CloseDevice(uint32_t device) { return VCI_CloseDevice(0, 0); }
int ZCAN_GetDeviceInf(uint32_t device, Board *board) { return VCI_ReadBoardInfo(0, 0, board); }
int ZCAN_SetReference(void) { return 1; }
int ZCAN_StartCAN(uint32_t handle) { return VCI_StartCAN(0, 0, handle - 1); }
int ZCAN_ResetCAN(uint32_t handle) { return VCI_ResetCAN(0, 0, handle - 1); }
int ZCAN_GetReceiveNum(uint32_t handle, uint8_t fd) { return fd ? 0 : VCI_GetReceiveNum(0, 0, handle - 1); }

int ZCAN_InitCAN(uint32_t device, uint32_t channel, ZcanConfig *config) {
    silent[channel] = config->mode == 1, takes_all[channel] = config->mask == 0xFFFFFFFF;
    return channel + 1;
}

int ZCAN_Receive(uint32_t handle, ZcanFrame *frames, uint32_t most, int wait_ms) {
    uint32_t n = 0;
    for (FdModelFrame frame; n < most && VCI_Receive(0, 0, handle - 1, &frame, 1, 0); n++) {
        frames[n] = (ZcanFrame){.id = frame.id | 1u << 31, .length = frame.length, .stamp_us = frame.stamp};
        memcpy(frames[n].data, frame.data, 8);
    }
    return n;
}

#define TRANSMITS(name) int name(void) { return transmitted = 1; }
TRANSMITS(VCI_Transmit) TRANSMITS(VCI_TransmitFD) TRANSMITS(VCI_TransmitLIN)
TRANSMITS(ZCAN_Transmit) TRANSMITS(ZCAN_TransmitFD)

/* The plug-in loads no library that lacks one of these. */
#define FAILS(name) int name(void) { return 0; }
FAILS(GetIProperty) FAILS(ReleaseIProperty) FAILS(VCI_ClearBuffer) FAILS(VCI_ClearLINBuffer) FAILS(VCI_Debug)
FAILS(VCI_GetLINReceiveNum) FAILS(VCI_GetReference) FAILS(VCI_InitLIN) FAILS(VCI_ReadCANStatus)
FAILS(VCI_ReadErrInfo) FAILS(VCI_ReceiveLIN) FAILS(VCI_ResetLIN) FAILS(VCI_SetLINPublish)
FAILS(VCI_SetLINSubscribe) FAILS(VCI_StartLIN) FAILS(ZCAN_ClearBuffer) FAILS(ZCAN_GetReference)
FAILS(ZCAN_ReadChannelErrInfo) FAILS(ZCAN_ReadChannelStatus) FAILS(ZCAN_ReceiveFD)

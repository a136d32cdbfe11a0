/* Stands in for TOSUN's libTSCAN: one adapter with two channels, with the test on the bus of the first. */
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

#pragma pack(1)
typedef struct { uint8_t channel, flags, dlc, fd_flags; int32_t id; uint64_t time_us; uint8_t data[64]; } Frame;

/* The test sets the first line, and reads the second. */
int plugged_in = 1, has_fd = 1;
int is_connected, bitrate, has_acknowledged, is_terminated;
static const size_t HANDLE = 0x123456789;
static bool has_queue, has_error_frames, has_own_time;
static Frame held[16];
static int count;

void on_bus(int32_t id, uint32_t time_us, int flags, int dlc, const uint8_t *data) {
    if (!bitrate || !has_queue || (flags & 0x80 && !has_error_frames)) return;
    Frame frame = {0, flags, dlc, 0, id, has_own_time ? time_us : 0};
    memcpy(frame.data, data, dlc);
    held[count++] = frame;
}

void initialize_lib_tscan(bool queue, bool error_frames, bool own_time) {
    has_queue = queue, has_error_frames = error_frames, has_own_time = own_time;
}

void finalize_lib_tscan(void) { has_queue = false; }

uint32_t tscan_scan_devices(uint32_t *found) { return *found = plugged_in, 0; }

uint32_t tscan_connect(const char *serial, size_t *handle) {
    if (!plugged_in || (*serial && strcmp(serial, "1234"))) return 3;
    *handle = HANDLE, is_connected = 1;
    return 0;
}

uint32_t tscan_disconnect_by_handle(size_t handle) { return is_connected = handle != HANDLE; }

uint32_t tscan_config_canfd_by_baudrate(
    size_t handle, int channel, double kbps, double data_kbps, int type, int mode, uint32_t terminator) {
    if (handle != HANDLE || channel > 1) return 1;
    if (!has_fd) return 78;
    bitrate = kbps * 1000, has_acknowledged |= mode != 1, is_terminated = terminator;
    return 0;
}

uint32_t tsfifo_receive_canfd_msgs(size_t handle, Frame *frames, int32_t *size, uint8_t channel, uint8_t tx) {
    if (handle != HANDLE || !is_connected) return 118;
    *size = channel ? 0 : count;
    memcpy(frames, held, *size * sizeof(Frame));
    count -= *size;
    return 0;
}

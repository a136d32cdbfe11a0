/* Stands in for libusb, with one adapter behind it that runs gs_usb firmware. */
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { BIT_TIMING = 1, MODE = 2, LIMITS = 4, DEVICE_CONFIG = 5, LISTEN_ONLY = 1 };
enum { COMPLETED = 0, CANCELLED = 3, GONE = 5, NO_DEVICE = -4, BUSY = -6 };

typedef struct Transfer {
    void *handle;
    uint8_t flags, endpoint, type;
    unsigned timeout;
    int status, length, actual_length;
    void (*callback)(struct Transfer *);
    void *user_data, *buffer;
    int packets;
} Transfer;
typedef struct {
    uint32_t echo, id; uint8_t length, channel, flags, reserved, data[8]; uint32_t stamp;
} Frame;
typedef struct {
    uint8_t size, kind, address, attributes; uint16_t packet; uint8_t more[3]; void *extra; int n;
} Endpoint;
typedef struct { uint8_t size, kind, number, alternative, endpoints, more[4]; Endpoint *endpoint; } Setting;
typedef struct { Setting *setting; int settings; } Interface;
typedef struct { uint8_t size, kind; uint16_t total; uint8_t more[5]; Interface *interface; } Configuration;

/* What a test sets and reads. `limits` are the features, the clock and the ranges, in the firmware's order. */
int limits[10], timing[5], on_bus, is_claimed, acknowledged, transmitted;

/* Plugged in again, it is another device to libusb. */
static intptr_t device, plugs;
static Transfer *reading;

static void finish_read(int status) {
    Transfer *transfer = reading;
    if (!transfer) return;
    reading = NULL, transfer->status = status;
    transfer->callback(transfer);
}

void plug_in(void) { device = ++plugs, on_bus = is_claimed = acknowledged = transmitted = 0; }
void unplug(void) { device = on_bus = 0, finish_read(GONE); }

/* Other nodes send frames with rising ids, a millisecond apart. */
void hear(uint32_t id, int count) {
    for (int n = 0; n < count && on_bus && reading; n++) {
        Frame frame = {.echo = -1, .id = (id + n) | 1u << 31, .stamp = 1000 * n};
        memcpy(reading->buffer, &frame, reading->length < sizeof frame ? reading->length : sizeof frame);
        finish_read(COMPLETED);
    }
}

int libusb_control_transfer(intptr_t handle, uint8_t type, uint8_t request, uint16_t value, uint16_t index,
                            uint32_t *data, uint16_t length) {
    if (handle != device) return NO_DEVICE;
    if (request == DEVICE_CONFIG) memset(data, 0, length);
    if (request == LIMITS) memcpy(data, limits, sizeof limits);
    if (request == BIT_TIMING) memcpy(timing, data, sizeof timing);
    if (request == MODE) on_bus = data[0], acknowledged |= on_bus && !(data[1] & limits[0] & LISTEN_ONLY);
    return length;
}

int libusb_submit_transfer(Transfer *transfer) {
    if (transfer->endpoint & 0x80) reading = transfer;
    else transmitted = 1;
    return 0;
}

long libusb_get_device_list(void *context, intptr_t **list) { return *list = &device, device != 0; }
int libusb_get_device_descriptor(void *from, uint16_t *words) {
    return words[4] = 0x1D50, words[5] = 0x606F, 0;
}
int libusb_get_string_descriptor_ascii(void *handle, uint8_t index, char *text) {
    return strcpy(text, "A"), 1;
}

int libusb_get_active_config_descriptor(void *from, Configuration **given) {
    static Endpoint endpoints[] = {{.address = 0x81, .attributes = 2}, {.address = 0x02, .attributes = 2}};
    static Setting setting = {.endpoints = 2, .endpoint = endpoints};
    static Interface interface = {&setting, 1};
    static Configuration configuration = {.interface = &interface};
    return *given = &configuration, 0;
}

int libusb_init_context(void **context) { return *context = &plugs, 0; }
int libusb_open(intptr_t which, intptr_t *handle) { return *handle = which, which == device ? 0 : NO_DEVICE; }
int libusb_claim_interface(void) { return is_claimed ? BUSY : (is_claimed = 1, 0); }
int libusb_release_interface(intptr_t handle) { return is_claimed &= handle != device, 0; }
int libusb_cancel_transfer(Transfer *transfer) { return finish_read(CANCELLED), 0; }
int libusb_handle_events(void) { return usleep(200); }
void *libusb_ref_device(void *which) { return which; }
void *libusb_alloc_transfer(void) { return calloc(1, sizeof(Transfer)); }
void libusb_free_transfer(void *transfer) { free(transfer); }

#define SUCCEEDS(name) int libusb_##name(void) { return 0; }
SUCCEEDS(close) SUCCEEDS(exit) SUCCEEDS(free_config_descriptor) SUCCEEDS(free_device_list)
SUCCEEDS(set_auto_detach_kernel_driver) SUCCEEDS(unref_device)

/* A flight computer on a POSIX computer, to start your own from: ./computer PORT
 *
 * It damps the body rates of HORUS with the wheels, from one gyro. The port keeps the baud rate
 * that it has; see stty(1).
 */
#define _POSIX_C_SOURCE 200809L

#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <termios.h>
#include <unistd.h>

#include "flatsat_bytes.h"
#include "flatsat_frame.h"

enum { WHO = 1, HELLO = 2, UNIT = 3, STOP = 5, REPORT = 7, COMMAND = 8, SYNC = 10, DONE = 11 };
enum { VERSION = 1, HEADER = 16, LONGEST = 1024, FLIGHT_COMPUTER = 1, NO_UNIT = 255, VALID = 0 };

#define GAIN_N_M_S 1.5f
#define GYRO_TIMEOUT_US 500000u

/* What flight software knows of its vehicle. The gyro's frame is the body's. */
static const char GYRO[] = "gyro_1";
static const struct {
    const char *name;
    float axis[3];
} WHEELS[] = {
    {"wheel_1", {0.5f, 0.5f, 0.7071f}},
    {"wheel_2", {-0.5f, 0.5f, 0.7071f}},
    {"wheel_3", {-0.5f, -0.5f, 0.7071f}},
    {"wheel_4", {0.5f, -0.5f, 0.7071f}},
};
enum { WHEEL_COUNT = sizeof WHEELS / sizeof *WHEELS };

static FILE *out;
static bool greeted;
static uint8_t gyro_unit, wheel_units[WHEEL_COUNT];
static float rate_rad_s[3];
static uint64_t now_us, rate_expires_us;

static void write_port(void *file, const uint8_t *data, size_t size) {
    fwrite(data, 1, size, file);
}

static void put(uint8_t type, uint8_t unit, uint8_t status, uint16_t reply_to, const void *body,
                size_t size) {
    static uint16_t sequence;
    uint8_t message[HEADER + 64 + FLATSAT_CRC_SIZE] = {VERSION, type, unit, status};
    sequence = (uint16_t)(sequence % 0xFFFF + 1);
    flatsat_put_u16(message + 4, sequence);
    flatsat_put_u16(message + 6, reply_to);
    flatsat_put_u64(message + 8, now_us);
    memcpy(message + HEADER, body, size);
    flatsat_frame_write(message, HEADER + size, write_port, out);
}

static void greet(uint16_t who) {
    static const char NAME[] = "rate damper in C";
    uint8_t hello[4 + sizeof NAME - 1] = {FLIGHT_COMPUTER, 0};
    flatsat_put_u16(hello + 2, LONGEST);
    memcpy(hello + 4, NAME, sizeof NAME - 1);
    put(HELLO, NO_UNIT, 0, who, hello, sizeof hello);
    greeted = true;
    rate_expires_us = 0;
    gyro_unit = NO_UNIT;
    memset(wheel_units, NO_UNIT, sizeof wheel_units);
}

static bool is_named(const uint8_t *text, size_t size, const char *name) {
    return size == strlen(name) && !memcmp(text, name, size);
}

static void learn_unit(uint8_t unit, const uint8_t *name, size_t size) {
    if (is_named(name, size, GYRO)) gyro_unit = unit;
    for (int i = 0; i < WHEEL_COUNT; i++) {
        if (is_named(name, size, WHEELS[i].name)) wheel_units[i] = unit;
    }
}

/* YOUR CONTROL LAW. The body feels the opposite of a motor's torque, so the sign is positive. */
static void control(void) {
    for (int i = 0; i < WHEEL_COUNT; i++) {
        uint8_t command[4];
        float along_rad_s = 0.0f;
        for (int k = 0; k < 3; k++) along_rad_s += WHEELS[i].axis[k] * rate_rad_s[k];
        flatsat_put_f32(command, now_us < rate_expires_us ? GAIN_N_M_S * along_rad_s : 0.0f);
        if (wheel_units[i] != NO_UNIT) put(COMMAND, wheel_units[i], 0, 0, command, sizeof command);
    }
}

/* False once the run has ended. */
static bool take(const uint8_t *message, size_t size) {
    if (size < HEADER || message[0] != VERSION) return true;
    const uint8_t type = message[1], unit = message[2], status = message[3];
    const uint16_t sequence = flatsat_get_u16(message + 4);
    const uint8_t *body = message + HEADER;
    size -= HEADER;
    now_us = flatsat_get_u64(message + 8);

    if (type == WHO) {
        greet(sequence);
    } else if (type == UNIT && size >= 2) {
        learn_unit(unit, body + 2, size - 2);
    } else if (type == REPORT && greeted && unit == gyro_unit && status == VALID && size >= 12) {
        for (int k = 0; k < 3; k++) rate_rad_s[k] = flatsat_get_f32(body + 4 * k);
        rate_expires_us = now_us + GYRO_TIMEOUT_US;
    } else if (type == SYNC || type == STOP) {
        if (type == SYNC && greeted) control();
        put(DONE, NO_UNIT, !greeted, sequence, "", 0);
    }
    fflush(out);
    return !(type == STOP && greeted);
}

static int open_raw(const char *path) {
    struct termios mode;
    const int port = open(path, O_RDWR | O_NOCTTY);
    if (port < 0 || tcgetattr(port, &mode)) return -1;
    mode.c_iflag = mode.c_oflag = mode.c_lflag = 0;
    mode.c_cflag = (mode.c_cflag & ~(tcflag_t)(CSIZE | PARENB | CSTOPB)) | CS8 | CLOCAL | CREAD;
    mode.c_cc[VMIN] = 1;
    mode.c_cc[VTIME] = 0;
    return tcsetattr(port, TCSANOW, &mode) ? -1 : port;
}

int main(int argc, char **argv) {
    static uint8_t data[4096], message[LONGEST + FLATSAT_CRC_SIZE];
    flatsat_deframer deframer;

    if (argc != 2) {
        fputs("usage: computer PORT\n", stderr);
        return 2;
    }
    const int port = open_raw(argv[1]);
    if (port < 0 || !(out = fdopen(port, "w")) || setvbuf(out, NULL, _IOFBF, BUFSIZ)) {
        perror(argv[1]);
        return 2;
    }
    flatsat_deframer_init(&deframer, message, sizeof message);
    for (ssize_t count; (count = read(port, data, sizeof data)) > 0;) {
        for (ssize_t i = 0; i < count; i++) {
            const size_t size = flatsat_deframe(&deframer, data[i]);
            if (size && !take(message, size)) return 0;
        }
    }
    fprintf(stderr, "%s: closed before the run ended\n", argv[1]);
    return 1;
}

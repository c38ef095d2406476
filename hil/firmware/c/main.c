/* A board on a POSIX computer, to start your own from: ./board PORT
 *
 * It holds a magnetometer and a torquer. The port keeps the baud rate that it has; see stty(1).
 */
#define _POSIX_C_SOURCE 200809L

#include <fcntl.h>
#include <poll.h>
#include <stdio.h>
#include <termios.h>
#include <time.h>
#include <unistd.h>

#include "flatsat_board.h"

#define MAX_DIPOLE_A_M2 30.0f

static flatsat_status sense_field(void *self, const uint8_t *stimulus, flatsat_status status,
                                  uint8_t *report) {
    float field_t[3];
    (void)self;
    /* YOUR SENSOR: give the unit FLATSAT_EITHER, and read it here when `stimulus` is NULL. */
    flatsat_magnetometer_stimulus(stimulus, field_t);
    flatsat_magnetometer_report(report, field_t);
    return status;
}

static flatsat_status sense_dipole(void *self, const uint8_t *stimulus, flatsat_status status,
                                   uint8_t *report) {
    (void)stimulus;
    flatsat_torquer_report(report, *(float *)self);
    return status;
}

static void drive_coil(void *self, const uint8_t *command, uint8_t status, uint8_t *output) {
    float dipole_a_m2 = flatsat_torquer_command(command);
    (void)status;
    if (dipole_a_m2 > MAX_DIPOLE_A_M2) dipole_a_m2 = MAX_DIPOLE_A_M2;
    if (dipole_a_m2 < -MAX_DIPOLE_A_M2) dipole_a_m2 = -MAX_DIPOLE_A_M2;
    /* YOUR DRIVER: set the coil's current here. */
    *(float *)self = dipole_a_m2;
    flatsat_torquer_output(output, dipole_a_m2);
}

static float coil_a_m2;
static const flatsat_unit units[] = {
    {"magnetometer_1", FLATSAT_MAGNETOMETER, FLATSAT_STIMULATED, NULL, sense_field, NULL, NULL},
    {"torquer_x", FLATSAT_TORQUER, FLATSAT_EITHER, &coil_a_m2, sense_dipole, drive_coil, NULL},
};
enum { UNIT_COUNT = sizeof units / sizeof *units };

/* What a full port will not take is dropped, so that the time-outs go on. */
static void write_port(void *port, const uint8_t *data, size_t size) {
    for (ssize_t sent; size && (sent = write(*(int *)port, data, size)) > 0; data += sent) {
        size -= (size_t)sent;
    }
}

static uint32_t clock_us(void *port) {
    struct timespec now;
    (void)port;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint32_t)now.tv_sec * 1000000u + (uint32_t)(now.tv_nsec / 1000);
}

static int open_raw(const char *path) {
    struct termios mode;
    const int port = open(path, O_RDWR | O_NOCTTY | O_NONBLOCK);
    if (port < 0 || tcgetattr(port, &mode)) return -1;
    mode.c_iflag = mode.c_oflag = mode.c_lflag = 0;
    mode.c_cflag = (mode.c_cflag & ~(tcflag_t)(CSIZE | PARENB | CSTOPB)) | CS8 | CLOCAL | CREAD;
    return tcsetattr(port, TCSANOW, &mode) ? -1 : port;
}

int main(int argc, char **argv) {
    static uint8_t in[FLATSAT_BUFFER_SIZE(56)], out[FLATSAT_BUFFER_SIZE(56)];
    static flatsat_unit_state states[UNIT_COUNT];
    static flatsat_board board;

    if (argc != 2) {
        fputs("usage: board PORT\n", stderr);
        return 2;
    }
    int port = open_raw(argv[1]);
    if (port < 0) {
        perror(argv[1]);
        return 2;
    }
    const flatsat_config config = {
        .name = "flatsat C example", .units = units, .states = states, .unit_count = UNIT_COUNT,
        .transport = FLATSAT_SERIAL, .write = write_port, .clock_us = clock_us, .context = &port,
        .in = in, .in_size = sizeof in, .out = out, .out_size = sizeof out,
    };
    if (!flatsat_init(&board, &config)) {
        fputs("a unit lacks a callback, or does not fit the buffers\n", stderr);
        return 2;
    }
    for (;;) {
        uint8_t data[256];
        struct pollfd waiting = {port, POLLIN, 0};
        if (poll(&waiting, 1, 1) > 0) {
            const ssize_t size = read(port, data, sizeof data);
            if (size <= 0) break;
            flatsat_receive(&board, data, (size_t)size);
        }
        flatsat_poll(&board);
    }
    flatsat_stop(&board);
    return 0;
}

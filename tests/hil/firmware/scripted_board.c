/* The C library, driven by a test. A board holds a perfect unit of each kind, at index kind - 1.
 *
 * A request is a letter, a u32 size and that many bytes. Its answer is each write after its u32
 * size, and then a size of 0. Every buffer is allocated at its exact size, for the sanitiser.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "flatsat_board.h"

static uint32_t now_us;

static uint32_t clock_us(void *context) {
    (void)context;
    return now_us;
}

static void answer(void *context, const uint8_t *data, size_t size) {
    uint8_t prefix[4];
    (void)context;
    flatsat_put_u32(prefix, (uint32_t)size);
    fwrite(prefix, 1, 4, stdout);
    if (size) fwrite(data, 1, size, stdout);
}

static flatsat_status sense(void *self, const uint8_t *in, flatsat_status status, uint8_t *out) {
    float values[4], span_s;
    flatsat_gnss fix;
    flatsat_power_unit meters;

    switch (in ? ((flatsat_unit *)self)->kind : FLATSAT_RADIO) {
    case FLATSAT_GYRO:
        flatsat_gyro_stimulus(in, values, &span_s);
        flatsat_gyro_report(out, values);
        break;
    case FLATSAT_MAGNETOMETER:
        flatsat_magnetometer_stimulus(in, values);
        flatsat_magnetometer_report(out, values);
        break;
    case FLATSAT_SUN_SENSOR:
        flatsat_sun_sensor_stimulus(in, values);
        flatsat_sun_sensor_report(out, values);
        break;
    case FLATSAT_STAR_TRACKER:
        flatsat_star_tracker_stimulus(in, values);
        flatsat_star_tracker_report(out, values);
        break;
    case FLATSAT_GNSS:
        flatsat_gnss_stimulus(in, &fix);
        flatsat_gnss_report(out, &fix);
        break;
    case FLATSAT_WHEEL:
        flatsat_wheel_stimulus(in, &values[0], &values[1]);
        flatsat_wheel_report(out, values[0], values[1]);
        break;
    case FLATSAT_TORQUER: flatsat_torquer_report(out, flatsat_torquer_stimulus(in)); break;
    case FLATSAT_THRUSTER: flatsat_thruster_report(out, flatsat_thruster_stimulus(in)); break;
    case FLATSAT_POWER_UNIT:
        flatsat_power_unit_stimulus(in, &meters);
        flatsat_power_unit_report(out, &meters);
        break;
    case FLATSAT_RADIO: return FLATSAT_NO_SIGNAL;
    }
    return status;
}

static bool transmitting;

static flatsat_status sense_radio(void *self, const uint8_t *in, flatsat_status status,
                                  uint8_t *out) {
    (void)self, (void)in;
    flatsat_radio_report(out, 12.5f, true, transmitting);
    return status;
}

static void act(void *self, const uint8_t *in, uint8_t status, uint8_t *out) {
    uint8_t switches[FLATSAT_SWITCHES];

    switch (((flatsat_unit *)self)->kind) {
    case FLATSAT_WHEEL: flatsat_wheel_output(out, flatsat_wheel_command(in)); break;
    case FLATSAT_TORQUER: flatsat_torquer_output(out, flatsat_torquer_command(in)); break;
    case FLATSAT_THRUSTER:
        flatsat_thruster_output(out, flatsat_thruster_command(in), status ? 2.0f : 1.0f);
        break;
    case FLATSAT_POWER_UNIT:
        flatsat_power_unit_command(in, switches);
        flatsat_power_unit_output(out, switches);
        break;
    default: transmitting = flatsat_radio_command(in);
    }
}

/* Its arguments are a u8 transport, a u16 longest body, and a u32 for the clock. */
static bool boot(flatsat_board *board, const uint8_t *arguments) {
    static flatsat_unit units[FLATSAT_RADIO];
    static flatsat_unit_state states[FLATSAT_RADIO];
    static uint8_t *in, *out;
    const size_t size = FLATSAT_BUFFER_SIZE(flatsat_get_u16(arguments + 1));

    for (int i = 0; i < FLATSAT_RADIO; i++) {
        const bool radio = i + 1 == FLATSAT_RADIO;
        units[i] = (flatsat_unit){"unit", (flatsat_kind)(i + 1),
                                  radio ? FLATSAT_REAL : FLATSAT_EITHER, &units[i],
                                  radio ? sense_radio : sense, act, NULL};
    }
    free(in), free(out);
    in = malloc(size), out = malloc(size);
    now_us = flatsat_get_u32(arguments + 3);
    transmitting = false;
    const flatsat_config config = {
        "scripted", units, states, FLATSAT_RADIO, (flatsat_transport)arguments[0], answer,
        clock_us, NULL, in, size, out, size,
    };
    return flatsat_init(board, &config);
}

static void deframe(const uint8_t *data, size_t size) {
    static uint8_t buffer[1000 + FLATSAT_CRC_SIZE];
    flatsat_deframer deframer;

    flatsat_deframer_init(&deframer, buffer, sizeof buffer);
    for (size_t i = 0; i < size; i++) {
        const size_t length = flatsat_deframe(&deframer, data[i]);
        if (length) answer(NULL, buffer, length);
    }
}

int main(void) {
    static flatsat_board board;
    uint8_t head[5], number[8];

    while (fread(head, 1, sizeof head, stdin) == sizeof head) {
        const size_t size = flatsat_get_u32(head + 1);
        uint8_t *data = calloc(size + (head[0] == 'F' ? FLATSAT_CRC_SIZE : head[0] == 'L'), 1);
        if (fread(data, 1, size, stdin) != size) return 1;
        switch (head[0]) {
        case 'B': boot(&board, data); break;
        case 'R': flatsat_receive(&board, data, size); break;
        case 'T': now_us += flatsat_get_u32(data), flatsat_poll(&board); break;
        case 'L': flatsat_log(&board, (char *)data); break;
        case 'F': flatsat_frame_write(data, size, answer, NULL); break;
        case 'D': deframe(data, size); break;
        case 'N':
            for (size_t at = 0; at < size; at += 8) {
                flatsat_put_f32(number, flatsat_get_f64_as_float(data + at));
                answer(NULL, number, 4);
            }
            break;
        case 'W':
            for (size_t at = 0; at < size; at += 4) {
                flatsat_put_float_as_f64(number, flatsat_get_f32(data + at));
                answer(NULL, number, 8);
            }
        }
        free(data);
        answer(NULL, NULL, 0);
        fflush(stdout);
    }
    return 0;
}

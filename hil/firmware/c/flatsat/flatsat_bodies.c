#include "flatsat_bodies.h"

#include <float.h>
#include <string.h>

#include "flatsat_bytes.h"

flatsat_sizes flatsat_sizes_of(flatsat_kind kind) {
    static const flatsat_sizes sizes[] = {
        [FLATSAT_GYRO] = {32, 12, 0, 0},
        [FLATSAT_MAGNETOMETER] = {24, 12, 0, 0},
        [FLATSAT_SUN_SENSOR] = {24, 12, 0, 0},
        [FLATSAT_STAR_TRACKER] = {32, 16, 0, 0},
        [FLATSAT_GNSS] = {56, 44, 0, 0},
        [FLATSAT_WHEEL] = {16, 8, 4, 8},
        [FLATSAT_TORQUER] = {8, 4, 4, 8},
        [FLATSAT_THRUSTER] = {8, 4, 4, 16},
        [FLATSAT_POWER_UNIT] = {1452, 792, FLATSAT_SWITCHES, FLATSAT_SWITCHES},
        [FLATSAT_RADIO] = {0, 8, 4, 0},
    };
    return sizes[(unsigned)kind <= FLATSAT_RADIO ? (unsigned)kind : 0u];
}

/* These two give the address after the numbers. */
static const uint8_t *get_f64s(const uint8_t *at, float *values, size_t count) {
    for (size_t i = 0; i < count; i++, at += 8) values[i] = flatsat_get_f64_as_float(at);
    return at;
}

static uint8_t *put_f32s(uint8_t *at, const float *values, size_t count) {
    for (size_t i = 0; i < count; i++, at += 4) flatsat_put_f32(at, values[i]);
    return at;
}

static float demand(const uint8_t *body) {
    const float value = body ? flatsat_get_f32(body) : 0.0f;
    return value >= -FLT_MAX && value <= FLT_MAX ? value : 0.0f;
}

void flatsat_gyro_stimulus(const uint8_t *body, float rate_rad_s[3], float *span_s) {
    get_f64s(get_f64s(body, rate_rad_s, 3), span_s, 1);
}

void flatsat_gyro_report(uint8_t *body, const float rate_rad_s[3]) {
    put_f32s(body, rate_rad_s, 3);
}

void flatsat_magnetometer_stimulus(const uint8_t *body, float field_t[3]) {
    get_f64s(body, field_t, 3);
}

void flatsat_magnetometer_report(uint8_t *body, const float field_t[3]) {
    put_f32s(body, field_t, 3);
}

void flatsat_sun_sensor_stimulus(const uint8_t *body, float direction[3]) {
    get_f64s(body, direction, 3);
}

void flatsat_sun_sensor_report(uint8_t *body, const float direction[3]) {
    put_f32s(body, direction, 3);
}

void flatsat_star_tracker_stimulus(const uint8_t *body, float q_inertial_from_sensor[4]) {
    get_f64s(body, q_inertial_from_sensor, 4);
}

void flatsat_star_tracker_report(uint8_t *body, const float q_inertial_from_sensor[4]) {
    put_f32s(body, q_inertial_from_sensor, 4);
}

void flatsat_gnss_stimulus(const uint8_t *body, flatsat_gnss *fix) {
    body = get_f64s(body, fix->velocity_m_s, 3);
    for (size_t i = 0; i < 3; i++, body += 8) fix->position_m[i] = flatsat_get_f64(body);
    fix->time_s = flatsat_get_f64(body);
}

void flatsat_gnss_report(uint8_t *body, const flatsat_gnss *fix) {
    body = put_f32s(body, fix->velocity_m_s, 3);
    for (size_t i = 0; i < 3; i++, body += 8) flatsat_put_f64(body, fix->position_m[i]);
    flatsat_put_f64(body, fix->time_s);
}

void flatsat_wheel_stimulus(const uint8_t *body, float *speed_rad_s, float *motor_torque_n_m) {
    get_f64s(get_f64s(body, speed_rad_s, 1), motor_torque_n_m, 1);
}

void flatsat_wheel_report(uint8_t *body, float speed_rad_s, float motor_torque_n_m) {
    flatsat_put_f32(body, speed_rad_s);
    flatsat_put_f32(body + 4, motor_torque_n_m);
}

float flatsat_wheel_command(const uint8_t *body) { return demand(body); }

void flatsat_wheel_output(uint8_t *body, float motor_torque_n_m) {
    flatsat_put_float_as_f64(body, motor_torque_n_m);
}

float flatsat_torquer_stimulus(const uint8_t *body) { return flatsat_get_f64_as_float(body); }

void flatsat_torquer_report(uint8_t *body, float dipole_a_m2) {
    flatsat_put_f32(body, dipole_a_m2);
}

float flatsat_torquer_command(const uint8_t *body) { return demand(body); }

void flatsat_torquer_output(uint8_t *body, float dipole_a_m2) {
    flatsat_put_float_as_f64(body, dipole_a_m2);
}

float flatsat_thruster_stimulus(const uint8_t *body) { return flatsat_get_f64_as_float(body); }

void flatsat_thruster_report(uint8_t *body, float total_on_time_s) {
    flatsat_put_f32(body, total_on_time_s);
}

float flatsat_thruster_command(const uint8_t *body) { return demand(body); }

void flatsat_thruster_output(uint8_t *body, float on_time_s, float thrust_n) {
    flatsat_put_float_as_f64(body, on_time_s);
    flatsat_put_float_as_f64(body + 8, thrust_n);
}

void flatsat_power_unit_stimulus(const uint8_t *body, flatsat_power_unit *meters) {
    body = get_f64s(body, &meters->battery_v, 1);
    body = get_f64s(body, &meters->battery_a, 1);
    body = get_f64s(body, &meters->charge, 1);
    body = get_f64s(body, &meters->array_w, 1);
    body = get_f64s(body, &meters->load_w, 1);
    meters->arrays_stowed = flatsat_get_u32(body);
    memcpy(meters->switch_on, body + 4, FLATSAT_SWITCHES);
    body = get_f64s(body + 4 + FLATSAT_SWITCHES, meters->switch_a, FLATSAT_SWITCHES);
    get_f64s(body, meters->temperature_c, FLATSAT_THERMAL_NODES);
}

void flatsat_power_unit_report(uint8_t *body, const flatsat_power_unit *meters) {
    const float bus[] = {meters->battery_v, meters->battery_a, meters->charge, meters->array_w,
                         meters->load_w};
    body = put_f32s(body, bus, sizeof bus / sizeof *bus);
    flatsat_put_u32(body, meters->arrays_stowed);
    memcpy(body + 4, meters->switch_on, FLATSAT_SWITCHES);
    body = put_f32s(body + 4 + FLATSAT_SWITCHES, meters->switch_a, FLATSAT_SWITCHES);
    put_f32s(body, meters->temperature_c, FLATSAT_THERMAL_NODES);
}

void flatsat_power_unit_command(const uint8_t *body, uint8_t switch_on[FLATSAT_SWITCHES]) {
    memcpy(switch_on, body, FLATSAT_SWITCHES);
}

void flatsat_power_unit_output(uint8_t *body, const uint8_t switch_on[FLATSAT_SWITCHES]) {
    memcpy(body, switch_on, FLATSAT_SWITCHES);
}

void flatsat_radio_report(uint8_t *body, float uplink_ebn0_db, bool locked, bool transmitting) {
    flatsat_put_f32(body, uplink_ebn0_db);
    flatsat_put_u16(body + 4, locked);
    flatsat_put_u16(body + 6, transmitting);
}

bool flatsat_radio_command(const uint8_t *body) { return flatsat_get_u32(body) != 0; }

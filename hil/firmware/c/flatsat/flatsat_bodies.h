/* The bodies of each kind of unit, as C values: SI units, in the unit's own frame.
 *
 * flatsat_KIND_stimulus and _command read what the bench sent, and flatsat_KIND_report and
 * _output write the answer. A stimulus is narrowed to the precision of the report.
 */
#ifndef FLATSAT_BODIES_H
#define FLATSAT_BODIES_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef enum {
    FLATSAT_GYRO = 1,
    FLATSAT_MAGNETOMETER,
    FLATSAT_SUN_SENSOR,
    FLATSAT_STAR_TRACKER,
    FLATSAT_GNSS,
    FLATSAT_WHEEL,
    FLATSAT_TORQUER,
    FLATSAT_THRUSTER,
    FLATSAT_POWER_UNIT,
    FLATSAT_RADIO
} flatsat_kind;

typedef enum {
    FLATSAT_VALID,
    FLATSAT_NO_SIGNAL,
    FLATSAT_BLINDED,
    FLATSAT_ACQUIRING,
    FLATSAT_TOO_FAST,
    FLATSAT_SATURATED,
    FLATSAT_NO_REPORT = 255 /* not on the wire: nothing is sent, and the data goes stale */
} flatsat_status;

/* In bytes; 0 for a body that the kind lacks, and for all those of an unknown kind. */
typedef struct {
    uint16_t stimulus, report;
    uint8_t command, output;
} flatsat_sizes;

flatsat_sizes flatsat_sizes_of(flatsat_kind kind);

/* `span_s` is the time over which the rate is a mean. */
void flatsat_gyro_stimulus(const uint8_t *body, float rate_rad_s[3], float *span_s);
void flatsat_gyro_report(uint8_t *body, const float rate_rad_s[3]);

void flatsat_magnetometer_stimulus(const uint8_t *body, float field_t[3]);
void flatsat_magnetometer_report(uint8_t *body, const float field_t[3]);

void flatsat_sun_sensor_stimulus(const uint8_t *body, float direction[3]);
void flatsat_sun_sensor_report(uint8_t *body, const float direction[3]);

/* In the order w, x, y, z. */
void flatsat_star_tracker_stimulus(const uint8_t *body, float q_inertial_from_sensor[4]);
void flatsat_star_tracker_report(uint8_t *body, const float q_inertial_from_sensor[4]);

/* Earth-fixed. A 32-bit double holds `time_s` only to a minute: there, write bytes 36 to 43. */
typedef struct {
    float velocity_m_s[3];
    double position_m[3];
    double time_s; /* since 2000-01-01 UTC */
} flatsat_gnss;

void flatsat_gnss_stimulus(const uint8_t *body, flatsat_gnss *fix);
void flatsat_gnss_report(uint8_t *body, const flatsat_gnss *fix);

void flatsat_wheel_stimulus(const uint8_t *body, float *speed_rad_s, float *motor_torque_n_m);
void flatsat_wheel_report(uint8_t *body, float speed_rad_s, float motor_torque_n_m);
/* This command and the next two read as 0 if `body` is NULL, or the number is not finite. */
float flatsat_wheel_command(const uint8_t *body);
void flatsat_wheel_output(uint8_t *body, float motor_torque_n_m);

float flatsat_torquer_stimulus(const uint8_t *body);
void flatsat_torquer_report(uint8_t *body, float dipole_a_m2);
float flatsat_torquer_command(const uint8_t *body);
void flatsat_torquer_output(uint8_t *body, float dipole_a_m2);

float flatsat_thruster_stimulus(const uint8_t *body);
void flatsat_thruster_report(uint8_t *body, float total_on_time_s);
float flatsat_thruster_command(const uint8_t *body);
void flatsat_thruster_output(uint8_t *body, float on_time_s, float thrust_n);

#define FLATSAT_SWITCHES 128
#define FLATSAT_THERMAL_NODES 32

typedef struct {
    float battery_v, battery_a, charge, array_w, load_w;
    uint32_t arrays_stowed;
    uint8_t switch_on[FLATSAT_SWITCHES];
    float switch_a[FLATSAT_SWITCHES];
    float temperature_c[FLATSAT_THERMAL_NODES];
} flatsat_power_unit;

void flatsat_power_unit_stimulus(const uint8_t *body, flatsat_power_unit *meters);
void flatsat_power_unit_report(uint8_t *body, const flatsat_power_unit *meters);
void flatsat_power_unit_command(const uint8_t *body, uint8_t switch_on[FLATSAT_SWITCHES]);
void flatsat_power_unit_output(uint8_t *body, const uint8_t switch_on[FLATSAT_SWITCHES]);

void flatsat_radio_report(uint8_t *body, float uplink_ebn0_db, bool locked, bool transmitting);
/* Whether to transmit. */
bool flatsat_radio_command(const uint8_t *body);

#ifdef __cplusplus
}
#endif
#endif

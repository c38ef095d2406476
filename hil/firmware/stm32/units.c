/* Each unit takes the simulated truth and adds the errors of a part of HORUS's class.
 *
 * To fit a real part, fill in the place marked YOUR, and give its row FLATSAT_EITHER.
 */
#include "units.h"

#include "electronics.h"

#define DEG 0.017453293f

#define GYRO_ANGLE_WALK_RAD_SQRT_S (0.15f * DEG / 60.0f)
#define GYRO_BIAS_RAD_S (100.0f * DEG / 3600.0f)
#define GYRO_BIAS_WALK_RAD_S_SQRT_S (1.0f * DEG / 3600.0f / 60.0f)
#define GYRO_STEP_RAD_S (6.1e-5f * DEG)
#define GYRO_RANGE_RAD_S (400.0f * DEG)
#define GYRO_SHORTEST_SPAN_S 1e-4f

#define FIELD_NOISE_T 30e-9f
#define FIELD_BIAS_T 100e-9f
#define FIELD_STEP_T 6.7e-9f
#define FIELD_RANGE_T 200e-6f

#define MAX_TORQUE_N_M 0.05f
#define TORQUE_NOISE_N_M 2e-5f
#define TORQUE_STEP_N_M 1e-5f
#define SPEED_NOISE_RAD_S 0.02f
#define SPEED_STEP_RAD_S 0.01f

typedef struct {
    uint32_t stream;
    float bias_sigma;
    noise errors;
    float bias[3];
} part;

static void start(void *self, flatsat_role role) {
    part *unit = self;
    (void)role;
    noise_start(&unit->errors, unit->stream);
    for (int axis = 0; axis < 3; axis++) {
        unit->bias[axis] = noise_draw(&unit->errors, unit->bias_sigma);
    }
}

static flatsat_status measure(part *sensor, float value[3], float sigma, float step, float range,
                              flatsat_status status) {
    for (int axis = 0; axis < 3; axis++) {
        const float error = sensor->bias[axis] + noise_draw(&sensor->errors, sigma);
        const float reading = quantise(value[axis] + error, step);
        if (reading > range || reading < -range) status = FLATSAT_SATURATED;
        value[axis] = limit(reading, range);
    }
    return status;
}

static flatsat_status sense_rate(void *self, const uint8_t *stimulus, flatsat_status status,
                                 uint8_t *report) {
    part *gyro = self;
    float rate_rad_s[3], span_s;

    /* YOUR GYRO: read it, call flatsat_gyro_report, and return FLATSAT_VALID. */
    if (!stimulus) return FLATSAT_NO_REPORT;

    flatsat_gyro_stimulus(stimulus, rate_rad_s, &span_s);
    const float root_s =
        __builtin_sqrtf(span_s > GYRO_SHORTEST_SPAN_S ? span_s : GYRO_SHORTEST_SPAN_S);
    for (int axis = 0; axis < 3; axis++) {
        gyro->bias[axis] += noise_draw(&gyro->errors, GYRO_BIAS_WALK_RAD_S_SQRT_S * root_s);
    }
    status = measure(gyro, rate_rad_s, GYRO_ANGLE_WALK_RAD_SQRT_S / root_s, GYRO_STEP_RAD_S,
                     GYRO_RANGE_RAD_S, status);
    flatsat_gyro_report(report, rate_rad_s);
    return status;
}

static flatsat_status sense_field(void *self, const uint8_t *stimulus, flatsat_status status,
                                  uint8_t *report) {
    float field_t[3];

    /* YOUR MAGNETOMETER: read it, call flatsat_magnetometer_report, and return FLATSAT_VALID. */
    if (!stimulus) return FLATSAT_NO_REPORT;

    flatsat_magnetometer_stimulus(stimulus, field_t);
    status = measure(self, field_t, FIELD_NOISE_T, FIELD_STEP_T, FIELD_RANGE_T, status);
    flatsat_magnetometer_report(report, field_t);
    return status;
}

static flatsat_status sense_speed(void *self, const uint8_t *stimulus, flatsat_status status,
                                  uint8_t *report) {
    part *wheel = self;
    float speed_rad_s, torque_n_m;

    /* YOUR TACHOMETER: read it, call flatsat_wheel_report, and return FLATSAT_VALID. */
    if (!stimulus) return FLATSAT_NO_REPORT;

    flatsat_wheel_stimulus(stimulus, &speed_rad_s, &torque_n_m);
    speed_rad_s += noise_draw(&wheel->errors, SPEED_NOISE_RAD_S);
    flatsat_wheel_report(report, quantise(speed_rad_s, SPEED_STEP_RAD_S), torque_n_m);
    return status;
}

static void drive_motor(void *self, const uint8_t *command, uint8_t status, uint8_t *output) {
    part *wheel = self;
    float torque_n_m = quantise(flatsat_wheel_command(command), TORQUE_STEP_N_M);

    (void)status;
    torque_n_m = limit(torque_n_m, MAX_TORQUE_N_M);
    /* YOUR MOTOR DRIVER: set its current for `torque_n_m`, which is 0 when it must go safe, and
     * put what it really gives in place of the noise. Its enable pin needs a pull-down, since a
     * reset lets the pin float. */
    if (torque_n_m != 0.0f) torque_n_m += noise_draw(&wheel->errors, TORQUE_NOISE_N_M);
    flatsat_wheel_output(output, limit(torque_n_m, MAX_TORQUE_N_M));
}

#define PART(number, sigma) (&(part){.stream = (number), .bias_sigma = (sigma)})

const flatsat_unit units[UNIT_COUNT] = {
    {"gyro_1", FLATSAT_GYRO, FLATSAT_STIMULATED, PART(0, GYRO_BIAS_RAD_S), sense_rate, NULL, start},
    {"gyro_2", FLATSAT_GYRO, FLATSAT_STIMULATED, PART(1, GYRO_BIAS_RAD_S), sense_rate, NULL, start},
    {"magnetometer_1", FLATSAT_MAGNETOMETER, FLATSAT_STIMULATED, PART(2, FIELD_BIAS_T), sense_field,
     NULL, start},
    {"magnetometer_2", FLATSAT_MAGNETOMETER, FLATSAT_STIMULATED, PART(3, FIELD_BIAS_T), sense_field,
     NULL, start},
    {"wheel_1", FLATSAT_WHEEL, FLATSAT_STIMULATED, PART(4, 0.0f), sense_speed, drive_motor, start},
    {"wheel_2", FLATSAT_WHEEL, FLATSAT_STIMULATED, PART(5, 0.0f), sense_speed, drive_motor, start},
    {"wheel_3", FLATSAT_WHEEL, FLATSAT_STIMULATED, PART(6, 0.0f), sense_speed, drive_motor, start},
    {"wheel_4", FLATSAT_WHEEL, FLATSAT_STIMULATED, PART(7, 0.0f), sense_speed, drive_motor, start},
};

// A flatsat board on an Arduino Uno.
//
//   sun_pz          real: a four-quadrant photodiode on A0 to A3. Four potentiometers will do.
//   magnetometer_1  stimulated: the simulated field, in the steps of a cheap part.
//   torquer_x       either: PWM on pin 9 and direction on pin 8, for an H-bridge or an LED.
//
// Serial.print does no harm: the bench shows the text.

#include "src/flatsat_board.h"

// A hang, as in Wire on a stuck bus, would leave the PWM running. Only on an Uno: the old
// bootloaders of a Nano or a Mega never start the sketch again after the watchdog's reset.
#ifdef ARDUINO_AVR_UNO
#include <avr/wdt.h>
void startWatchdog() { wdt_enable(WDTO_1S); }
void feedWatchdog() { wdt_reset(); }
#else
void startWatchdog() {}  // YOUR WATCHDOG
void feedWatchdog() {}
#endif

const long BAUD = 115200;

const uint8_t QUADRANT_PINS[4] = {A0, A1, A2, A3};  // lit most from +x+y, -x+y, -x-y and +x-y
const int DARK_COUNTS = 200;                        // of all four together
const float EDGE_TANGENT = 1.732f;                  // a half field of view of 60 degrees

const float FIELD_STEP_T = 13e-9f;

// The bridge's input needs a pull-down, since a reset lets the pin float.
const uint8_t PWM_PIN = 9, DIRECTION_PIN = 8;
const float MAX_DIPOLE_A_M2 = 30.0f;

float coilAM2;

flatsat_status senseSun(void *, const uint8_t *, flatsat_status, uint8_t *report) {
  int light[4], total = 0;
  for (uint8_t i = 0; i < 4; i++) total += light[i] = analogRead(QUADRANT_PINS[i]);
  if (total < DARK_COUNTS) return FLATSAT_NO_SIGNAL;

  const float x = EDGE_TANGENT * (light[0] - light[1] - light[2] + light[3]) / total;
  const float y = EDGE_TANGENT * (light[0] + light[1] - light[2] - light[3]) / total;
  const float z = 1.0f / sqrtf(x * x + y * y + 1.0f);
  const float direction[3] = {x * z, y * z, z};
  flatsat_sun_sensor_report(report, direction);
  return FLATSAT_VALID;
}

flatsat_status senseField(void *, const uint8_t *stimulus, flatsat_status status, uint8_t *report) {
  float fieldT[3];
  flatsat_magnetometer_stimulus(stimulus, fieldT);
  for (float &axis : fieldT) axis = FIELD_STEP_T * floorf(axis / FIELD_STEP_T + 0.5f);
  flatsat_magnetometer_report(report, fieldT);
  return status;
}

flatsat_status senseDipole(void *, const uint8_t *, flatsat_status status, uint8_t *report) {
  flatsat_torquer_report(report, coilAM2);
  return status;
}

void driveCoil(void *, const uint8_t *command, uint8_t, uint8_t *output) {
  const float effort = flatsat_torquer_command(command) / MAX_DIPOLE_A_M2;  // 0 to go safe
  const int duty = lroundf(255.0f * constrain(effort, -1.0f, 1.0f));

  digitalWrite(DIRECTION_PIN, duty < 0 ? HIGH : LOW);
  analogWrite(PWM_PIN, abs(duty));
  coilAM2 = MAX_DIPOLE_A_M2 * duty / 255.0f;
  flatsat_torquer_output(output, coilAM2);
}

const flatsat_unit UNITS[] = {
    {"sun_pz", FLATSAT_SUN_SENSOR, FLATSAT_REAL, nullptr, senseSun, nullptr, nullptr},
    {"magnetometer_1", FLATSAT_MAGNETOMETER, FLATSAT_STIMULATED, nullptr, senseField, nullptr,
     nullptr},
    {"torquer_x", FLATSAT_TORQUER, FLATSAT_EITHER, nullptr, senseDipole, driveCoil, nullptr},
};
const uint8_t UNIT_COUNT = sizeof UNITS / sizeof *UNITS;

flatsat_unit_state states[UNIT_COUNT];
uint8_t inBuffer[FLATSAT_BUFFER_SIZE(56)], outBuffer[FLATSAT_BUFFER_SIZE(56)];
flatsat_board board;

void writeSerial(void *, const uint8_t *data, size_t size) { Serial.write(data, size); }

uint32_t clockUs(void *) { return micros(); }

void setup() {
  startWatchdog();
  pinMode(PWM_PIN, OUTPUT);
  pinMode(DIRECTION_PIN, OUTPUT);
  Serial.begin(BAUD);

  flatsat_config config = {};
  config.name = "flatsat Arduino";
  config.units = UNITS;
  config.states = states;
  config.unit_count = UNIT_COUNT;
  config.transport = FLATSAT_SERIAL;
  config.write = writeSerial;
  config.clock_us = clockUs;
  config.in = inBuffer;
  config.in_size = sizeof inBuffer;
  config.out = outBuffer;
  config.out_size = sizeof outBuffer;
  while (!flatsat_init(&board, &config)) {
    Serial.println(F("a unit lacks a callback, or does not fit the buffers"));
    delay(1000);
  }
}

// Never delay() here: an Uno holds 64 bytes of input, which is 5 ms of it.
void loop() {
  for (int waiting = Serial.available(); waiting > 0; waiting--) {
    const uint8_t octet = Serial.read();
    flatsat_receive(&board, &octet, 1);
  }
  flatsat_poll(&board);
  feedWatchdog();
}

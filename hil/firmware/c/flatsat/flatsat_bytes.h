/* Little-endian numbers at any address, on a processor of either byte order. */
#ifndef FLATSAT_BYTES_H
#define FLATSAT_BYTES_H

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

uint16_t flatsat_get_u16(const uint8_t *at);
uint32_t flatsat_get_u32(const uint8_t *at);
uint64_t flatsat_get_u64(const uint8_t *at);
float flatsat_get_f32(const uint8_t *at);
void flatsat_put_u16(uint8_t *at, uint16_t value);
void flatsat_put_u32(uint8_t *at, uint32_t value);
void flatsat_put_u64(uint8_t *at, uint64_t value);
void flatsat_put_f32(uint8_t *at, float value);

/* An f64 on the wire and a float in the program, by integer arithmetic alone. */
float flatsat_get_f64_as_float(const uint8_t *at);
void flatsat_put_float_as_f64(uint8_t *at, float value);

/* Exact where double has 64 bits. Where it has 32, as on AVR, these are the two above. */
double flatsat_get_f64(const uint8_t *at);
void flatsat_put_f64(uint8_t *at, double value);

#ifdef __cplusplus
}
#endif
#endif

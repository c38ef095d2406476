#include "flatsat_bytes.h"

#include <float.h>
#include <string.h>

#if FLT_RADIX != 2 || FLT_MANT_DIG != 24
#error "float must be IEEE 754 binary32"
#endif

#define SIGN UINT32_C(0x80000000)
#define F32_INFINITY UINT32_C(0x7F800000)
#define F32_QUIET UINT32_C(0x00400000)
#define F32_UNIT_BIT UINT32_C(0x00800000)
#define F64_TOP_EXPONENT 0x7FF
#define EXPONENT_SHIFT (1023 - 127)

uint16_t flatsat_get_u16(const uint8_t *at) {
    return (uint16_t)((unsigned)at[0] | (unsigned)at[1] << 8);
}

uint32_t flatsat_get_u32(const uint8_t *at) {
    return flatsat_get_u16(at) | (uint32_t)flatsat_get_u16(at + 2) << 16;
}

uint64_t flatsat_get_u64(const uint8_t *at) {
    return flatsat_get_u32(at) | (uint64_t)flatsat_get_u32(at + 4) << 32;
}

void flatsat_put_u16(uint8_t *at, uint16_t value) {
    at[0] = (uint8_t)value;
    at[1] = (uint8_t)(value >> 8);
}

void flatsat_put_u32(uint8_t *at, uint32_t value) {
    flatsat_put_u16(at, (uint16_t)value);
    flatsat_put_u16(at + 2, (uint16_t)(value >> 16));
}

void flatsat_put_u64(uint8_t *at, uint64_t value) {
    flatsat_put_u32(at, (uint32_t)value);
    flatsat_put_u32(at + 4, (uint32_t)(value >> 32));
}

static float from_bits(uint32_t bits) {
    float value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

static uint32_t to_bits(float value) {
    uint32_t bits;
    memcpy(&bits, &value, sizeof bits);
    return bits;
}

float flatsat_get_f32(const uint8_t *at) { return from_bits(flatsat_get_u32(at)); }

void flatsat_put_f32(uint8_t *at, float value) { flatsat_put_u32(at, to_bits(value)); }

float flatsat_get_f64_as_float(const uint8_t *at) {
    uint32_t low = flatsat_get_u32(at), high = flatsat_get_u32(at + 4), sign = high & SIGN;
    int exponent = (int)(high >> 20 & F64_TOP_EXPONENT);
    /* 23 bits to keep and 7 to round by, the last of which stands for all that follow it. */
    uint32_t digits = (high & UINT32_C(0xFFFFF)) << 10 | low >> 22 | (low << 10 ? 1u : 0u);

    if (exponent == F64_TOP_EXPONENT && digits) return from_bits(sign | F32_INFINITY | F32_QUIET);
    exponent -= EXPONENT_SHIFT;
    if (exponent >= 0xFF) return from_bits(sign | F32_INFINITY);
    if (exponent < -23) return from_bits(sign);
    digits |= F32_UNIT_BIT << 7;
    for (; exponent < 1; exponent++) digits = digits >> 1 | (digits & 1u);
    /* To the nearest, and ties to even. The unit bit, and any carry, add to the exponent. */
    digits = (digits + 0x3Fu + (digits >> 7 & 1u)) >> 7;
    return from_bits(sign | (((uint32_t)(exponent - 1) << 23) + digits));
}

void flatsat_put_float_as_f64(uint8_t *at, float value) {
    uint32_t bits = to_bits(value), digits = bits & (F32_UNIT_BIT - 1u);
    int exponent = (int)(bits >> 23 & 0xFFu);

    if (exponent == 0xFF) {
        exponent = F64_TOP_EXPONENT;
    } else if (exponent) {
        exponent += EXPONENT_SHIFT;
    } else if (digits) {
        for (exponent = EXPONENT_SHIFT + 1; digits < F32_UNIT_BIT; exponent--) digits <<= 1;
        digits -= F32_UNIT_BIT;
    }
    flatsat_put_u32(at, digits << 29);
    flatsat_put_u32(at + 4, (bits & SIGN) | (uint32_t)exponent << 20 | digits >> 3);
}

#if DBL_MANT_DIG == 53

double flatsat_get_f64(const uint8_t *at) {
    uint64_t bits = flatsat_get_u64(at);
    double value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

void flatsat_put_f64(uint8_t *at, double value) {
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    flatsat_put_u64(at, bits);
}

#else

double flatsat_get_f64(const uint8_t *at) { return (double)flatsat_get_f64_as_float(at); }

void flatsat_put_f64(uint8_t *at, double value) { flatsat_put_float_as_f64(at, (float)value); }

#endif

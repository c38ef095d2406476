#include "electronics.h"

/* A counter, through the finaliser of MurmurHash3. */
static uint32_t next(noise *source) {
    uint32_t bits = source->state += UINT32_C(0x9E3779B9);
    bits = (bits ^ bits >> 16) * UINT32_C(0x85EBCA6B);
    bits = (bits ^ bits >> 13) * UINT32_C(0xC2B2AE35);
    return bits ^ bits >> 16;
}

void noise_start(noise *source, uint32_t stream) {
    source->state = (uint32_t)SEED << 8 | stream;
    source->state = next(source);
}

float noise_draw(noise *source, float sigma) {
    /* The sum of twelve uniform numbers has a variance of 1. */
    uint32_t sum = 0;
    for (int i = 0; i < 6; i++) {
        const uint32_t bits = next(source);
        sum += (bits >> 16) + (bits & 0xFFFFu);
    }
    return sigma * ((float)sum - 6.0f * 65535.0f) / 65536.0f;
}

float quantise(float value, float step) {
    const float steps = value / step;
    /* From 2^23 a float has no fraction; nor has one that is not finite. */
    if (!(__builtin_fabsf(steps) < 8388608.0f)) return value;
    return step * (float)(int32_t)(steps + (steps < 0.0f ? -0.5f : 0.5f));
}

float limit(float value, float most) { return value > most ? most : value < -most ? -most : value; }

/* What electronics do to a true value: noise, steps and limits. */
#ifndef ELECTRONICS_H
#define ELECTRONICS_H

#include <stdint.h>

typedef struct {
    uint32_t state;
} noise;

/* The same `stream` gives the same noise, so a run in lockstep repeats. */
void noise_start(noise *source, uint32_t stream);
/* Close to Gaussian, and within 6 sigma. */
float noise_draw(noise *source, float sigma);

float quantise(float value, float step);
float limit(float value, float most);

#endif

/* Clocks and the watchdog. */
#ifndef CHIP_H
#define CHIP_H

#include <stdbool.h>
#include <stdint.h>

/* The chip stays on its internal oscillator, undivided: no crystal, PLL or wait states. */
#define CHIP_HZ UINT32_C(16000000)

/* Starts the clock, a tick each millisecond, and a watchdog of about a second. Gives true if the
 * watchdog caused this boot. */
bool chip_start(void);
uint32_t chip_clock_us(void *unused);
void chip_feed_watchdog(void);

#endif

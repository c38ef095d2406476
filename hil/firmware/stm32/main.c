/* An IMU and wheel board for flatsat, on an STM32F4. */
#include "chip.h"
#include "uart.h"
#include "units.h"

static uint8_t in[FLATSAT_BUFFER_SIZE(56)], out[FLATSAT_BUFFER_SIZE(56)];
static flatsat_unit_state states[UNIT_COUNT];
static flatsat_board board;

static const flatsat_config config = {
    .name = "flatsat STM32F4", .units = units, .states = states, .unit_count = UNIT_COUNT,
    .transport = FLATSAT_SERIAL, .write = uart_write, .clock_us = chip_clock_us,
    .in = in, .in_size = sizeof in, .out = out, .out_size = sizeof out,
};

/* Once a second at most, since the telling holds up the reading. */
static void tell_of_overruns(void) {
    static uint32_t told;
    static uint64_t quiet_until_us;

    if (uart_overruns() == told || board.now_us < quiet_until_us) return;
    told = uart_overruns();
    quiet_until_us = board.now_us + 1000000u;
    flatsat_log(&board, "the receiver overran, and bytes were lost");
}

int main(void) {
    static const uint8_t refusal[] = "a unit lacks a callback, or does not fit the buffers\r\n";
    const bool bitten = chip_start();

    uart_start();
    if (!flatsat_init(&board, &config)) {
        uart_write(NULL, refusal, sizeof refusal - 1);
        for (;;) {} /* until the watchdog bites */
    }
    if (bitten) flatsat_log(&board, "the watchdog restarted the board");
    for (;;) {
        uint8_t data[64];
        flatsat_receive(&board, data, uart_read(data, sizeof data));
        flatsat_poll(&board);
        tell_of_overruns();
        chip_feed_watchdog();
    }
}

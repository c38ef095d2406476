/* From reset to main, and the vector table. */
#include "chip.h"
#include "registers.h"
#include "uart.h"

#define EXCEPTIONS 16

extern uint32_t stack_top[], data_in_flash[], data_start[], data_end[], bss_start[], bss_end[];

int main(void);
void reset_handler(void);

/* A reset lets go of every pin, and needs no stack. The bench then starts the units anew. */
static void restart(void) {
    SCB_AIRCR = SCB_AIRCR_RESET;
    for (;;) {}
}

/* It only ends the sleep. */
static void tick(void) {}

/* An interrupt that has no entry here faults, which restarts the board. */
__attribute__((section(".vectors"), used)) static const union {
    uint32_t *stack;
    void (*handler)(void);
} vectors[EXCEPTIONS + 97] = {
    [0] = {.stack = stack_top},
    [1] = {.handler = reset_handler},
    [2] = {.handler = restart}, /* NMI */
    [3] = {.handler = restart}, /* hard fault, which every other fault becomes */
    [15] = {.handler = tick},
    [EXCEPTIONS + USART2_IRQ] = {.handler = uart_interrupt},
};

void reset_handler(void) {
    SCB_VTOR = (uint32_t)vectors;
    SCB_CPACR |= SCB_CPACR_FPU;
    __asm volatile("dsb\n isb" ::: "memory");

    const uint32_t *from = data_in_flash;
    for (uint32_t *to = data_start; to < data_end;) *to++ = *from++;
    for (uint32_t *to = bss_start; to < bss_end;) *to++ = 0;
    main();
    restart();
}

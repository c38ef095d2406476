/* An ATmega328P in simavr, no faster than real time, with its UART on standard input and output:
 * simulated_uno SKETCH.elf CLOCK. A0 to A3 are at 4, 1, 1 and 2 V. The file CLOCK, of 8 bytes,
 * holds its time in seconds, which falls behind on a busy computer. */
#include <fcntl.h>
#include <poll.h>
#include <simavr/avr_adc.h>
#include <simavr/avr_uart.h>
#include <simavr/sim_avr.h>
#include <simavr/sim_elf.h>
#include <sys/mman.h>
#include <time.h>
#include <unistd.h>

#define HZ 16000000
#define CYCLES_A_BYTE (HZ * 10 / 115200)

static int port, full;

static void on_output(avr_irq_t *irq, uint32_t value, void *unused) {
    const uint8_t byte = value;
    if (write(port, &byte, 1) != 1) _exit(1);
}

static void on_flow(avr_irq_t *irq, uint32_t value, void *stop) { full = stop && value; }

static double wall_s(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec + now.tv_nsec * 1e-9;
}

int main(int argc, char **argv) {
    static elf_firmware_t firmware;
    const uint32_t millivolts[] = {4000, 1000, 1000, 2000};
    uint32_t flags = 0; /* no printing, and no sleeping */

    port = dup(1);
    dup2(2, 1); /* simavr prints */
    avr_t *avr = avr_make_mcu_by_name("atmega328p");
    if (argc != 3 || elf_read_firmware(argv[1], &firmware)) return 2;
    volatile double *clock_s = mmap(NULL, 8, PROT_WRITE, MAP_SHARED, open(argv[2], O_RDWR), 0);
    if (clock_s == MAP_FAILED) return 2;
    avr_init(avr);
    avr_load_firmware(avr, &firmware);
    avr->frequency = HZ;
    avr->vcc = avr->avcc = avr->aref = 5000;
    avr_ioctl(avr, AVR_IOCTL_UART_SET_FLAGS('0'), &flags);
    for (int pin = 0; pin < 4; pin++) {
        avr_irq_t *input = avr_io_getirq(avr, AVR_IOCTL_ADC_GETIRQ, ADC_IRQ_ADC0 + pin);
        avr_raise_irq(input, millivolts[pin]);
    }
    avr_irq_t *uart = avr_io_getirq(avr, AVR_IOCTL_UART_GETIRQ('0'), 0);
    avr_irq_register_notify(uart + UART_IRQ_OUTPUT, on_output, NULL);
    avr_irq_register_notify(uart + UART_IRQ_OUT_XON, on_flow, NULL);
    avr_irq_register_notify(uart + UART_IRQ_OUT_XOFF, on_flow, &full);

    for (double began_s = wall_s();;) {
        for (const avr_cycle_count_t end = avr->cycle + CYCLES_A_BYTE; avr->cycle < end;) {
            if (avr_run(avr) >= cpu_Done) return 1;
        }
        *clock_s = (double)avr->cycle / HZ;
        uint8_t byte;
        struct pollfd input = {0, POLLIN, 0};
        if (!full && poll(&input, 1, 0) > 0) {
            if (read(0, &byte, 1) != 1) return 0;
            avr_raise_irq(uart + UART_IRQ_INPUT, byte);
        }
        const double ahead_s = *clock_s - (wall_s() - began_s);
        if (ahead_s > 2e-3) usleep(1000);
        if (ahead_s < -2e-2) began_s -= ahead_s; /* time that was lost is not made up */
    }
}

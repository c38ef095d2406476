#include "uart.h"

#include "chip.h"
#include "registers.h"

#define TX_PIN 2u
#define RX_PIN 3u
#define RING_SIZE 2048u /* a power of two; four cycles' traffic */
#define DIVISOR ((CHIP_HZ + BAUD / 2) / BAUD)

#if DIVISOR < 16 || DIVISOR > 0xFFFF || DIVISOR * BAUD > CHIP_HZ / 100 * 102 || \
    DIVISOR * BAUD < CHIP_HZ / 100 * 98
#error "the chip's clock cannot make this BAUD to within 2%"
#endif

static volatile uint8_t ring[RING_SIZE];
static volatile uint32_t received, taken, overruns;

static void give_to_usart(uint32_t pin) {
    GPIOA_AFRL = (GPIOA_AFRL & ~(15u << 4 * pin)) | GPIO_AF_USART2 << 4 * pin;
    GPIOA_PUPDR = (GPIOA_PUPDR & ~(3u << 2 * pin)) | GPIO_PULL_UP << 2 * pin;
    GPIOA_MODER = (GPIOA_MODER & ~(3u << 2 * pin)) | GPIO_MODE_ALTERNATE << 2 * pin;
}

void uart_start(void) {
    RCC_AHB1ENR |= RCC_AHB1ENR_GPIOAEN;
    RCC_APB1ENR |= RCC_APB1ENR_USART2EN;
    (void)RCC_APB1ENR; /* a peripheral takes two cycles to get its clock */
    give_to_usart(TX_PIN);
    give_to_usart(RX_PIN);
    USART2_BRR = DIVISOR;
    USART2_CR1 = USART_CR1_UE | USART_CR1_TE | USART_CR1_RE | USART_CR1_RXNEIE;
    NVIC_ENABLE(USART2_IRQ);
}

void uart_interrupt(void) {
    if (received - taken == RING_SIZE) {
        /* The byte waits in the USART until there is room. One more makes an overrun. */
        NVIC_DISABLE(USART2_IRQ);
        return;
    }
    /* Reading the status and then the data clears an overrun, and so its interrupt. */
    const uint32_t status = USART2_SR;
    if (!(status & (USART_SR_RXNE | USART_SR_ORE))) return;
    const uint8_t byte = (uint8_t)USART2_DR;
    if (status & USART_SR_ORE) overruns++;
    if (status & USART_SR_RXNE) ring[received++ % RING_SIZE] = byte;
}

size_t uart_read(uint8_t *data, size_t capacity) {
    size_t size = 0;

    /* A masked interrupt still ends the sleep, so none can slip between the test and the WFI. */
    __asm volatile("cpsid i" ::: "memory");
    if (received == taken) __asm volatile("dsb\n wfi");
    __asm volatile("cpsie i\n isb" ::: "memory");

    for (; size < capacity && taken != received; taken++) data[size++] = ring[taken % RING_SIZE];
    NVIC_ENABLE(USART2_IRQ);
    return size;
}

void uart_write(void *unused, const uint8_t *data, size_t size) {
    (void)unused;
    for (size_t i = 0; i < size; i++) {
        while (!(USART2_SR & USART_SR_TXE)) {}
        USART2_DR = data[i];
    }
}

uint32_t uart_overruns(void) { return overruns; }

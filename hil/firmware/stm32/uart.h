/* USART2, sending on PA2 and receiving on PA3: on a Nucleo, the ST-LINK's serial port. */
#ifndef UART_H
#define UART_H

#include <stddef.h>
#include <stdint.h>

void uart_start(void);
/* What has arrived, up to `capacity`. With nothing, it sleeps until the next interrupt. */
size_t uart_read(uint8_t *data, size_t capacity);
/* Returns when the last byte is on its way. Receiving goes on meanwhile. */
void uart_write(void *unused, const uint8_t *data, size_t size);
/* How often bytes have been lost. The frame that they were in fails its CRC. */
uint32_t uart_overruns(void);
void uart_interrupt(void);

#endif

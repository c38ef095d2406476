/* Frames on a serial port: a zero, the COBS encoding of a message and its CRC-32, and a zero. */
#ifndef FLATSAT_FRAME_H
#define FLATSAT_FRAME_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define FLATSAT_CRC_SIZE 4u

typedef void (*flatsat_write)(void *context, const uint8_t *data, size_t size);

/* That of zlib. */
uint32_t flatsat_crc32(const uint8_t *data, size_t size);

/* Writes one frame, in pieces. `message` needs room for the CRC after its `size` bytes. */
void flatsat_frame_write(uint8_t *message, size_t size, flatsat_write write, void *context);

/* Decodes as bytes arrive, so it needs room for a message and its CRC, and no more. */
typedef struct {
    uint8_t *buffer;
    size_t capacity, size;
    uint32_t refused; /* what came between two zeros and was no good frame that fits */
    uint8_t code, left;
    bool overflowed;
} flatsat_deframer;

void flatsat_deframer_init(flatsat_deframer *deframer, uint8_t *buffer, size_t capacity);

/* The size of the message that this byte completes, which is in `buffer` until the next; or 0. */
size_t flatsat_deframe(flatsat_deframer *deframer, uint8_t byte);

#ifdef __cplusplus
}
#endif
#endif

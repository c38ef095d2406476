#include "flatsat_frame.h"

#include <string.h>

#include "flatsat_bytes.h"

#define LONGEST_RUN 254u /* the one run that no zero follows */

uint32_t flatsat_crc32(const uint8_t *data, size_t size) {
    /* Four bits at a time: on AVR a table of 256 would take half of the RAM. */
    static const uint32_t table[16] = {
        0x00000000, 0x1DB71064, 0x3B6E20C8, 0x26D930AC, 0x76DC4190, 0x6B6B51F4,
        0x4DB26158, 0x5005713C, 0xEDB88320, 0xF00F9344, 0xD6D6A3E8, 0xCB61B38C,
        0x9B64C2B0, 0x86D3D2D4, 0xA00AE278, 0xBDBDF21C,
    };
    uint32_t crc = UINT32_MAX;
    for (size_t i = 0; i < size; i++) {
        crc ^= data[i];
        crc = crc >> 4 ^ table[crc & 15u];
        crc = crc >> 4 ^ table[crc & 15u];
    }
    return ~crc;
}

void flatsat_frame_write(uint8_t *message, size_t size, flatsat_write write, void *context) {
    const uint8_t zero = 0;
    size_t at = 0;

    flatsat_put_u32(message + size, flatsat_crc32(message, size));
    size += FLATSAT_CRC_SIZE;
    write(context, &zero, 1);
    for (;;) {
        size_t run = 0;
        while (run < LONGEST_RUN && at + run < size && message[at + run]) run++;
        const uint8_t code = (uint8_t)(run + 1);
        write(context, &code, 1);
        if (run) write(context, message + at, run);
        at += run;
        if (at == size) break;
        if (run < LONGEST_RUN) at++;
    }
    write(context, &zero, 1);
}

void flatsat_deframer_init(flatsat_deframer *deframer, uint8_t *buffer, size_t capacity) {
    memset(deframer, 0, sizeof *deframer);
    deframer->buffer = buffer;
    deframer->capacity = capacity;
}

static void keep(flatsat_deframer *deframer, uint8_t byte) {
    if (deframer->size < deframer->capacity) {
        deframer->buffer[deframer->size++] = byte;
    } else {
        deframer->overflowed = true;
    }
}

static size_t finish(flatsat_deframer *deframer) {
    const uint8_t *message = deframer->buffer;
    size_t size = 0;

    if (!deframer->left && !deframer->overflowed && deframer->size > FLATSAT_CRC_SIZE) {
        size = deframer->size - FLATSAT_CRC_SIZE;
        if (flatsat_crc32(message, size) != flatsat_get_u32(message + size)) size = 0;
    }
    if (!size && deframer->code) deframer->refused++;
    deframer->size = 0;
    deframer->code = deframer->left = 0;
    deframer->overflowed = false;
    return size;
}

size_t flatsat_deframe(flatsat_deframer *deframer, uint8_t byte) {
    if (!byte) return finish(deframer);
    if (deframer->left) {
        keep(deframer, byte);
        deframer->left--;
    } else {
        if (deframer->code && deframer->code <= LONGEST_RUN) keep(deframer, 0);
        deframer->code = byte;
        deframer->left = (uint8_t)(byte - 1);
    }
    return 0;
}

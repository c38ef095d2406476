/* The board's side of the flatsat board protocol, version 1.
 *
 * It has no heap, no globals and no I/O of its own. Give it a table of units, a write function
 * and a clock; pass it what arrives; and poll it. Call it from one thread, never from an
 * interrupt, and not from its own callbacks.
 */
#ifndef FLATSAT_BOARD_H
#define FLATSAT_BOARD_H

#include "flatsat_bodies.h"
#include "flatsat_bytes.h"
#include "flatsat_frame.h"

#ifdef __cplusplus
extern "C" {
#endif

#define FLATSAT_HEADER_SIZE 16u
#define FLATSAT_LONGEST_MESSAGE 4096u

/* A buffer for bodies up to this size. 56 will do for every kind but a power unit's 1,452. */
#define FLATSAT_BUFFER_SIZE(body) (FLATSAT_HEADER_SIZE + (body) + FLATSAT_CRC_SIZE)

typedef enum { FLATSAT_REAL = 1, FLATSAT_STIMULATED = 2, FLATSAT_EITHER = 3 } flatsat_role;

typedef struct {
    const char *name;
    flatsat_kind kind;
    flatsat_role roles;
    void *self; /* the first argument of the callbacks */

    /* Fill in `report`, which starts as zeros, and give its status. As a real unit, `stimulus` is
     * NULL and `status` is FLATSAT_VALID; as a stimulated one, both are the bench's. */
    flatsat_status (*sense)(void *self, const uint8_t *stimulus, flatsat_status status,
                            uint8_t *report);

    /* Obey, and fill in `output` with what the actuator now does. A NULL `command` means "go
     * safe": wheels, torquers and thrusters get it, at boot too; switches and radios latch. A
     * thruster's `status` is 1 while the simulated valve is open. NULL for a sensor. */
    void (*act)(void *self, const uint8_t *command, uint8_t status, uint8_t *output);

    /* Optional: the bench has started the unit in this role. */
    void (*start)(void *self, flatsat_role role);
} flatsat_unit;

/* The library's own record of a unit. Its times are the bench's in lockstep, or else ours. */
typedef struct {
    uint64_t commanded_us, reported_us;
    uint32_t period_us, timeout_us;
    uint8_t role; /* 0 while it is stopped */
    bool lockstep, obeying, has_reported;
} flatsat_unit_state;

typedef enum {
    FLATSAT_SERIAL, /* `write` gets pieces of frames */
    FLATSAT_MQTT    /* `write` gets whole payloads, each as many messages as `out` holds */
} flatsat_transport;

typedef struct {
    const char *name;
    const flatsat_unit *units;
    flatsat_unit_state *states; /* one for each unit */
    uint8_t unit_count;

    flatsat_transport transport;
    flatsat_write write;
    uint32_t (*clock_us)(void *context); /* it may start anywhere, and wraps at 2^32 */
    void *context;

    uint8_t *in; /* may be NULL on MQTT, whose client must take a whole cycle in one payload */
    size_t in_size;
    uint8_t *out; /* names and log text are cut to fit */
    size_t out_size;
} flatsat_config;

typedef struct {
    flatsat_config config;
    flatsat_deframer deframer;
    uint64_t now_us, bench_us, heard_us, greeted_us;
    uint32_t last_clock_us;
    size_t queued;
    uint16_t sequence;
} flatsat_board;

/* Makes every actuator safe and says hello. `config` is copied, but not what it points to.
 * False, with nothing done, if a unit's kind is unknown, it lacks a callback that its kind needs,
 * or its bodies do not fit the buffers. */
bool flatsat_init(flatsat_board *board, const flatsat_config *config);

/* Any number of bytes from a serial port, or one whole MQTT payload that was not retained.
 * `write` may be called before this returns, and must leave `data` as it is. */
void flatsat_receive(flatsat_board *board, const uint8_t *data, size_t size);

/* Keeps the time-outs, the reports of real units and the hellos: none is more punctual than this
 * call, so make it every millisecond or so. */
void flatsat_poll(flatsat_board *board);

/* Makes every actuator safe and stops every unit: for before a wait, such as a reconnection. */
void flatsat_stop(flatsat_board *board);

/* Shows a line of text to the user of the bench. */
void flatsat_log(flatsat_board *board, const char *text);

#ifdef __cplusplus
}
#endif
#endif

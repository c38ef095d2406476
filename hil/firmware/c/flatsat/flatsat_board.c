#include "flatsat_board.h"

#include <string.h>

#define VERSION 1u
#define WHOLE_BOARD 255u
#define LENGTH_SIZE 2u /* before each message of an MQTT payload */
#define HELLO_SIZE 4u
#define UNIT_SIZE 2u
#define START_SIZE 10u
#define LOCKSTEP_FLAG 1u
#define HELLO_PERIOD_US UINT32_C(1000000)

typedef enum {
    WHO = 1, HELLO, UNIT, START, STOP, STIMULUS, REPORT, COMMAND, OUTPUT, SYNC, DONE, LOG
} message_type;

static size_t least(size_t one, size_t other) { return one < other ? one : other; }

static void read_clock(flatsat_board *board) {
    const uint32_t clock_us = board->config.clock_us(board->config.context);
    board->now_us += (uint32_t)(clock_us - board->last_clock_us);
    board->last_clock_us = clock_us;
}

/* Sending. A message is built in place: `begin` gives its body, and `send` adds the header. */

static size_t longest_body(size_t buffer_size) {
    return least(buffer_size - FLATSAT_CRC_SIZE, FLATSAT_LONGEST_MESSAGE) - FLATSAT_HEADER_SIZE;
}

static uint8_t *next_message(const flatsat_board *board) {
    const flatsat_config *config = &board->config;
    return config->out + (config->transport == FLATSAT_MQTT ? board->queued + LENGTH_SIZE : 0u);
}

static void flush(flatsat_board *board) {
    if (board->queued) board->config.write(board->config.context, board->config.out, board->queued);
    board->queued = 0;
}

static uint8_t *begin(flatsat_board *board, size_t size) {
    if (LENGTH_SIZE + FLATSAT_HEADER_SIZE + size > board->config.out_size - board->queued) {
        flush(board);
    }
    return memset(next_message(board) + FLATSAT_HEADER_SIZE, 0, size);
}

static void send(flatsat_board *board, message_type type, uint8_t unit, uint8_t status,
                 uint16_t reply_to, size_t size) {
    uint8_t *message = next_message(board);

    if (!++board->sequence) board->sequence = 1;
    message[0] = VERSION;
    message[1] = (uint8_t)type;
    message[2] = unit;
    message[3] = status;
    flatsat_put_u16(message + 4, board->sequence);
    flatsat_put_u16(message + 6, reply_to);
    flatsat_put_u64(message + 8, board->now_us);
    size += FLATSAT_HEADER_SIZE;
    if (board->config.transport == FLATSAT_MQTT) {
        flatsat_put_u16(message - LENGTH_SIZE, (uint16_t)size);
        board->queued += LENGTH_SIZE + size;
    } else {
        flatsat_frame_write(message, size, board->config.write, board->config.context);
    }
}

static void send_text(flatsat_board *board, message_type type, uint8_t unit, uint16_t reply_to,
                      const uint8_t *fields, size_t fields_size, const char *text) {
    size_t size = least(strlen(text), longest_body(board->config.out_size) - fields_size);
    while (size && ((uint8_t)text[size] & 0xC0u) == 0x80u) size--; /* cut between characters */

    uint8_t *body = begin(board, fields_size + size);
    if (fields_size) memcpy(body, fields, fields_size);
    memcpy(body + fields_size, text, size);
    send(board, type, unit, 0, reply_to, fields_size + size);
}

static void greet(flatsat_board *board, uint16_t reply_to) {
    const flatsat_config *config = &board->config;
    uint8_t hello[HELLO_SIZE] = {0, config->unit_count, 0, 0};

    flatsat_put_u16(hello + 2, (uint16_t)(FLATSAT_HEADER_SIZE + longest_body(config->in_size)));
    send_text(board, HELLO, WHOLE_BOARD, reply_to, hello, sizeof hello, config->name);
    for (uint8_t i = 0; i < config->unit_count; i++) {
        const flatsat_unit *unit = &config->units[i];
        const uint8_t fields[UNIT_SIZE] = {(uint8_t)unit->kind, (uint8_t)unit->roles};
        send_text(board, UNIT, i, reply_to, fields, sizeof fields, unit->name);
    }
    board->greeted_us = board->now_us;
}

/* Units. */

static uint64_t time_of(const flatsat_board *board, const flatsat_unit_state *state) {
    return state->lockstep ? board->bench_us : board->now_us;
}

static bool any_started(const flatsat_board *board) {
    for (uint8_t i = 0; i < board->config.unit_count; i++) {
        if (board->config.states[i].role) return true;
    }
    return false;
}

static void report(flatsat_board *board, uint8_t index, const uint8_t *stimulus,
                   flatsat_status status, uint16_t reply_to) {
    const flatsat_unit *unit = &board->config.units[index];
    const size_t size = flatsat_sizes_of(unit->kind).report;

    status = unit->sense(unit->self, stimulus, status, begin(board, size));
    if (status != FLATSAT_NO_REPORT) send(board, REPORT, index, (uint8_t)status, reply_to, size);
}

static bool has_safe_state(flatsat_kind kind) {
    return kind == FLATSAT_WHEEL || kind == FLATSAT_TORQUER || kind == FLATSAT_THRUSTER;
}

static void obey(flatsat_board *board, uint8_t index, const uint8_t *command, uint8_t status,
                 uint16_t reply_to) {
    const flatsat_unit *unit = &board->config.units[index];
    flatsat_unit_state *state = &board->config.states[index];
    const size_t size = flatsat_sizes_of(unit->kind).output;

    unit->act(unit->self, command, status, begin(board, size));
    if (size) send(board, OUTPUT, index, 0, reply_to, size);
    state->obeying = has_safe_state(unit->kind);
    state->commanded_us = time_of(board, state);
}

/* The bench is told only if that is a change. */
static void go_safe(flatsat_board *board, uint8_t index) {
    const flatsat_unit *unit = &board->config.units[index];
    flatsat_unit_state *state = &board->config.states[index];
    const size_t size = flatsat_sizes_of(unit->kind).output;

    if (!has_safe_state(unit->kind)) return;
    unit->act(unit->self, NULL, 0, begin(board, size));
    if (state->obeying) send(board, OUTPUT, index, 0, 0, size);
    state->obeying = false;
}

static void time_out(flatsat_board *board, uint8_t index, uint64_t waited_us) {
    const flatsat_unit_state *state = &board->config.states[index];
    if (state->obeying && state->timeout_us && waited_us >= state->timeout_us) {
        go_safe(board, index);
    }
}

static void keep_time(flatsat_board *board, uint8_t index) {
    flatsat_unit_state *state = &board->config.states[index];
    const uint64_t now_us = time_of(board, state), since_us = now_us - state->reported_us;

    time_out(board, index, now_us - state->commanded_us);
    if (state->role != FLATSAT_REAL || !state->period_us) return;
    if (state->has_reported && since_us < state->period_us) return;
    /* On our own clock a late poll does not slow the rate, and a long gap brings no burst. */
    const bool on_beat = !state->lockstep && state->has_reported && since_us / 2 < state->period_us;
    state->reported_us = on_beat ? state->reported_us + state->period_us : now_us;
    state->has_reported = true;
    report(board, index, NULL, FLATSAT_VALID, 0);
}

static void start(flatsat_board *board, uint8_t index, const uint8_t *body) {
    const flatsat_unit *unit = &board->config.units[index];
    flatsat_unit_state *state = &board->config.states[index];
    const uint8_t role = body[0];

    if ((role != FLATSAT_REAL && role != FLATSAT_STIMULATED) || !(role & (uint8_t)unit->roles)) {
        return;
    }
    go_safe(board, index);
    state->role = role;
    state->lockstep = (body[1] & LOCKSTEP_FLAG) != 0;
    state->period_us = flatsat_get_u32(body + 2);
    state->timeout_us = flatsat_get_u32(body + 6);
    state->has_reported = false;
    if (unit->start) unit->start(unit->self, (flatsat_role)role);
}

static void stop(flatsat_board *board) {
    for (uint8_t i = 0; i < board->config.unit_count; i++) {
        go_safe(board, i);
        board->config.states[i].role = 0;
    }
    board->greeted_us = board->now_us;
}

/* Receiving. */

static void sync(flatsat_board *board, uint16_t sequence) {
    for (uint8_t i = 0; i < board->config.unit_count; i++) {
        if (board->config.states[i].lockstep) keep_time(board, i);
    }
    begin(board, 0);
    send(board, DONE, WHOLE_BOARD, !any_started(board), sequence, 0);
}

static void handle(flatsat_board *board, const uint8_t *message, size_t size) {
    if (size < FLATSAT_HEADER_SIZE || message[0] != VERSION) return;

    const uint8_t type = message[1], index = message[2], *body = message + FLATSAT_HEADER_SIZE;
    const uint16_t sequence = flatsat_get_u16(message + 4);
    if (type != WHO && type != START && type != STOP && type != STIMULUS && type != COMMAND &&
        type != SYNC) {
        return;
    }
    size -= FLATSAT_HEADER_SIZE;
    read_clock(board);
    board->heard_us = board->now_us;
    board->bench_us = flatsat_get_u64(message + 8);

    if (type == WHO || type == STOP) stop(board);
    if (type == WHO) greet(board, sequence);
    if (type == SYNC) sync(board, sequence);
    if (index >= board->config.unit_count) return;

    const flatsat_sizes sizes = flatsat_sizes_of(board->config.units[index].kind);
    const uint8_t role = board->config.states[index].role;
    if (type == START && size >= START_SIZE) start(board, index, body);
    if (type == COMMAND && role && sizes.command && size >= sizes.command) {
        obey(board, index, body, message[3], sequence);
    }
    if (type == STIMULUS && role == FLATSAT_STIMULATED && size >= sizes.stimulus) {
        report(board, index, body, (flatsat_status)message[3], sequence);
    }
}

void flatsat_receive(flatsat_board *board, const uint8_t *data, size_t size) {
    if (board->config.transport == FLATSAT_SERIAL) {
        for (size_t i = 0; i < size; i++) {
            const size_t length = flatsat_deframe(&board->deframer, data[i]);
            if (length) handle(board, board->config.in, length);
        }
        return;
    }
    while (size >= LENGTH_SIZE) {
        const size_t length = flatsat_get_u16(data);
        if (length < FLATSAT_HEADER_SIZE || length > size - LENGTH_SIZE) break;
        handle(board, data + LENGTH_SIZE, length);
        data += LENGTH_SIZE + length;
        size -= LENGTH_SIZE + length;
    }
    flush(board);
}

void flatsat_poll(flatsat_board *board) {
    read_clock(board);
    for (uint8_t i = 0; i < board->config.unit_count; i++) {
        if (board->config.states[i].lockstep) {
            time_out(board, i, board->now_us - board->heard_us);
        } else {
            keep_time(board, i);
        }
    }
    if (!any_started(board) && board->now_us - board->greeted_us >= HELLO_PERIOD_US) {
        greet(board, 0);
    }
    flush(board);
}

void flatsat_stop(flatsat_board *board) {
    read_clock(board);
    stop(board);
    flush(board);
}

void flatsat_log(flatsat_board *board, const char *text) {
    read_clock(board);
    send_text(board, LOG, WHOLE_BOARD, 0, NULL, 0, text);
    flush(board);
}

static bool is_workable(const flatsat_config *config) {
    if (least(config->in_size, config->out_size) < FLATSAT_BUFFER_SIZE(START_SIZE)) return false;
    if (config->transport == FLATSAT_SERIAL && !config->in) return false;

    const size_t in = longest_body(config->in_size), out = longest_body(config->out_size);
    for (uint8_t i = 0; i < config->unit_count; i++) {
        const flatsat_unit *unit = &config->units[i];
        const flatsat_sizes sizes = flatsat_sizes_of(unit->kind);
        if (!sizes.report || !unit->sense || (sizes.command && !unit->act)) return false;
        if (sizes.report > out || sizes.output > out || sizes.command > in) return false;
        if (unit->roles != FLATSAT_REAL && (!sizes.stimulus || sizes.stimulus > in)) return false;
    }
    return true;
}

bool flatsat_init(flatsat_board *board, const flatsat_config *config) {
    if (!is_workable(config)) return false;
    memset(board, 0, sizeof *board);
    memset(config->states, 0, config->unit_count * sizeof *config->states);
    board->config = *config;
    board->last_clock_us = config->clock_us(config->context);
    flatsat_deframer_init(&board->deframer, config->in, config->in_size);
    stop(board);
    greet(board, 0);
    flush(board);
    return true;
}

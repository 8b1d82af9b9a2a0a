#include "romloop.h"

#include <string.h>

enum { HELLO = 1, DESCRIBE, START, COMMAND, STOP, ANSWER = 0x80 };
enum { IDLE, DISARMED, ARMED, WATCHDOG, STOPPED, STOP_INPUT_ACTIVE = 0x80 };
enum { HEADER = 2, COMMAND_VALUES = 7, SAMPLE_VALUES = 12, DESCRIPTION_TEXT = 14 };

static uint8_t *answer_of(romloop *link) { return link->frame + 1; }

static void put_float(uint8_t *bytes, float value) {
  uint32_t bits;
  memcpy(&bits, &value, sizeof bits);
  romloop_put_u32(bytes, bits);
}

/* Copies as much as fits, and returns the new length of the message. */
static uint8_t put_text(uint8_t *message, uint8_t length, const char *text) {
  while (text && *text && length < ROMLOOP_MAX_MESSAGE) message[length++] = (uint8_t)*text++;
  return length;
}

static void send_answer(romloop *link, uint8_t type, uint8_t sequence, uint8_t length) {
  answer_of(link)[0] = type | ANSWER;
  answer_of(link)[1] = sequence;
  link->send(link->context, link->frame, romloop_encode(link->frame, length));
}

static void make_safe(romloop *link, uint8_t state) {
  float values[ROMLOOP_MAX_SIGNALS];
  for (uint8_t i = 0; i < link->device->actuator_count; i++) values[i] = link->device->actuators[i].safe;
  link->state = state;
  link->device->write(values, false);
}

static void end_session(romloop *link) {
  link->arming = 0;
  link->answer_owed = false;
  make_safe(link, IDLE);
}

static void send_sample(romloop *link) {
  const uint8_t count = link->device->sensor_count;
  uint8_t *answer = answer_of(link);
  float values[ROMLOOP_MAX_SIGNALS] = {0};
  link->answer_owed = false;
  link->device->read(values);
  answer[2] = link->state | (link->stop_input ? STOP_INPUT_ACTIVE : 0);
  answer[3] = link->arming;
  romloop_put_u32(answer + 4, link->now);
  romloop_put_u32(answer + 8, link->host_time + (link->now - link->commanded_at));
  for (uint8_t i = 0; i < count; i++) put_float(answer + SAMPLE_VALUES + 4 * i, values[i]);
  send_answer(link, COMMAND, link->sequence, (uint8_t)(SAMPLE_VALUES + 4 * count));
}

static void apply(romloop *link, const uint8_t *bytes) {
  float values[ROMLOOP_MAX_SIGNALS];
  for (uint8_t i = 0; i < link->device->actuator_count; i++) {
    const romloop_actuator *actuator = &link->device->actuators[i];
    const uint32_t bits = romloop_get_u32(bytes + 4 * i);
    /* By its bits, because some boards are compiled to assume that there is no NaN. */
    const bool is_nan = (bits & 0x7fffffff) > 0x7f800000;
    float value;
    memcpy(&value, &bits, sizeof value);
    if (is_nan || value == actuator->safe) values[i] = actuator->safe;
    else values[i] = value < actuator->min ? actuator->min : value > actuator->max ? actuator->max : value;
  }
  link->device->write(values, true);
}

static void command(romloop *link, const uint8_t *message) {
  const uint8_t arming = message[2];
  if (link->answer_owed) send_sample(link);
  if (link->state != IDLE && arming != 0 && arming != link->arming) {
    link->arming = arming;
    if (link->stop_input) make_safe(link, STOPPED);
    else link->state = ARMED;
  }
  if (link->state == ARMED) {
    if (arming == 0) make_safe(link, DISARMED);
    else apply(link, message + COMMAND_VALUES);
  }
  link->sequence = message[1];
  link->host_time = romloop_get_u32(message + 3);
  link->commanded_at = link->now;
  link->answer_owed = true;
  if (link->state == IDLE || link->sampling_delay == 0) send_sample(link);
}

/* Returns the length of the answer, or 0 if there is no such signal. */
static uint8_t describe(romloop *link, uint8_t direction, uint8_t index) {
  const romloop_device *device = link->device;
  uint8_t *answer = answer_of(link);
  romloop_actuator signal = {0, 0, 0, 0, 0};
  if (direction == 1 && index < device->actuator_count) {
    signal = device->actuators[index];
  } else if (direction == 0 && index < device->sensor_count) {
    signal.name = device->sensors[index].name;
    signal.unit = device->sensors[index].unit;
  } else {
    return 0;
  }
  put_float(answer + 2, signal.min);
  put_float(answer + 6, signal.max);
  put_float(answer + 10, signal.safe);
  uint8_t length = put_text(answer, DESCRIPTION_TEXT, signal.name);
  if (length < ROMLOOP_MAX_MESSAGE) answer[length++] = 0;
  return put_text(answer, length, signal.unit);
}

bool romloop_init(romloop *link, const romloop_device *device, romloop_send send, void *context) {
  memset(link, 0, sizeof *link);
  if (device->actuator_count > ROMLOOP_MAX_SIGNALS) return false;
  link->device = device;
  end_session(link);
  if (device->sensor_count > ROMLOOP_MAX_SIGNALS) return false;
  link->send = send;
  link->context = context;
  return true;
}

void romloop_tick(romloop *link, uint32_t microseconds, bool stop_input) {
  const uint32_t silence = microseconds - link->commanded_at;
  link->now = microseconds;
  link->stop_input = stop_input;
  if (link->state == ARMED && stop_input) make_safe(link, STOPPED);
  if (link->state == ARMED && silence > link->timeout) make_safe(link, WATCHDOG);
  if (link->answer_owed && silence >= link->sampling_delay) send_sample(link);
}

void romloop_receive(romloop *link, uint8_t byte) {
  const uint8_t length = link->send ? romloop_decode(&link->decoder, byte) : 0;
  if (length == 0) return;
  const romloop_device *device = link->device;
  const uint8_t *message = link->decoder.message;
  uint8_t *answer = answer_of(link);
  uint8_t answer_length = 0;

  if (message[0] == COMMAND && length == COMMAND_VALUES + 4 * device->actuator_count) {
    command(link, message);
  } else if (message[0] == HELLO) {
    end_session(link);
    answer[2] = ROMLOOP_PROTOCOL_VERSION;
    answer[3] = device->sensor_count;
    answer[4] = device->actuator_count;
    answer_length = put_text(answer, 5, device->name);
  } else if (message[0] == DESCRIBE && length == HEADER + 2) {
    answer_length = describe(link, message[2], message[3]);
  } else if (message[0] == START && length == HEADER + 8) {
    end_session(link);
    link->state = DISARMED;
    link->timeout = romloop_get_u32(message + 2);
    link->sampling_delay = romloop_get_u32(message + 6);
    answer_length = HEADER;
  } else if (message[0] == STOP) {
    end_session(link);
    answer_length = HEADER;
  }
  if (answer_length > 0) send_answer(link, message[0], message[1], answer_length);
}

/* The device's side of the romloop protocol (docs/protocol.md), in C99 with no heap and no hardware of its own. */
#ifndef ROMLOOP_H
#define ROMLOOP_H

#include <stdbool.h>
#include <stdint.h>

#include "romloop_frame.h"

#ifdef __cplusplus
extern "C" {
#endif

#define ROMLOOP_PROTOCOL_VERSION 1
/* In each direction: 11 with frames of 64 bytes. */
#define ROMLOOP_MAX_SIGNALS ((ROMLOOP_MAX_MESSAGE - 12) / 4)
#define ROMLOOP_COUNT(table) (sizeof(table) / sizeof((table)[0]))

typedef struct {
  const char *name;
  const char *unit;
} romloop_sensor;

typedef struct {
  const char *name;
  const char *unit;
  float min;
  float max;
  /* What it gets at power-on and whenever the device is not armed. It is not clamped. */
  float safe;
} romloop_actuator;

typedef struct {
  const char *name;
  const romloop_sensor *sensors;
  uint8_t sensor_count;
  const romloop_actuator *actuators;
  uint8_t actuator_count;
  /* Fills in one value for each sensor; NAN for one that is broken. */
  void (*read)(float *values);
  /* Applies one value to each actuator. While `armed` is false they are the safe ones. */
  void (*write)(const float *values, bool armed);
} romloop_device;

/* Sends a frame, or drops it. It must not wait: the watchdog does not run meanwhile. */
typedef void (*romloop_send)(void *context, const uint8_t *frame, uint8_t length);

/* Private. Times are in microseconds, and may wrap. */
typedef struct {
  const romloop_device *device;
  romloop_send send;
  void *context;
  romloop_decoder decoder;
  uint8_t frame[ROMLOOP_MAX_FRAME];
  uint32_t now, timeout, sampling_delay, commanded_at, host_time;
  uint8_t state, arming, sequence;
  bool stop_input, answer_owed;
} romloop;

/* Writes the safe values. Returns false, and stays silent for good, if a table has over ROMLOOP_MAX_SIGNALS entries. */
bool romloop_init(romloop *link, const romloop_device *device, romloop_send send, void *context);

/* Runs the watchdog and the stop input. Call it as often as you can, and always before romloop_receive. */
void romloop_tick(romloop *link, uint32_t microseconds, bool stop_input);

void romloop_receive(romloop *link, uint8_t byte);

#ifdef __cplusplus
}
#endif

#endif

/* Runs the firmware library on the host. Each line of input is a letter and its argument, and gets one line back:
 *   e HEX         the frame for a message
 *   d HEX         the messages in a stream
 *   t TIME STOP   a tick
 *   r HEX         bytes for the device
 * The last two print what the device sent, then its outputs. */
#include <stdio.h>
#include <string.h>

#include "romloop.h"

static float outputs[2];
static bool armed;

static void print_hex(void *context, const uint8_t *bytes, uint8_t length) {
  (void)context;
  for (int i = 0; i < length; i++) printf("%02x", bytes[i]);
  printf(" ");
}

static void read_sensors(float *values) { memcpy(values, outputs, sizeof outputs); }

static void write_actuators(const float *values, bool is_armed) {
  memcpy(outputs, values, sizeof outputs);
  armed = is_armed;
}

int main(void) {
  static const romloop_sensor sensors[] = {{"force", "N"}, {"brake", ""}};
  static const romloop_actuator actuators[] = {{"force", "N", -15, 15, 0}, {"brake", "", -0.5f, 0.5f, 1}};
  static const romloop_device device = {"romloop emulator", sensors, 2, actuators, 2, read_sensors, write_actuators};
  static char line[8192];
  romloop link;
  if (!romloop_init(&link, &device, print_hex, NULL)) return 1;

  while (fgets(line, sizeof line, stdin)) {
    uint8_t bytes[sizeof line / 2];
    unsigned time, stop;
    int count = 0;
    if (line[0] != 't')
      while (sscanf(line + 2 + 2 * count, "%2hhx", &bytes[count]) == 1) count++;
    if (line[0] == 'e') {
      uint8_t frame[ROMLOOP_MAX_FRAME];
      memcpy(frame + 1, bytes, (size_t)count);
      print_hex(NULL, frame, romloop_encode(frame, (uint8_t)count));
    } else if (line[0] == 'd') {
      romloop_decoder decoder = {{0}, 0};
      for (int i = 0; i < count; i++) {
        const uint8_t length = romloop_decode(&decoder, bytes[i]);
        if (length > 0) print_hex(NULL, decoder.message, length);
      }
    } else {
      if (sscanf(line, "t %u %u", &time, &stop) == 2) romloop_tick(&link, time, stop);
      for (int i = 0; i < count; i++) romloop_receive(&link, bytes[i]);
      printf("%g,%g,%d", outputs[0], outputs[1], armed);
    }
    printf("\n");
  }
  return 0;
}

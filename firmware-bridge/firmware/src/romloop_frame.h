/* Frames of the romloop protocol: COBS(message, CRC-32) and a zero. */
#ifndef ROMLOOP_FRAME_H
#define ROMLOOP_FRAME_H

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Bytes on the wire, at most 255. An Uno's serial buffers hold 64. */
#ifndef ROMLOOP_MAX_FRAME
#ifdef __AVR__
#define ROMLOOP_MAX_FRAME 64
#else
#define ROMLOOP_MAX_FRAME 255
#endif
#endif

#define ROMLOOP_CRC_BYTES 4
#define ROMLOOP_MAX_MESSAGE (ROMLOOP_MAX_FRAME - ROMLOOP_CRC_BYTES - 2)

/* Starts as all zeros. */
typedef struct {
  uint8_t message[ROMLOOP_MAX_FRAME - 1];
  uint8_t received;
} romloop_decoder;

/* Returns the length of the message that this byte completes, which stays in `message` until the next call; or 0. */
uint8_t romloop_decode(romloop_decoder *decoder, uint8_t byte);

/* Turns the message at frame[1] into a frame, in place, and returns the frame's length. */
uint8_t romloop_encode(uint8_t frame[ROMLOOP_MAX_FRAME], uint8_t message_length);

uint32_t romloop_get_u32(const uint8_t *bytes);
void romloop_put_u32(uint8_t *bytes, uint32_t value);

#ifdef __cplusplus
}
#endif

#endif

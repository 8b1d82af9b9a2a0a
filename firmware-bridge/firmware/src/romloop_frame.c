#include "romloop_frame.h"

#define MIN_MESSAGE 2

uint32_t romloop_get_u32(const uint8_t *bytes) {
  return (uint32_t)bytes[0] | (uint32_t)bytes[1] << 8 | (uint32_t)bytes[2] << 16 | (uint32_t)bytes[3] << 24;
}

void romloop_put_u32(uint8_t *bytes, uint32_t value) {
  for (uint8_t i = 0; i < 4; i++, value >>= 8) bytes[i] = (uint8_t)value;
}

/* zlib's CRC-32. A table of 256 entries would take half of an Uno's memory, so each byte uses two of 16: the CRC is
 * linear, and the entry for a byte is the sum of those for its halves. */
static uint32_t crc32(const uint8_t *bytes, uint8_t length) {
  static const uint32_t low[16] = {0x00000000, 0x77073096, 0xee0e612c, 0x990951ba, 0x076dc419, 0x706af48f,
                                   0xe963a535, 0x9e6495a3, 0x0edb8832, 0x79dcb8a4, 0xe0d5e91e, 0x97d2d988,
                                   0x09b64c2b, 0x7eb17cbd, 0xe7b82d07, 0x90bf1d91};
  static const uint32_t high[16] = {0x00000000, 0x1db71064, 0x3b6e20c8, 0x26d930ac, 0x76dc4190, 0x6b6b51f4,
                                    0x4db26158, 0x5005713c, 0xedb88320, 0xf00f9344, 0xd6d6a3e8, 0xcb61b38c,
                                    0x9b64c2b0, 0x86d3d2d4, 0xa00ae278, 0xbdbdf21c};
  uint32_t crc = 0xffffffff;
  for (uint8_t i = 0; i < length; i++) {
    const uint8_t index = (uint8_t)(crc ^ bytes[i]);
    crc = (crc >> 8) ^ low[index & 0x0f] ^ high[index >> 4];
  }
  return ~crc;
}

/* No frame is long enough for COBS's block of 254 bytes, so each zero just becomes the distance to the next. */
uint8_t romloop_encode(uint8_t frame[ROMLOOP_MAX_FRAME], uint8_t message_length) {
  const uint8_t end = (uint8_t)(1 + message_length + ROMLOOP_CRC_BYTES);
  uint8_t zero = 0;
  romloop_put_u32(frame + 1 + message_length, crc32(frame + 1, message_length));
  frame[end] = 0;
  for (uint8_t i = 1; i <= end; i++) {
    if (frame[i] != 0) continue;
    frame[zero] = (uint8_t)(i - zero);
    zero = i;
  }
  return (uint8_t)(end + 1);
}

uint8_t romloop_decode(romloop_decoder *decoder, uint8_t byte) {
  uint8_t *message = decoder->message;
  const uint8_t received = decoder->received;
  if (byte != 0) {
    if (received < sizeof decoder->message) message[received] = byte;
    if (received <= sizeof decoder->message) decoder->received++;
    return 0;
  }
  decoder->received = 0;
  if (received > sizeof decoder->message || received < 1 + MIN_MESSAGE + ROMLOOP_CRC_BYTES) return 0;

  uint8_t to_zero = message[0];
  for (uint8_t i = 1; i < received; i++) {
    if (--to_zero == 0) {
      to_zero = message[i];
      message[i - 1] = 0;
    } else {
      message[i - 1] = message[i];
    }
  }
  const uint8_t length = (uint8_t)(received - 1 - ROMLOOP_CRC_BYTES);
  return to_zero == 1 && romloop_get_u32(message + length) == crc32(message, length) ? length : 0;
}

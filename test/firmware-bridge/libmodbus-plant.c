/* A tank behind libmodbus: d(level)/dt = 5 (pump - level) while the valve is open. It prints where it listens.
 *   holding 0, 1: pump, float32     coil 3: valve     input 4, 5: level in mm, int32, low word first
 *   discrete 2: level above 1 */
#define _GNU_SOURCE
#include <fcntl.h>
#include <math.h>
#include <modbus/modbus.h>
#include <netinet/in.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

static double seconds(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return now.tv_sec + now.tv_nsec * 1e-9;
}

int main(int argc, char **argv) {
  const int tcp = argc > 1 && strcmp(argv[1], "modbus-tcp") == 0;
  modbus_t *server = tcp ? modbus_new_tcp("127.0.0.1", 0) : modbus_new_rtu("unused", 115200, 'E', 8, 1);
  modbus_mapping_t *map = modbus_mapping_new(4, 3, 2, 6);
  modbus_set_slave(server, 7);
  if (tcp) {
    struct sockaddr_in address;
    socklen_t size = sizeof address;
    int listener = modbus_tcp_listen(server, 1);
    getsockname(listener, (struct sockaddr *)&address, &size);
    printf("%d\n", ntohs(address.sin_port));
    fflush(stdout);
    modbus_tcp_accept(server, &listener);
  } else {
    const int master = posix_openpt(O_RDWR | O_NOCTTY);
    if (grantpt(master) || unlockpt(master) || open(ptsname(master), O_RDWR | O_NOCTTY) < 0) return 1;
    modbus_set_socket(server, master);
    printf("%s\n", ptsname(master));
    fflush(stdout);
  }

  double level = -2, then = seconds();
  for (uint8_t request[MODBUS_TCP_MAX_ADU_LENGTH];;) {
    const int length = modbus_receive(server, request);
    if (length < 0 && tcp) return 0;
    if (length <= 0) continue;
    const uint32_t bits = (uint32_t)map->tab_registers[0] << 16 | map->tab_registers[1];
    const double now = seconds();
    float pump;
    memcpy(&pump, &bits, sizeof pump);
    if (map->tab_bits[3]) level = pump + (level - pump) * exp(-5 * (now - then));
    then = now;
    const uint32_t millimetres = (uint32_t)lround(1000 * level);
    map->tab_input_registers[4] = millimetres & 0xffff;
    map->tab_input_registers[5] = millimetres >> 16;
    map->tab_input_bits[2] = level > 1;
    modbus_reply(server, request, length, map);
  }
}

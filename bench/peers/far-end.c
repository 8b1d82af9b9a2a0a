/* The device's end of a new pseudo-terminal, whose path it prints. Usage: far-end FRAMES ANSWERS
 * Once the host has sent a zero, it sends one frame of the file each millisecond, and prints the seconds until the
 * answer's closing zero. The answers go to the second file. */
#define _GNU_SOURCE
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <termios.h>
#include <time.h>
#include <unistd.h>

static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec + 1e-9 * time.tv_nsec;
}

static size_t receive(int port, char *answer, size_t room) {
  size_t length = 0;
  do {
    const ssize_t more = read(port, answer + length, room - length);
    if (more <= 0) exit(1);
    length += more;
  } while (answer[length - 1] != 0);
  return length;
}

int main(int count, char **arguments) {
  if (count != 3) return 2;
  FILE *frames = fopen(arguments[1], "rb"), *answers = fopen(arguments[2], "wb");
  const int port = posix_openpt(O_RDWR | O_NOCTTY);
  struct termios settings;
  if (!frames || !answers || port < 0 || grantpt(port) || unlockpt(port) || tcgetattr(port, &settings)) return 1;
  cfmakeraw(&settings);
  tcsetattr(port, TCSANOW, &settings);
  alarm(120);
  printf("%s\n", ptsname(port));
  fflush(stdout);

  char *frame = NULL, answer[256];
  size_t room = 0;
  receive(port, answer, sizeof answer);
  for (ssize_t length; (length = getdelim(&frame, &room, 0, frames)) > 0;) {
    usleep(1000);
    const double sent = now();
    if (write(port, frame, length) != length) return 1;
    const size_t got = receive(port, answer, sizeof answer);
    printf("%.9f\n", now() - sent);
    fwrite(answer, 1, got, answers);
  }
  return fclose(answers);
}

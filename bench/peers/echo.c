/* Sends back whatever arrives on a terminal, until it hangs up. Usage: echo PATH */
#include <fcntl.h>
#include <unistd.h>

int main(int count, char **arguments) {
  if (count != 2) return 2;
  const int port = open(arguments[1], O_RDWR | O_NOCTTY);
  if (port < 0 || write(port, "", 1) != 1) return 1;
  char bytes[256];
  for (ssize_t length; (length = read(port, bytes, sizeof bytes)) > 0;)
    if (write(port, bytes, length) != length) return 1;
  return 0;
}

import net from "node:net";
import type { Emulator } from "./emulator.ts";

export interface SocketServer {
  address: ReturnType<net.Server["address"]>;
  close(): void;
}

const MAX_CLIENTS = 16;

/** Serves an emulator to everyone who connects. */
export async function serveSocket(emulator: Emulator, where: net.ListenOptions): Promise<SocketServer> {
  const clients = new Set<net.Socket>();
  const server = net.createServer({ noDelay: true }, (socket) => {
    const end = emulator.serve({
      listen: (receiver) => receiver && socket.on("data", receiver),
      write: (bytes) => socket.writable && !socket.writableNeedDrain && socket.write(bytes),
    });
    clients.add(socket);
    socket.on("error", () => undefined).on("close", () => (end(), clients.delete(socket)));
  });
  server.maxConnections = MAX_CLIENTS;
  await new Promise<void>((resolve, reject) => server.on("error", reject).listen(where, resolve));
  return {
    address: server.address(),
    close() {
      server.close();
      for (const socket of clients) socket.destroy();
    },
  };
}

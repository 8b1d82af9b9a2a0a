import type { RigDriver } from "../driver.ts";
import type { BuiltInConfig } from "../keys.ts";
import { checkPlant } from "../plants/check.ts";

export const driver: RigDriver<BuiltInConfig> = {
  async open(opening) {
    const { config, setup, timeout } = opening;
    const watchdog = config.watchdog === "none" ? Infinity : timeout;
    const cut = new Int32Array(new SharedArrayBuffer(Int32Array.BYTES_PER_ELEMENT));
    return {
      link: {
        kind: "simulated",
        setup: await checkPlant({ ...opening, setup: { ...setup, virtualTime: true } }),
        timeout: watchdog,
        cut,
      },
      trouble: () => undefined,
      makeSafe: async () => cut[0] === 0,
      close: async () => undefined,
    };
  },
};

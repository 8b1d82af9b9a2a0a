import type { Controller, ControllerSetup } from "romloop";

interface Gains {
  /** N/m, on the cart's distance from the target. */
  stiffness: number;
  /** N·s/m, on the cart's speed. */
  damping: number;
  /** N/rad, on the chain's angle: the cart gives way to the swing, which takes its energy. */
  sway: number;
}

/** A hand-tuned controller for the crane. All that it needs is looked up here, so that `step` only does arithmetic. */
export default function antiSway({ model, period, options }: ControllerSetup<Gains>): Controller {
  const output = (name: string): number => model.outputs.findIndex((signal) => signal.name === name);
  const [cart, angle, payload] = ["cart_position", "chain_angle", "payload_position"].map(output);
  const before = new Float64Array(1);
  return {
    reset({ estimate }) {
      before[0] = estimate.outputs[cart];
    },
    step({ estimate: { outputs }, reference, periods }, input) {
      const speed = (outputs[cart] - before[0]) / (periods * period);
      before[0] = outputs[cart];
      input[0] =
        options.stiffness * (reference.value[payload] - outputs[cart]) -
        options.damping * speed +
        options.sway * outputs[angle];
    },
  };
}

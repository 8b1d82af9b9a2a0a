# The crane carries its payload half a metre, as fast as its limits allow, under MPC.
version: 1
model: model.yaml
rate: 1000
duration: 8
parameters:
  payload: 0.47 # what the controller is told
plant: { type: crane, payload: 0.47 } # what the crane carries
sensors:
  cart_position: { noise: 1.0e-4 }
  chain_angle: { noise: 1.0e-2 } # covers the modes that were left out, not only the encoder
controllers:
  main:
    type: mpc
    step: 0.05
    horizon: 40
    weights: { cart_position: 100, payload_position: 400, force: 0.1 }
    rate_weights: { payload_position: 20 }
    soft_weight: 1.0e+6
reference:
  - { at: 0, move: { payload_position: 0.5 } }
limits:
  force: { min: -6, max: 6, safe: 0 }
  cart_position: { max: 0.52, trip: { min: -0.5, max: 1 } }
  chain_angle: { min: -0.15, max: 0.15 }
expect:
  - { signal: payload_position, after: 3.3, within: 0.005, of: 0.5 }
  - { signal: force, within: 6, of: 0 }
  - { signal: cart_position, within: 0.523, of: 0 }
picture:
  x: [-0.6, 1.1]
  y: [-1.35, 0.15]
  shapes:
    - { line: [[-0.5, 0], [1, 0]], style: faint }
    - { circle: [payload_position.reference, -1.2], size: 0.16, style: faint }
    - { curve: [[cart_position, 0], [{ cart_position: 1, chain_angle: 0.6 }, -0.6], [payload_position, -1.2]] }
    - { box: [cart_position, 0], size: [0.2, 0.08] }
    - { circle: [payload_position, -1.2], size: 0.11, style: accent }

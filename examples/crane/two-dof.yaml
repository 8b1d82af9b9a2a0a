# The crane carries its payload half a metre, with flatness-based feedforward and LQR feedback.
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
    type: two-dof
    weights: { cart_position: 400, payload_position: 400, force: 0.05 }
    rate_weights: { payload_position: 20 }
reference:
  - { at: 0, move: { payload_position: 0.5 }, in: 3 }
limits:
  force: { min: -15, max: 15, safe: 0 }
  cart_position: { trip: { min: -0.5, max: 1 } }
expect:
  - { signal: payload_position, after: 3, within: 0.004, of: 0.5 }
picture:
  x: [-0.6, 1.1]
  y: [-1.35, 0.15]
  shapes:
    - { line: [[-0.5, 0], [1, 0]], style: faint }
    - { circle: [payload_position.reference, -1.2], size: 0.16, style: faint }
    - { curve: [[cart_position, 0], [{ cart_position: 1, chain_angle: 0.6 }, -0.6], [payload_position, -1.2]] }
    - { box: [cart_position, 0], size: [0.2, 0.08] }
    - { circle: [payload_position, -1.2], size: 0.11, style: accent }

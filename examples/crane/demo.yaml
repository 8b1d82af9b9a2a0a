# What `romloop demo` runs: the crane carries its payload to and fro until it is stopped.
version: 1
model: model.yaml
rate: 1000
parameters:
  payload: 0.47
plant: { type: crane, payload: 0.47 }
sensors:
  cart_position: { noise: 1.0e-4 }
  chain_angle: { noise: 1.0e-2 }
rigs:
  hil: { type: hil, timeout: 1 } # generous, because a browser starts on the same computer
controllers:
  two-dof:
    type: two-dof
    weights: { cart_position: 400, payload_position: 400, force: 0.05 }
    rate_weights: { payload_position: 20 }
  mpc:
    type: mpc
    shadow: true
    step: 0.05
    horizon: 40
    weights: { cart_position: 100, payload_position: 400, force: 0.1 }
    rate_weights: { payload_position: 20 }
start: two-dof
reference:
  - { at: 0, move: { payload_position: 0.5 }, in: 3 }
  - { at: 4, move: { payload_position: 0 }, in: 3 }
repeat: 8
limits:
  force: { min: -15, max: 15, safe: 0 }
  cart_position: { min: -0.4, max: 0.9, trip: { min: -0.5, max: 1 } }
picture:
  x: [-0.6, 1.1]
  y: [-1.35, 0.15]
  shapes:
    - { line: [[-0.5, 0], [1, 0]], style: faint }
    - { circle: [payload_position.reference, -1.2], size: 0.16, style: faint }
    - { curve: [[cart_position, 0], [{ cart_position: 1, chain_angle: 0.6 }, -0.6], [payload_position, -1.2]] }
    - { box: [cart_position, 0], size: [0.2, 0.08] }
    - { circle: [payload_position, -1.2], size: 0.11, style: accent }

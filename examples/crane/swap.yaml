# Three controllers take turns in the middle of one move: two-dof, then MPC, then a plug-in.
version: 1
model: model.yaml
rate: 1000
duration: 10
parameters:
  payload: 0.47
plant: { type: crane }
sensors:
  cart_position: { noise: 1.0e-4 }
  chain_angle: { noise: 1.0e-2 }
controllers:
  two-dof:
    type: two-dof
    weights: { cart_position: 400, payload_position: 400, force: 0.05 }
    rate_weights: { payload_position: 20 }
  mpc:
    type: mpc
    step: 0.05
    weights: { cart_position: 100, payload_position: 400, force: 0.1 }
    rate_weights: { payload_position: 20 }
    shadow: true # until its turn, what it would do is logged as force.shadow.mpc
  mine:
    module: ../plug-in/anti-sway.ts
    options: { stiffness: 14, damping: 7, sway: 6 }
    fallback: two-dof
schedule:
  - { at: 1.2, swap: mpc }
  - { at: 1.9, swap: mine }
reference:
  - { at: 0, move: { payload_position: 0.5 }, in: 3 }
limits:
  force: { min: -15, max: 15, safe: 0 }
  cart_position: { trip: { min: -0.5, max: 1 } }
expect:
  - { signal: payload_position, after: 8, within: 0.005, of: 0.5 }

# A crane as a lab has it: a velocity drive that lags, an enable bit, switches, and encoders that start anywhere.
version: 1
model: velocity-model.yaml
rate: 1000
duration: 6
parameters:
  payload: 0.47
plant:
  type: crane
  payload: 0.47
  drive: { type: velocity, lag: 0.02 }
  offsets: { cart_position: 1.234, chain_angle: 0.05 } # the runtime is not told these
  enable: enable
  switches:
    home: { signal: cart_position, below: -0.05 }
    limit: { signal: cart_position, above: 0.8 }
sensors:
  cart_position: { noise: 1.0e-4 }
  chain_angle: { noise: 1.0e-2 }
extra:
  enable: { safe: 0 }
  home: {}
  limit: { trip: { max: 0.5, away: { velocity: -1 } } }
rigs:
  lab: { type: serial, port: /tmp/romloop-crane-lab, baud: 1000000, timeout: 0.25 } # `romloop hil` plays its far end
prepare:
  - set: { enable: 1 }
  - { tare: chain_angle, over: 0.3 } # while the chain still hangs straight
  - { hold: { velocity: -0.04 }, until: home, timeout: 5 }
  - zero: { cart_position: -0.05 } # where the switch is
stop:
  - { ramp: { velocity: 0 }, in: 0.1 } # before the enable bit drops
controllers:
  main: { type: two-dof }
  test: # a gentle sweep to fit the model to, with --set start=test
    type: open-loop
    inputs: [{ chirp: { velocity: 0.03 }, from: 0.3, to: 3, for: 6 }]
reference:
  - { at: 0, move: { payload_position: 0.5 }, in: 3 }
limits:
  velocity: { min: -1.5, max: 1.5, safe: 0 }
expect:
  - { signal: payload_position, after: 3, within: 0.006, of: 0.5 }

# One experiment for every kind of link. For a real rig, `romloop hil rigs.yaml --rig NAME` plays the far end.
#   romloop run rigs.yaml
#   romloop run rigs.yaml --rig lab --set rate=500
#   romloop run rigs.yaml --rig plc
#   romloop run rigs.yaml --rig bus --set rate=60
version: 1
model: model.yaml
rate: 100
duration: 6
parameters:
  payload: 0.47
plant: { type: crane, payload: 0.47 }
sensors:
  cart_position: { noise: 1.0e-4 }
  chain_angle: { noise: 1.0e-2 }
rigs:
  lab: { type: serial, port: /tmp/romloop-crane-lab, baud: 500000, timeout: 0.25 } # a board's is /dev/ttyACM0
  plc:
    type: modbus-tcp
    host: 127.0.0.1
    port: 1502
    heartbeat: { holding: 2 }
    signals: &registers
      force: { holding: 0, as: float32 }
      cart_position: { input: 0, as: int32, scale: 5.0e-5 }
      chain_angle: { input: 2, as: float32 }
  bus:
    type: modbus-rtu
    port: /tmp/romloop-crane-bus # an adapter's is /dev/ttyUSB0
    baud: 115200
    watchdog: none
    signals: *registers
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
  - { signal: payload_position, after: 3, within: 0.006, of: 0.5 } # only a simulated plant can tell
  - { signal: payload_position.estimate, after: 3, within: 0.006, of: 0.5 }
  - { signal: cart_position, after: 3, within: 0.006, of: 0.5 }

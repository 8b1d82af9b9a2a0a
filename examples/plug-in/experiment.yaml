# A controller of one's own on the crane. To try it with 100 payloads, on all cores:
#   npx romloop run examples/plug-in/experiment.yaml --sweep plant.payload+parameters.payload=0.1:1:100 --table payloads.csv --junit payloads.xml
version: 1
model: ../crane/model.yaml
rate: 200
duration: 12
parameters:
  payload: 0.47
plant: { type: crane, payload: 0.47 }
sensors:
  cart_position: { noise: 1.0e-4 }
  chain_angle: { noise: 1.0e-2 }
controllers:
  mine:
    module: ./anti-sway.ts
    options: { stiffness: 14, damping: 7, sway: 6 }
reference:
  - { at: 0, move: { payload_position: 0.5 }, in: 3 }
limits:
  force: { min: -15, max: 15, safe: 0 }
  cart_position: { trip: { min: -0.5, max: 1 } }
expect:
  - { signal: payload_position, after: 10, within: 0.005, of: 0.5 }

# The strip's tip moves by 10 mm and stops without ringing. Left alone, it would ring for half a minute.
version: 1
model: model.yaml
rate: 1000
duration: 2
parameters:
  load: 0.05 # what the controller is told
plant: { type: model } # the full model, at that load unless it has one of its own here
sensors:
  tip: { noise: 5.0e-5 }
rigs:
  lab: { type: serial, port: /dev/ttyACM0, baud: 500000 } # `romloop ports` lists yours
controllers:
  main: { type: two-dof }
reference:
  - { at: 0.1, move: { tip: 0.01 }, in: 0.4 }
limits:
  force: { min: -5, max: 5, safe: 0 }
  tip: { trip: { min: -0.05, max: 0.05 } }
expect:
  - { signal: tip, after: 0.7, within: 1.0e-4, of: 0.01 }

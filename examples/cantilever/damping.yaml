# A knock on the tip, which would ring for seconds, dies within a few swings.
version: 1
model: model.yaml
rate: 2000
duration: 1.5
parameters:
  payload: 0.4
controllers:
  main: { type: two-dof }
limits:
  force: { min: -50, max: 50, safe: 0 }
faults:
  - { type: disturbance, signal: force, by: 30, at: 0.1, for: 0.01 }
expect:
  - { signal: tip, after: 0.7, within: 1.0e-5 }

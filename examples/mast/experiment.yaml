# A gust hits the top of the mast, and the controller damps the sway.
version: 1
model: model.yaml
rate: 1000
duration: 2
parameters:
  camera: 1
controllers:
  main: { type: two-dof }
limits:
  force: { min: -50, max: 50, safe: 0 }
faults:
  - { type: disturbance, signal: force, by: 40, at: 0.1, for: 0.05 }
expect:
  - { signal: top, after: 1.5, within: 5.0e-4 }

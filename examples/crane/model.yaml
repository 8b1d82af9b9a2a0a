# A gantry crane with a heavy chain: 101 coordinates, for any payload.
version: 1
name: crane
parameters:
  payload: { min: 0.1, max: 1, unit: kg, scale: log }
inputs:
  - { name: force, unit: N }
outputs:
  - { name: cart_position, unit: m }
  - { name: chain_angle, unit: rad }
  - { name: payload_position, unit: m }
matrices:
  M: [matrices/M0.mtx, { file: matrices/M1.mtx, times: payload }]
  D: [matrices/D0.mtx, { file: matrices/K0.mtx, times: 0.001 }, { file: matrices/K1.mtx, times: 0.001 * payload }]
  K: [matrices/K0.mtx, { file: matrices/K1.mtx, times: payload }]
  B: matrices/B.mtx
  C: matrices/C.mtx
band: [0.05, 5] # Hz
reduce: { method: modal, order: 6 } # the rigid mode and five flexible ones
sample: { points: 9 }
interpolate: { method: spline }

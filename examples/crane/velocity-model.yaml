# The crane of model.yaml behind a servo drive in velocity mode, which lags by 20 ms.
version: 1
name: velocity-crane
parameters:
  payload: { min: 0.1, max: 1, unit: kg, scale: log }
inputs:
  - { name: velocity, unit: m/s, kind: velocity, filter: { num: [1], den: [0.02, 1] } }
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
reduce: { method: modal, order: 6 } # the cart, and five modes of the chain below it
sample: { points: 9 }
interpolate: { method: spline }

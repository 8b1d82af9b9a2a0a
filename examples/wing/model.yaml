# A wing whose flutter speed depends on its fuel. write-matrices.js makes the matrix files.
#   romloop sweep model.yaml --over speed --at fuel=100
version: 1
name: wing
parameters:
  fuel: { min: 0, max: 200, unit: kg }
  speed: { min: 20, max: 260, unit: m/s }
inputs:
  - { name: tip_force, unit: N, row: 46 }
outputs:
  - { name: tip_deflection, unit: m, row: 46 }
  - { name: tip_twist, unit: rad, row: 48 }
matrices:
  M: [matrices/M.mtx, { file: matrices/Mfuel.mtx, times: fuel }]
  D: [{ file: matrices/K.mtx, times: 2e-4 }, { file: matrices/Dair.mtx, times: speed }]
  K: [matrices/K.mtx, { file: matrices/Kair.mtx, times: speed^2 }]
band: [0.5, 20] # Hz
reduce: { method: global-krylov, order: 8, sides: 1 }

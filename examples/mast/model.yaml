# A mast in two parts, with a camera at its top. write-exports.js makes the matrices and the mesh.
version: 1
name: mast
parameters:
  camera: { min: 0, max: 2, unit: kg }
parts:
  lower: { K: lower_STIF1.mtx, M: lower_MASS1.mtx }
  upper: { K: upper_STIF1.mtx, M: upper_MASS1.mtx }
masses:
  - { node: 13, times: camera }
damping: { modal: 0.01 }
inputs:
  - { name: force, unit: N, node: 13, direction: x }
outputs:
  - { name: top, unit: m, node: 13, direction: x }
band: [0.5, 100] # Hz
reduce: { method: kron-modal, order: 4 }

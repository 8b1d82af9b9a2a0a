# A solid cantilever from CalculiX, with a payload at its tip. To export its matrices, in this folder:
#   node write-mesh.js && ccx cantilever
version: 1
name: cantilever
parameters:
  payload: { min: 0, max: 1, unit: kg }
matrices:
  K: cantilever.sti # cantilever.dof, beside it, tells the node of each row
  M: cantilever.mas
masses:
  - { node: [11, 13], times: payload }
damping: { modal: 0.005 }
inputs:
  - { name: force, unit: N, node: [11, 13], direction: z }
outputs:
  - { name: tip, unit: m, node: [11, 13], direction: z }
band: [2, 500] # Hz

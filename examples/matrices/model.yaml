# A clamped steel strip with a load at its tip. Put your own matrices in place of these, and name your own signals.
version: 1
name: strip
parameters:
  load: { min: 0, max: 0.1, unit: kg }
matrices: # M q'' + D q' + K q = B u, y = C q
  M: [M.mtx, { file: M_load.mtx, times: load }]
  K: K.mtx
damping: { rayleigh: [0.3, 2.0e-5] } # or a matrix D
inputs: # a row of the matrices, from 1; or a matrix B
  - { name: force, unit: N, row: 39 }
outputs: # likewise; or a matrix C
  - { name: tip, unit: m, row: 39 }
band: [0.5, 150] # Hz, where the small model has to be right

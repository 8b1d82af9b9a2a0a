# The Temperature Control Lab. The states are the heaters' and the sensors' temperatures above the room's.
version: 1
name: tclab
parameters: # the heaters' power, which the driver sets on the board
  P1: { min: 50, max: 255 }
  P2: { min: 50, max: 255 }
inputs:
  - { name: Q1, unit: "%" }
  - { name: Q2, unit: "%" }
outputs:
  - { name: T1, unit: °C, about: 21 }
  - { name: T2, unit: °C, about: 21 }
matrices:
  A:
    - { values: [[-1, 0, 0, 0], [0, -1, 0, 0], [0, 0, 0, 0], [0, 0, 0, 0]], times: 1 / 20 } # heater to room
    - { values: [[-1, 1, 0, 0], [1, -1, 0, 0], [0, 0, 0, 0], [0, 0, 0, 0]], times: 1 / 100 } # heater to heater
    - { values: [[0, 0, 0, 0], [0, 0, 0, 0], [1, 0, -1, 0], [0, 1, 0, -1]], times: 1 / 140 } # heater to sensor
  B:
    - { values: [[1, 0], [0, 0], [0, 0], [0, 0]], times: P1 / 5720 }
    - { values: [[0, 0], [0, 1], [0, 0], [0, 0]], times: P2 / 5720 }
  C: { values: [[0, 0, 1, 0], [0, 0, 0, 1]] }
band: [0.0001, 0.1] # Hz

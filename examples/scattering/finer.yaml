# The obstacle of model.yaml on another mesh, to make data with.
version: 1
name: finer
parameters:
  a: { min: 0.2, max: 0.26, unit: m }
  b: { min: 0.16, max: 0.22, unit: m }
module: finer.mjs
depends: [solver.mjs]
band: [600, 1200]
table: { points: 16 }
inputs: [wave]
outputs:
  [
    far_0,
    far_10,
    far_20,
    far_30,
    far_40,
    far_50,
    far_60,
    far_70,
    far_80,
    far_90,
    far_100,
    far_110,
    far_120,
    far_130,
    far_140,
    far_150,
    far_160,
    far_170,
    far_180,
    far_190,
    far_200,
    far_210,
    far_220,
    far_230,
    far_240,
    far_250,
    far_260,
    far_270,
    far_280,
    far_290,
    far_300,
    far_310,
    far_320,
    far_330,
    far_340,
    far_350,
  ]

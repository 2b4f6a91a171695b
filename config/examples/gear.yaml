# Torsion of a bar whose section is a spur gear with twelve teeth. Prandtl's stress function solves
# −Δu = 2 with u = 0 on the outline, and the torsion constant is twice the column `integral`.
# There is no exact solution, so the errors are estimated against the finest mesh. The inner
# corners between the teeth keep the orders below those of a smooth problem.
#
#     fdlib run config/examples/gear.yaml

problems:
  gear:
    geometry: {file: shapes/gear.geojson}
    f: 2
    g: 0
    probes: {axis: [0, 0], tooth: [1, 0]}

studies:
  gear:
    problem: gear
    variant: subcell
    h: [0.08, 0.04, 0.02, 0.01, 0.005]

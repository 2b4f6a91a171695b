# Steady conduction round a heated NACA 2412 profile in a cold channel, at several angles of attack.
# u is 1 on the profile and 0 on the walls. The column `flux_1` is the heat that the profile gives
# off, and `flux_0` is its opposite.
#
#     fdlib run config/examples/naca.yaml

problems:
  naca:
    parameters: {attack: 10}
    geometry:
      polygon: [[-0.5, -0.5], [1.5, -0.5], [1.5, 0.5], [-0.5, 0.5]]
      holes:
        - {file: shapes/naca2412.dat, rotate: -attack, about: [0.25, 0]}
    g: [0, 1]
    probes: {wake: [1.2, 0]}

studies:
  naca:
    problem: naca
    variant: subcell
    h: [0.04, 0.02, 0.01]
    attack: [0, 5, 10, 15, 20]
    show: {attack: 10}

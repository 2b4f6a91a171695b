# The four variants side by side on ordinary data, for which λ ≠ 0: u = sin(2x)·exp(y) in a disc, on
# grids from 16 × 16 to 256 × 256. `subcell` is of order 2 in L², and the others of order 1.
#
#     fdlib run config/examples/variants.yaml

problems:
  smooth:
    geometry: {circle: {center: [0.1, 0], radius: 0.5}}
    box: [-1, -1, 1, 1]
    exact: sin(2*x)*exp(y)

studies:
  variants:
    problem: smooth
    variant: [uniform, plain, bubbles, subcell]
    h: [1/8, 1/16, 1/32, 1/64, 1/128]
    show: {h: 1/16, variant: bubbles}

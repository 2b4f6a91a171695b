# What grading buys when λ ≠ 0. With f = 4 in a disc of radius 1/2 and f = 0 outside, λ = 1 and the
# extended solution has a kink on the circle, which limits the order of `bubbles`. Cells that are
# `grading` times smaller along the circle divide the L² error by about that factor. The order in
# h stays 1, but the same number of unknowns goes further: see the figure errors_vs_unknowns.
#
#     fdlib run config/examples/grading.yaml

problems:
  kink:
    geometry: {circle: {center: [0.1, 0], radius: 0.5}}
    box: [-1, -1, 1, 1]
    f: 4
    extension: zero
    exact: max(0.25 - (x - 0.1)^2 - y^2, 0)
    exact_multiplier: 1

studies:
  grading:
    problem: kink
    mesh: gmsh
    h: [0.2, 0.1, 0.05, 0.025]
    grading: [1, 4, 16]
    show: {h: 0.2, grading: 4}

# The numerical section of the paper. README.md in this folder explains every key.
problems:
  disc:
    geometry:
      circle: {center: [0.1, 0], radius: 0.5}
    box: [-1, -1, 1, 1]
    definitions:
      r: hypot(x - 0.1, y)
      w(t): t^2 if t > 0 else 0
      cutoff: w(3/4 - r) / (w(r - 1/4) + w(3/4 - r))
    # This holds on the whole box, so the multiplier vanishes.
    exact: cutoff * (0.5^3 - r^3) / 9
    exact_multiplier: 0

studies:
  convergence:
    problem: disc
    mesh: gmsh
    h: [0.2, 0.1, 0.0316, 0.02]
    a: [0.25, 0.1, 0.025, 0.0025]
    measures: [errors]
    show: {h: 0.1, a: 0.1}
    show_multiplier: {h: 0.0316}

  stability:
    problem: disc
    mesh: gmsh
    h: [0.2, 0.1, 0.0316, 0.02]
    a: [0.3, 0.25, 0.2, 0.15, 0.1, 0.05, 0.025, 0.01, 0.005, 0.0025]
    variant: [bubbles, plain, uniform]
    measures: [errors, condition, inf_sup]
    show: {h: 0.2, a: 0.1}

# The figures.


rule plot_curves:
    """Draw a study's measures against what it sweeps."""
    input:
        unpack(inputs("plot_curves")),
    output:
        stored="results/_steps/plot_curves/{name}/figures.npz",
    log:
        "results/_steps/plot_curves/{name}/log.txt",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        spec=spec("plot_curves"),
        code=code("plot_curves"),
    script:
        "../scripts/plot_curves.py"


rule plot_solution:
    """Draw one solution."""
    input:
        unpack(inputs("plot_solution")),
    output:
        stored="results/_steps/plot_solution/{name}/figures.npz",
    log:
        "results/_steps/plot_solution/{name}/log.txt",
    group:
        batch("plot_solution")
    conda:
        ENVIRONMENT
    threads: cores("plot_solution")
    resources:
        mem_mb=memory("plot_solution"),
        runtime=minutes("plot_solution"),
    params:
        spec=spec("plot_solution"),
        code=code("plot_solution"),
    script:
        "../scripts/plot_solution.py"


rule plot_boundary:
    """Draw one boundary mesh."""
    input:
        unpack(inputs("plot_boundary")),
    output:
        stored="results/_steps/plot_boundary/{name}/figures.npz",
    log:
        "results/_steps/plot_boundary/{name}/log.txt",
    group:
        batch("plot_boundary")
    conda:
        ENVIRONMENT
    threads: cores("plot_boundary")
    resources:
        mem_mb=memory("plot_boundary"),
        runtime=minutes("plot_boundary"),
    params:
        spec=spec("plot_boundary"),
        code=code("plot_boundary"),
    script:
        "../scripts/plot_boundary.py"


rule plot_multiplier:
    """Draw the multiplier along the boundary."""
    input:
        unpack(inputs("plot_multiplier")),
    output:
        stored="results/_steps/plot_multiplier/{name}/figures.npz",
    log:
        "results/_steps/plot_multiplier/{name}/log.txt",
    group:
        batch("plot_multiplier")
    conda:
        ENVIRONMENT
    threads: cores("plot_multiplier")
    resources:
        mem_mb=memory("plot_multiplier"),
        runtime=minutes("plot_multiplier"),
    params:
        spec=spec("plot_multiplier"),
        code=code("plot_multiplier"),
    script:
        "../scripts/plot_multiplier.py"

# The numerical steps. Studies share them, and so can working folders, through --cache.


rule mesh:
    """Make or read a background mesh."""
    input:
        unpack(inputs("mesh")),
    output:
        stored="results/_steps/mesh/{name}/mesh.npz",
        viewable="results/_steps/mesh/{name}/mesh.vtu",
    log:
        "results/_steps/mesh/{name}/log.txt",
    cache: CACHED
    group:
        batch("mesh")
    conda:
        ENVIRONMENT
    threads: cores("mesh")
    resources:
        mem_mb=memory("mesh"),
        runtime=minutes("mesh"),
    params:
        spec=spec("mesh"),
        code=code("mesh"),
    script:
        "../scripts/mesh.py"


rule boundary:
    """Cut a mesh along the boundary."""
    input:
        unpack(inputs("boundary")),
    output:
        stored="results/_steps/boundary/{name}/boundary.npz",
    log:
        "results/_steps/boundary/{name}/log.txt",
    cache: CACHED
    group:
        batch("boundary")
    conda:
        ENVIRONMENT
    threads: cores("boundary")
    resources:
        mem_mb=memory("boundary"),
        runtime=minutes("boundary"),
    params:
        spec=spec("boundary"),
        code=code("boundary"),
    script:
        "../scripts/boundary.py"


rule solve:
    """Solve a problem on one mesh, for each value of a."""
    input:
        unpack(inputs("solve")),
    output:
        stored="results/_steps/solve/{name}/solution.npz",
        viewable="results/_steps/solve/{name}/solution.vtu",
    log:
        "results/_steps/solve/{name}/log.txt",
    cache: CACHED
    group:
        batch("solve")
    conda:
        ENVIRONMENT
    threads: cores("solve")
    resources:
        mem_mb=memory("solve"),
        runtime=minutes("solve"),
    params:
        spec=spec("solve"),
        code=code("solve"),
    script:
        "../scripts/solve.py"


rule evaluate:
    """Measure the solutions of one solve."""
    input:
        unpack(inputs("evaluate")),
    output:
        stored="results/_steps/evaluate/{name}/measures.npz",
    log:
        "results/_steps/evaluate/{name}/log.txt",
    cache: CACHED
    group:
        batch("evaluate")
    conda:
        ENVIRONMENT
    threads: cores("evaluate")
    resources:
        mem_mb=memory("evaluate"),
        runtime=minutes("evaluate"),
    params:
        spec=spec("evaluate"),
        code=code("evaluate"),
    script:
        "../scripts/evaluate.py"


rule estimate:
    """Estimate errors against the finest mesh."""
    input:
        unpack(inputs("estimate")),
    output:
        stored="results/_steps/estimate/{name}/estimates.npz",
    log:
        "results/_steps/estimate/{name}/log.txt",
    cache: CACHED
    group:
        batch("estimate")
    conda:
        ENVIRONMENT
    threads: cores("estimate")
    resources:
        mem_mb=memory("estimate"),
        runtime=minutes("estimate"),
    params:
        spec=spec("estimate"),
        code=code("estimate"),
    script:
        "../scripts/estimate.py"

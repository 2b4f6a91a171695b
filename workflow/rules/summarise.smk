# What lands in a study's own folder. These jobs are too short to be worth a queue.


rule table:
    """Join a study's measures, and fit the rates."""
    input:
        unpack(inputs("table")),
    output:
        rows="results/_steps/table/{name}/rows.npz",
        page=reported("results/{name}/tables.html", "Rates and cases", "page"),
        table=reported("results/{name}/table.csv", "table.csv", "table"),
        rates=reported("results/{name}/rates.csv", "rates.csv", "rates"),
        config=reported("results/{name}/config.yaml", "config.yaml", "config"),
        versions=reported("results/{name}/versions.json", "versions.json", "versions"),
    log:
        "results/_steps/table/{name}/log.txt",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        spec=spec("table"),
        code=code("table"),
    script:
        "../scripts/table.py"


rule figures:
    """Gather a study's figures."""
    input:
        unpack(inputs("figures")),
    output:
        folder=report(
            directory("results/{name}/figures"),
            patterns=["{figure}.png"],
            caption="../report/figure.rst",
            category="{name}",
            subcategory="Figures",
            labels={"figure": "{figure}"},
        ),
    log:
        "results/_steps/figures/{name}/log.txt",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        spec=spec("figures"),
        code=code("figures"),
        captions=lambda wildcards, output: ReportCaptions(output.folder),
    script:
        "../scripts/figures.py"

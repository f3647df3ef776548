"""The parameters and results ("=") of single functions whose docstrings do not list them."""

OWN: dict[str, dict[str, str]] = {
    "asymptotic_growth_rate": {
        "=": "A growth rate for each model.",
    },
    "life_table": {
        "columns": 'The names of the columns wanted, such as "lx" and "mx".',
        "closed": "Whether all die in the last row.",
        "=": "The columns, along `age`.",
    },
    "project": {
        "start": "The population at step 0: numbers by stage, or a stage's name or position for"
        " one individual. None starts from each stage in turn.",
        "total": "Sum over the stages.",
        "=": "The numbers by `step` and stage.",
    },
    "projection_bounds": {
        "=": "`lower` and `upper`, by `step`.",
    },
    "stochastic_growth_rate": {
        "=": "`log_growth_rate`, `standard_error`, `approximation` and `mean_matrix_growth_rate`.",
    },
    "stochastic_sensitivity": {
        "=": "The sensitivities and elasticities of each cell, with their standard errors.",
    },
}

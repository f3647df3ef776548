"""The parameters and results ("=") of single functions whose docstrings do not list them."""

OWN: dict[str, dict[str, str]] = {
    "RandomModel": {
        "mean": "The mean of each rate, by name or position; or, without `build`, one model.",
        "sd": "The standard deviation of the rates: one for all, or laid out like `mean`.",
        "distribution": '"beta", "lognormal" or "normal": one for all, or laid out like `mean`.',
        "build": "A function of the rates that gives A, or a dict of U and F.",
        "minimum": "The limits of the rates: one for all, or laid out like `mean`.",
        "maximum": "The limits of the rates: one for all, or laid out like `mean`.",
        "correlation": "Between the rates' normal scores in one step: a number or a matrix.",
        "serial_correlation": "The same between rate i and rate j a step earlier.",
        "stages": "The names of the stages, in order.",
    },
    "RandomModel.quantile": {
        "probability": "One share, or a list of them.",
        "=": "A DataArray along `rate`.",
    },
    "RandomModel.sample": {
        "steps": "How long the history is.",
        "=": "A Dataset along `time`.",
    },
    "asymptotic_growth_rate": {
        "=": "A growth rate for each model.",
    },
    "life_table": {
        "columns": 'The names of the columns wanted, such as "lx" and "mx".',
        "closed": "Whether all die in the last row.",
        "=": "The columns, along `age`.",
    },
    "ltre": {
        "models": "The models to compare, all with the same stages.",
        "design": '"fixed", "random" or "regression".',
        "method": 'The "classical" approximation by sensitivities, or the "exact" decomposition.',
        "by": "The metadata columns that are the factors or covariates, or a value for each "
        "model by name.",
        "reference": "What a fixed design compares with: a model, its position, or a level of "
        "`by`. By default the mean matrix.",
        "baseline": 'Where the sensitivities are taken: at the "midpoint" of the two matrices, '
        'or at the "reference".',
        "order": "In the exact method, the most cells in one interaction.",
        "ddof": "What is taken from the number of models to divide a variance by: 0 or 1.",
        "dim": "The dimensions along which models are compared. By default all.",
        "=": "The `effect` on λ, each cell's `contribution`, their sum `explained`, and what "
        "the design adds.",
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
    "read_r": {
        "kind": 'The R function that made a bare matrix or vector, such as "LTRE".',
        "=": "The object, or a dict of several by name.",
    },
    "simulate": {
        "models": "The environments: a list of matrices or models, or a Stack. Or a `RandomModel`.",
        "initial": "The numbers in each stage, or one abundance at the stable stage.",
        "steps": "How many steps each run takes. By default 50, or as many as `sequence` has.",
        "runs": "How many futures to simulate.",
        "threshold": "The abundance below which a population counts as extinct, or several.",
        "stages": "The stages that count towards abundance. By default all.",
        "stage_weights": "Instead of `stages`, how much an individual of each stage counts.",
        "first": "The environment of the first step, by position or label.",
        "demographic": "Follow whole individuals, with the luck of each.",
        "birth_variance": "With `demographic`, the variance of one parent's offspring. By "
        "default Poisson's.",
        "catastrophes": "Pairs of a probability per step and the share that survives.",
        "capacity": "The ceiling, or the equilibrium of the density dependence.",
        "density": 'The form of density dependence: "ceiling", "ricker" or "beverton_holt".',
        "crowded": 'What crowding lowers: "all" rates, "reproduction" or "survival".',
        "harvest": "The numbers by stage that are taken, or added, in each step. Or a table "
        "with a row for each step.",
        "stocking": "The numbers by stage that are taken, or added, in each step. Or a table "
        "with a row for each step.",
        "harvest_rate": "The share of each stage that is taken in each step. Or a table with a "
        "row for each step.",
        "quantiles": "Which quantiles of abundance to report.",
        "trajectories": "How many single runs to keep.",
        "=": "`quasi_extinction` and abundance by `time`, the `decline` and `explosion` curves,"
        " and more.",
    },
    "stochastic_growth_rate": {
        "=": "`log_growth_rate`, `standard_error`, `approximation` and `mean_matrix_growth_rate`.",
    },
    "stochastic_sensitivity": {
        "=": "The sensitivities and elasticities of each cell, with their standard errors.",
    },
    "summary": {
        "add": "The names of further statistics, each with one number for each model.",
        "start": 'Where a life starts: a stage\'s name or position, "first_active", "offspring",'
        " or weights by stage. By default the first stage.",
        "metadata": "The names of metadata columns to carry.",
        "=": "A table with a row for each model.",
    },
}

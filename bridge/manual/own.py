"""The parameters and results ("=") of single functions whose docstrings do not list them."""

OWN: dict[str, dict[str, str]] = {
    "Census": {
        "table": "The census, as a DataFrame.",
        "stage": "The column of the stage or size. In a wide table a column for each census, or"
        ' a pattern such as "stage*".',
        "fate": "The column of the next stage or size, in a table with a row per step.",
        "alive": "The column of 1 for the living and 0 for the dead, or in a wide table one for"
        " each census.",
        "individual": "The column, or columns, that tell individuals apart.",
        "time": "The column of the year or number of the census.",
        "site": "The columns of places that are visited separately and number their own "
        "individuals.",
        "by": 'The columns that divide the table into models. In a wide table, "time" is the '
        "census.",
        "count": "The column that says how many individuals a row stands for.",
        "stages": "The stages in order, or a description of them.",
        "dead": "The code, or codes, for death.",
        "breaks": 'The boundaries that turn sizes into classes, or "octaves".',
        "unseen": 'What became of the living that have no next record: "omit" them, or count '
        'them as "dead".',
        "dormant": "The name of a stage for those that go unseen and are then seen alive.",
        "offspring": "For each stage of offspring, the column that counts them for each parent.",
        "clones": "The same for clonal offspring.",
        "recruits": "The stages whose newcomers are offspring of unknown parents, or their "
        "numbers by stage.",
        "parents": "The stages that share the recruits.",
        "effort": "The column in proportion to which the recruits are shared.",
        "known": "Rates from elsewhere: by stage of origin and then by fate, or as a list or "
        "table of rules.",
        "history": 'Make stages of the last two stages, in the form of "ehrlen" or "devries", '
        'or as "raw" or "filled".',
        "previous": "In a table of steps, the column of the stage before, for `history`.",
        "age": "The column of ages, in steps, or the age of newcomers.",
        "ages": "The first age, which offspring have, and the last, which holds all older ones.",
        "empty": 'The rates of a stage, pair or age that no one was followed from: "unknown", '
        '"filled" or "zero".',
    },
    "Census.bootstrap": {
        "by_stage": "Whether each stage keeps its number of steps.",
        "=": "A Dataset of models along `replicate`.",
        "whole_individuals": "Draw individuals with all their steps, instead of single steps.",
    },
    "Census.model": {
        "=": "A Dataset.",
    },
    "Census.stack": {
        "=": "A Stack.",
    },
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
    "Rate.predict": {
        "table": "A DataFrame with the columns that the rate depends on.",
        "values": "The same by name, as in `size=[1, 4]`.",
        "=": "The mean for each row or value.",
    },
    "Stack": {
        "metadata": "A table with a row for each model, or a dict of its columns.",
    },
    "Stack.assign": {
        "values": "The new columns, by name.",
        "=": "A new Stack.",
    },
    "Stack.by_size": {
        "=": "A dict from the number of stages to a Dataset.",
    },
    "Stack.head": {
        "n": "How many.",
        "=": "A Stack.",
    },
    "Stack.label": {
        "column": "The metadata column, or columns, whose values become the labels.",
        "=": "A new Stack.",
    },
    "Stack.query": {
        "expression": "A condition on the metadata, such as \"Kingdom == 'Plantae' and stages > "
        '3".',
        "=": "A Stack.",
    },
    "Stack.sel": {
        "model": "A label, or a list of labels.",
        "=": "One model, or a Stack.",
    },
    "Stack.to_xarray": {
        "=": "A Dataset.",
    },
    "add_prior": {
        "prior": "The model by which the extra individuals behave.",
        "possible": "Without `prior`: a matrix that marks the transitions that the life cycle "
        "allows.",
        "weight": "How many individuals the prior is worth: one number, or one for each stage.",
        "=": "The models, with their new sample sizes.",
    },
    "age_at_maturity": {
        "=": "A time for each model.",
    },
    "age_in_stage": {
        "=": "An age for each stage.",
    },
    "age_in_stage_variance": {
        "=": "A variance for each stage.",
    },
    "ageing_curves": {
        "=": "`age`, `survivorship`, `mortality` and `fertility`, along `adult_age`.",
    },
    "ageing_pace": {
        "=": "An age for each model.",
    },
    "ageing_shape": {
        "=": "A ratio for each model.",
    },
    "asymptotic_growth_rate": {
        "=": "A growth rate for each model.",
    },
    "bind": {
        "stacks": "A list of Stacks.",
        "=": "One Stack.",
    },
    "block_form": {
        "=": "`matrix`, `order` and `component`.",
    },
    "build_database": {
        "metadata": "A table with a row for each model, or a dict of its columns.",
        "stage_classes": 'For each model, "propagule", "active" or "dormant" for each stage.',
        "version": 'The version of the database, such as "1.0".',
        "=": "A Stack.",
    },
    "change_rates": {
        "factor": "What the cells are multiplied by: one number, or one for each model.",
        "total": "Instead of `factor`, their new sum in each stage of origin.",
        "=": "The changed models.",
    },
    "citations": {
        "=": "A table with a row for each study.",
    },
    "classify_zeros": {
        "possible": "A matrix that marks the transitions that the life cycle allows.",
        "=": "`structural`, `sampling` and `upper_limit`, for each cell.",
    },
    "collapse": {
        "groups": "The stages of each new stage: a list of lists, or lists by new name.",
        "weights": 'How the columns of a group are averaged: by the "stable" stage, or by '
        "numbers for each stage.",
        "=": "The smaller models.",
    },
    "collapse_leslie": {
        "classes": "How many age classes the new models have.",
        "=": "The smaller models.",
    },
    "collapse_models": {
        "=": "A Stack with a model for each group.",
    },
    "compare_databases": {
        "first": "The two databases, as Stacks.",
        "second": "The two databases, as Stacks.",
        "=": "A table with a row each for species, studies and models.",
    },
    "components": {
        "=": "A number for each stage.",
    },
    "convergence_time": {
        "method": 'By "projection" from `start`, or from the "damping" ratio.',
        "accuracy": "How small the transient must have become, as a share.",
        "=": "A time for each model.",
    },
    "count_extinction_risk": {
        "counts": "The size of the population at each census.",
        "threshold": "The size at which it counts as extinct.",
        "times": "The time of each census, such as its year.",
        "initial": "The size now. By default the last count.",
        "steps": "How many units of time to look ahead.",
        "mean": "μ and σ² of log growth per unit of time, if they are known from elsewhere.",
        "variance": "μ and σ² of log growth per unit of time, if they are known from elsewhere.",
        "=": "`quasi_extinction` by `time`, `ever`, `mean` and `variance`, each with its limits.",
    },
    "criterion": {
        "test": "The name of a rule or flag, a condition on one column, a function of a Stack, "
        "or a mask.",
        "name": "What the table of `select` calls it.",
        "=": "A criterion.",
    },
    "crosscheck": {
        "models": "Anything that a statistic takes, or the path of a file.",
        "against": "Results saved from R, to be checked instead of running R.",
        "statistics": 'Some names, or "main" or "all".',
        "packages": "The R packages to compare with. By default all.",
        "route": 'How R is run: through "rpy2", through "rscript", or by whichever works ("auto").',
        "timeout": "The seconds allowed for each value.",
        "progress": "Whether to print progress to standard error.",
        "=": "A report, with `ok`, `counts` and `values`.",
    },
    "damping_ratio": {
        "=": "A ratio for each model.",
    },
    "demetrius_entropy": {
        "method": 'Take the births of the "stable" population, or of a "cohort".',
        "=": "An entropy for each model.",
    },
    "distance_from_stable": {
        "method": 'The measure: "keyfitz", "cohen" or "projection".',
        "=": "A distance for each model.",
    },
    "eigenvalue_sensitivity": {
        "mode": "Which eigenvalue, by its position in `eigenvalues`. By default the second.",
        "proportional": "Give the elasticity instead.",
        "=": "A complex number for each cell.",
    },
    "eigenvalues": {
        "=": "A complex number for each `mode`.",
    },
    "elasticity": {
        "=": "An elasticity for each cell, or for each type of transition or vital rate.",
    },
    "elasticity_growth": {
        "=": "An elasticity for each model.",
    },
    "elasticity_reproduction": {
        "=": "An elasticity for each model.",
    },
    "elasticity_stasis": {
        "=": "An elasticity for each model.",
    },
    "elementwise": {
        "dim": 'The dimensions to summarize over, such as "year". By default all.',
        "=": "One model.",
    },
    "entropy_rate": {
        "base": "The base of the logarithm: 2 for bits, e for nats.",
        "=": "An entropy for each model.",
    },
    "environmental_variance": {
        "events": "In each year, how many survived or grew, or how many offspring were born.",
        "individuals": "In each year, how many were followed.",
        "by": "Which rate each row is of, if there are several.",
        "method": '"kendall", "akcakaya" or "akcakaya_unweighted".',
        "rate": 'Whether the rate is a "probability" or a "fecundity".',
        "=": "A table with a row for each rate.",
    },
    "euler_lotka": {
        "=": "`intrinsic_rate`, `growth_rate`, `net_reproductive_rate` and three lengths of a "
        "generation.",
    },
    "example": {
        "name": "Which model. By default all five.",
        "=": "One model, or a Stack.",
    },
    "fetch": {
        "database": '"compadre" or "comadre".',
        "version": 'The release, such as "6.23.5.0". By default the latest.',
        "cache": "The folder in which releases are kept.",
        "base_url": "Where they are downloaded from.",
        "quiet": "Whether to print nothing.",
        "=": "A Stack.",
    },
    "find_species": {
        "names": "One species' name, or a list.",
        "=": "A table with a row for each name.",
    },
    "fisher_reproductive_value": {
        "=": "A value for each age.",
    },
    "flags": {
        "checks": "The names of some checks. By default all.",
        "=": "A table with a row for each model and a column for each check.",
    },
    "from_counts": {
        "fates": "In row i and column j, how many went from stage j to stage i.",
        "deaths": "How many of each stage died.",
        "offspring": "In row i and column j, how many offspring, or clones, in stage i came "
        "from stage j.",
        "clones": "In row i and column j, how many offspring, or clones, in stage i came from "
        "stage j.",
        "parents": "How many of each stage had their offspring counted.",
        "=": "A model, with its sample sizes.",
    },
    "from_life_table": {
        "survivorship": "The column lx, or the whole life table.",
        "births": "The column mx.",
        "census": 'Whether the population is counted just before ("pre") or after ("post") '
        'breeding, or births go on all the time ("flow").',
        "final_survival": "The survival per step from the last age on. By default life ends there.",
        "=": "A model.",
    },
    "from_r": {
        "value": "An rpy2 object.",
        "kind": 'The R function that made a bare matrix or vector, such as "LTRE".',
        "=": "A Stack, a table, an array or a dict, as from `read_r`.",
    },
    "from_time_series": {
        "counts": "A table with a row for each census and a column for each stage.",
        "transitions": "A matrix that marks the cells of U that may be positive.",
        "reproduction": "A matrix that marks the cells of F that may be positive.",
        "constraints": "A matrix C and a vector b, for C p ≤ b.",
        "=": "A model.",
    },
    "fundamental_matrix": {
        "measure": 'The "mean" time, its "variance", or its coefficient of variation ("cv").',
        "=": "For each cell, the time in `to_stage` of one that is now in `from_stage`.",
    },
    "generation_time": {
        "method": 'The definition: "R0", "age_difference" or "cohort". Only the last uses `start`.',
        "=": "A time for each model.",
    },
    "group_ids": {
        "=": "A number for each model.",
    },
    "group_models": {
        "=": "A dict of Stacks.",
    },
    "growth_rate": {
        "=": "λ of each model.",
    },
    "inertia": {
        "=": "A relative size for each model.",
    },
    "interval": {
        "values": "A statistic of replicates, such as `growth_rate(resample(model))`.",
        "=": 'The same along `bound`: "lower", "median" and "upper".',
    },
    "inverse_transfer_function": {
        "target": "The growth rate to reach, or a list of them.",
        "=": "The change δ for each target.",
    },
    "is_ergodic": {
        "=": "True or false for each model.",
    },
    "is_irreducible": {
        "=": "True or false for each model.",
    },
    "is_leslie": {
        "require_fecundity": "Whether the first row must have an entry.",
        "=": "True or false for each model.",
    },
    "is_primitive": {
        "=": "True or false for each model.",
    },
    "keyfitz_entropy": {
        "=": "An entropy for each model.",
    },
    "kreiss_bound": {
        "bound": 'The "upper" or the "lower" bound.',
        "theta": "θ, above which r is sought.",
        "report": 'Give the relative "size", or the "r" at which it is attained.',
        "=": "A number for each model.",
    },
    "lefkovitch_model": {
        "survival": "The survival per step in each stage.",
        "births": "The offspring per step of an individual in each stage.",
        "durations": "The steps spent in each stage. The last may be infinite.",
        "method": 'How the share that moves on is found: "stable", "stationary" or "geometric".',
        "=": "A model.",
    },
    "leslie_model": {
        "survival": "The survival from each age to the next, from age 0.",
        "births": "The offspring of an individual on reaching each age, from age 0.",
        "=": "A model.",
    },
    "life_expectancy": {
        "=": "A time for each model.",
    },
    "life_expectancy_variance": {
        "=": "A variance for each model.",
    },
    "life_table": {
        "columns": 'The names of the columns wanted, such as "lx" and "mx".',
        "closed": "Whether all die in the last row.",
        "=": "The columns, along `age`.",
    },
    "life_table_elasticity": {
        "method": 'Add up the ages as a "sum", or by the "trapezoid" rule.',
        "=": "A number for each model.",
    },
    "lifetime_reproduction": {
        "=": "A number of offspring for each model.",
    },
    "lifetime_reproduction_variance": {
        "offspring": 'How the offspring of one step vary: "poisson", "bernoulli" (one or none) '
        'or "fixed".',
        "=": "A variance for each model.",
    },
    "longevity": {
        "threshold": "The share of the cohort that is still alive at that age.",
        "=": "An age for each model.",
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
    "maturity_distribution": {
        "stages": "The mature stages. By default those that reproduce.",
        "=": "A share for each stage.",
    },
    "maturity_probability": {
        "=": "A probability for each model.",
    },
    "maximal_amplification": {
        "=": "A number for each model, as `report` says.",
    },
    "maximal_attenuation": {
        "=": "A number for each model, as `report` says.",
    },
    "missing_transitions": {
        "=": "True or false for each cell.",
    },
    "model": {
        "A": "The whole projection matrix. Individuals go from its columns to its rows.",
        "U": "Survival and growth.",
        "F": "Sexual reproduction.",
        "C": "Clonal reproduction.",
        "stages": "The names of the stages, in order.",
        "=": "A model: a Dataset of the matrices.",
    },
    "name_stages": {
        "names": "A name for each stage.",
        "prefix": "Without `names`, what comes before each stage's number.",
        "=": "The models, with the new names.",
    },
    "net_reproductive_rate": {
        "method": 'Growth per "generation", or the offspring born into `start` in a life from '
        '"start".',
        "=": "R0 of each model.",
    },
    "oscillation_period": {
        "=": "A time for each model.",
    },
    "parameter_sensitivity": {
        "build": "A function of the parameters that gives a matrix or a model.",
        "parameters": "Their values, by name.",
        "of": "The statistic that responds. By default λ.",
        "=": "A table with a row for each parameter.",
    },
    "period": {
        "=": "A number of steps for each model.",
    },
    "periodic_growth": {
        "models": "The matrices of the seasons, in the order in which they act.",
        "=": "`growth_rate`, and by `season`: `A`, `stable_stage`, `reproductive_value`, "
        "`sensitivity` and `elasticity`.",
    },
    "population_momentum": {
        "=": "A factor for each model.",
    },
    "post_reproductive_stages": {
        "=": "True or false for each stage.",
    },
    "product_growth_rates": {
        "length": "How many matrices are in each product.",
        "=": "Each `product` with its `growth_rate` and `probability`, and summaries of them all.",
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
    "quasi_stationary_age": {
        "tolerance": "How near the survivors must be to their lasting mix, as Keyfitz's Δ.",
        "=": "An age for each model.",
    },
    "reactivity": {
        "=": "A relative size for each model.",
    },
    "read": {
        "labels": 'Where a lone matrix has stage names: "both", "rows", "columns" or "none".',
        "orientation": 'Whether individuals come from its "columns", as usual, or from its "rows".',
        "blank": 'Whether an empty cell is "zero" or "missing".',
        "=": "A Stack.",
    },
    "read_r": {
        "kind": 'The R function that made a bare matrix or vector, such as "LTRE".',
        "=": "The object, or a dict of several by name.",
    },
    "read_table": {
        "=": "A DataFrame.",
    },
    "read_zarr": {
        "path": "The store's folder.",
        "=": "A Dataset.",
    },
    "rearrange": {
        "order": "The stages in their new order, by name or position.",
        "=": "The models, in the new order.",
    },
    "report": {
        "path": "The .html file to write.",
    },
    "reproduction_shape": {
        "=": "A number for each model.",
    },
    "reproductive_stages": {
        "=": "True or false for each stage.",
    },
    "reproductive_value": {
        "scale": 'What is made 1: the "first" element, the "sum", the largest ("max"), or the '
        'value of the "stable" population.',
        "=": "A value for each stage.",
    },
    "required_change": {
        "target": "The growth rate to reach: one number, or one for each model.",
        "=": "A factor for each model.",
    },
    "resample": {
        "method": 'Repeat the study ("bootstrap"), or draw from the "posterior".',
        "fecundity_variance": "A number or a matrix: the variance of lognormal fecundities, "
        "instead of counted offspring.",
        "=": "The models along `replicate`.",
    },
    "scale_growth_rate": {
        "target": "The growth rate to reach: one number, or one for each model.",
        "=": "The scaled models.",
    },
    "second_derivatives": {
        "to_stage": "The row and the column of the other cell, each by name or position. By "
        "default every cell.",
        "from_stage": "The row and the column of the other cell, each by name or position. By "
        "default every cell.",
        "=": "A derivative for each cell, or for each pair of cells.",
    },
    "select": {
        "criteria": "Names of rules, conditions, or anything else that `criterion` takes.",
        "=": "The `models` that are left, and the `table`.",
    },
    "sensitivity": {
        "=": "A derivative for each cell, or for each type of transition or vital rate.",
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
    "size_breaks": {
        "sizes": "Each individual's size now.",
        "next_sizes": "Its size a step later, missing if it died.",
        "fewest": "The fewest survivors in a class.",
        "=": "The boundaries between the classes.",
    },
    "size_classes": {
        "sizes": "The sizes.",
        "breaks": 'The boundaries between the classes, or "octaves".',
        "=": "The class of each size.",
    },
    "spectral_decomposition": {
        "start": "The population at step 0: numbers by stage, or a stage's name or position.",
        "=": "`eigenvalue` and `coefficient` by `mode`, and `right` and `left` by mode and stage.",
    },
    "split": {
        "fecundity": 'Which part of A is sexual reproduction: "first_row", '
        '"first_row_except_stasis", a matrix of true and false, or one of amounts.',
        "clonality": "The same for clonal reproduction.",
        "=": "The models, with U, F and C.",
    },
    "stable_stage": {
        "=": "A share for each stage.",
    },
    "stage_at_death": {
        "=": "A share for each stage.",
    },
    "stage_at_death_evenness": {
        "=": "A number for each model.",
    },
    "stage_classes": {
        "=": "`first_active` and the `has_` checks for each model, and the three masks by stage.",
    },
    "standard_stages": {
        "=": "Four masks, each true or false for each stage.",
    },
    "standardize": {
        "drop_absent": "Leave out the standard stages that a life cycle lacks.",
        "=": "The collapsed models.",
    },
    "stochastic_growth_rate": {
        "=": "`log_growth_rate`, `standard_error`, `approximation` and `mean_matrix_growth_rate`.",
    },
    "stochastic_sensitivity": {
        "=": "The sensitivities and elasticities of each cell, with their standard errors.",
    },
    "sum_history": {
        "=": "`growth_rate`, and the summed `stable_stage` and `elasticity`.",
        "by": 'Sum by the present "stage", the "previous" stage or the "age".',
    },
    "summary": {
        "add": "The names of further statistics, each with one number for each model.",
        "start": 'Where a life starts: a stage\'s name or position, "first_active", "offspring",'
        " or weights by stage. By default the first stage.",
        "metadata": "The names of metadata columns to carry.",
        "=": "A table with a row for each model.",
    },
    "survival_shape": {
        "min_age": "The first age that counts.",
        "=": "A number for each model.",
    },
    "tidy": {
        "result": "What any function of bridge returned.",
        "models": "The models that it came from, for their metadata.",
        "=": "A DataFrame.",
    },
    "to_r": {
        "value": "A Stack, a model, a result or plain data.",
        "layout": 'How models are laid out: "CompadreDB", "release" or "matrices".',
        "=": "An rpy2 object.",
    },
    "to_scipy": {
        "models": "A model, a Stack, or a result by cell.",
        "matrix": 'Which of a model\'s matrices: "A", "U", "F" or "C".',
        "=": "A sparse array, or a list of them.",
    },
    "transfer_function": {
        "change": "The amount δ to add, or a list of them.",
        "proportional": "Take δ as a share of each cell.",
        "=": "λ or inertia at each `change`.",
    },
    "transfer_sensitivity": {
        "=": "A slope for each model, or for each cell.",
    },
    "unreachable_stages": {
        "=": "True or false for each stage.",
    },
    "vital_rates": {
        "by": 'Average the rates over the "model", or give them by "stage" or by "cell".',
        "weights": 'For the mean over stages: a number for each stage, or "stable". By default '
        "equal.",
        "offspring_weights": "How much an offspring in each stage counts. By default 1.",
        "dormant": "The dormant stages, for the rates of entering and leaving them.",
        "lone_transitions": "Whether a stage with one way to survive also has that growth, "
        "shrinkage or stasis.",
        "offspring_per": 'Count offspring per "survivor" or per "individual".',
        "=": "Each rate under its own name.",
    },
    "with_mean_fecundity": {
        "=": "A Stack.",
    },
    "write": {
        "models": "Models, a table or any result.",
        "path": "The file to write. Its suffix tells the format.",
        "layout": "How the file holds the models. A wrong name lists those of the format.",
        "object": "The name of what is saved in an .RData file.",
    },
    "write_zarr": {
        "path": 'The folder to write, such as "models.zarr".',
    },
    "plots.against_r": {
        "report": "The result of `crosscheck`.",
        "statistic": "One statistic, to draw its values against R's.",
    },
    "plots.ageing_curves": {
        "model": "One model or life table, or the result of `bridge.ageing_curves`.",
        "options": "Those of `bridge.ageing_curves`.",
    },
    "plots.extinction_curve": {
        "risk": "The result of `simulate` or `count_extinction_risk`, or a dict of them by name.",
    },
    "plots.fan_chart": {
        "simulation": "The result of `simulate`.",
    },
    "plots.heat_map": {
        "matrix": "A model, one of its matrices, or a result by cell.",
        "possible": "A model whose empty cells are left out.",
    },
    "plots.life_cycle": {
        "minimum": "The smallest rate that gets an arrow.",
    },
    "plots.product_growth_rates": {
        "products": "The result of `bridge.product_growth_rates`.",
    },
    "plots.projection": {
        "shares": "Draw each stage's share instead of its number.",
    },
    "plots.reproductive_value": {
        "scale": "As in `bridge.reproductive_value`.",
    },
    "plots.stable_stage": {
        "observed": "Numbers by stage, to draw beside the stable shares.",
    },
    "plots.survivorship": {
        "models": "One model or many, or life tables.",
        "options": "Those of `life_table`.",
    },
    "plots.transfer_function": {
        "to_stage": "As in `bridge.transfer_function`.",
        "from_stage": "As in `bridge.transfer_function`.",
        "change": "As in `bridge.transfer_function`.",
        "proportional": "As in `bridge.transfer_function`.",
        "of": "As in `bridge.transfer_function`.",
        "start": "As in `bridge.transfer_function`.",
        "bound": "As in `bridge.transfer_function`.",
    },
    "plots.triangle": {
        "models": "One model or many, or their `summary`.",
        "by": "What colours them: a column, or a value for each model.",
    },
    "Census.history_test": {
        "replicates": "How many times the fates are shuffled.",
        "=": 'A table with `G`, `df` and `p`, by stage and for "all".',
    },
    "RateModel.model": {
        "=": "A Dataset.",
    },
    "RateModel.stack": {
        "=": "A Stack.",
    },
    "RateModel.resample": {
        "=": "A Dataset of models along `replicate`.",
    },
    "RateModel.sensitivity": {
        "=": "A table with a row for each coefficient.",
    },
    "Stages": {
        "table": "A row for each stage, with the columns above.",
    },
    "Stages.assign": {
        "size": "The first, second and third size of each record.",
        "size_b": "The first, second and third size of each record.",
        "size_c": "The first, second and third size of each record.",
        "reproductive": "True or false for each record.",
        "mature": "True or false for each record.",
        "observable": "True or false for each record.",
        "=": "The stage of each record.",
    },
    "audit": {
        "script": "The path of the R script.",
        "arguments": "What follows it on Rscript's command line.",
        "timeout": "The seconds after which it is stopped.",
        "progress": "Whether to show what it prints.",
        "=": "The audit, with `calls`, `ok`, `stopped` and `write`.",
    },
    "null_history": {
        "form": '"ehrlen" or "devries", or a historical model whose pairs are to be used.',
        "=": "The models, with pairs as their stages.",
    },
    "split_history": {
        "=": "Ordinary matrices along `previous`.",
    },
    "sum_stages": {
        "result": "A result by stage or by cell, of models with history or ages.",
        "by": 'Sum by the present "stage", the "previous" stage or the "age".',
        "=": "The same result, over those classes.",
    },
}

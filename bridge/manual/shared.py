"""The parameters that several functions share, described once.

Each table serves the modules under its key, and the most specific wins. A function's own
`Parameters` section wins over all of them.
"""

_ONE_STAGE = "a stage's name or position"
_STAGES = "a stage, a list of stages, or true or false for each stage"

_RANDOM = {
    "models": "The environments, such as years: a list of matrices or models, or a Stack.",
    "weights": "How often each environment comes, in their order or by label. By default equally.",
    "transitions": "A Markov chain of environments: in row i and column j, the chance that i "
    "follows j.",
    "sequence": "The environments in a fixed order, by position or label, instead of chance.",
    "initial": "The numbers in each stage from which `sequence` is run once.",
    "steps": "How many steps are simulated in all.",
    "dim": "The dimension along which the environments lie, if the models have several.",
    "client": "A Dask `distributed.Client` to share the work. The result stays the same.",
}

SHARED = {
    "bridge": {
        "models": "One matrix or model, a list of them, a Stack, or an array or Dataset of many.",
        "stack": "The models, as a Stack.",
        "start": f"Where the individuals start: {_ONE_STAGE}, "
        '"first_active", "offspring", or weights by stage. None gives a result from each stage.',
        "unit": 'Of times and of growth: projection "steps", or "years", which needs the models\' '
        "projection interval.",
        "reproduction": 'Which offspring count: "sexual" (F), "clonal" (C) or "both".',
        "rng": "A seed: the same one gives the same result. In Python also a NumPy Generator.",
        "level": "The confidence level, such as 0.95.",
        "projection_interval": "The length of one step, in years.",
        "replicates": "How many replicates to draw.",
        "chunks": "Makes the result lazy, with about this many matrices in each Dask chunk.",
        "path": "The file.",
        "scale": 'What is made 1: the "first" element, the "sum" or the largest ("max").',
    },
    "bridge.stats": {
        "current_step": 'How much of the present step counts: the "whole", "half" or "none".',
        "max_age": "The age, in steps, beyond which a cohort is not followed.",
        "max_steps": "The most steps to project before the value is given up as undefined.",
        "steps": "How many steps to project.",
        "relative": "Divide A by λ, and start from a size of 1, which leaves only the transient.",
        "exclude_from": f"Leave out what comes from these: {_STAGES}.",
        "exclude_to": f"Leave out what goes to these: {_STAGES}.",
        "possible": "A model or matrix whose positive cells are possible, although zero here.",
    },
    "bridge.stats.life_tables": {
        "models": "Models, as for any statistic, or a life table with columns such as lx and mx.",
        "threshold": "The table ends at the first age with at most this share alive.",
        "min_age": "The first age that counts. By default the first with offspring.",
    },
    "bridge.stats.life_tables.ageing": {
        "min_age": "In a life table, the age of maturity. By default the first with offspring.",
        "adults_left": "The share of the adults still alive at which the curves end.",
        "mortality": 'Mortality as the "hazard", or as the "probability" of dying in a step.',
    },
    "bridge.stats.life_tables.renewal": {
        "models": "A life table with the columns lx and mx, such as that of `life_table`.",
    },
    "bridge.stats.perturbation.sensitivity": {
        "of": "The statistic that responds, such as `life_expectancy`. By default λ.",
        "to": 'What changes: the cells of "A", "U", "F" or "C", the types of "transitions", the '
        '"vital_rates", or the corners of Silvertown\'s "triangle".',
        "by": 'Whether types and vital rates are summed over the "model", or kept by "stage" or '
        '"cell".',
    },
    "bridge.stats.perturbation.scenarios": {
        "transitions": 'The type of the cells that change. "survival" is all of U.',
        "from_stage": f"Change only what comes from these: {_STAGES}.",
        "to_stage": f"Change only what goes to these: {_STAGES}.",
    },
    "bridge.stats.transient": {
        "start": f"The population at the start: {_ONE_STAGE}, or numbers by stage.",
        "bound": 'Without `start`: the "upper" or the "lower" bound over all starts.',
        "report": 'Give the relative "size", the "step" at which it occurs, or the position of the '
        '"stage" that attains the bound.',
        "to_stage": f"Where the changed transitions lead: {_ONE_STAGE}, or weights by stage.",
        "from_stage": f"Where they come from: {_ONE_STAGE}, or weights by stage.",
        "of": 'What responds: "growth_rate" or "inertia".',
    },
    "bridge.stats.transformations.standard": {
        "propagule": f"The propagules, such as seeds: {_STAGES}.",
        "reproductive": "The stages that count as reproducing. By default those with offspring.",
    },
    "bridge.stats.stochastic": _RANDOM,
    "bridge.stats.viability.simulation": _RANDOM,
    "bridge.database": {
        "by": 'What makes a group: metadata columns, or "species", "study", "stages", '
        '"stage_names", "stage_classes" or "projection_interval".',
        "function": 'What is taken of each cell: "mean", "median", "sd" or "variance". In Python '
        "also a function of the cell's values.",
        "missing": 'A cell that some model lacks stays missing ("keep"), or is taken from the '
        'other models ("skip").',
        "ignore": 'Differences that need not keep models apart: "stage_names", '
        '"projection_interval" or both.',
    },
    "bridge.estimate": {
        "individuals": "How many were followed: one number, or one for each stage. Estimated "
        "models know theirs.",
        "parents": "How many had their offspring counted, if that differs from `individuals`.",
        "stages": "The names of the stages, in order.",
        "census": 'Whether the population is counted just before ("pre") or just after ("post") '
        "breeding.",
    },
    "bridge.formats": {
        "object": "Which object, variable or column of the file to read.",
        "sheet": "Which sheet of a workbook to read.",
        "range": 'Which cells to read, such as "B3:F7", or a named range.',
        "encoding": 'The encoding of text, such as "cp1252", if it cannot be told.',
        "delimiter": 'What separates the cells of text: a character, "tab" or "space".',
        "decimal": 'The decimal mark: "." or ",".',
    },
    "bridge.plots": {
        "model": "One matrix or model.",
        "title": "False for no title, or your own text.",
        "caption": "False for no caption. It says what is left out or needs care.",
        "ax": "The matplotlib axes to draw on. By default those of a new figure.",
        "log": "Whether the scale is logarithmic. By default the values decide.",
        "annotate": "Whether the numbers are written. By default they are if they fit.",
        "start": f"The population at the start: {_ONE_STAGE}, or numbers by stage.",
        "steps": "How many steps to project.",
    },
}

# Results that go without saying in each docstring.
RESULTS = {"bridge.plots": "The matplotlib axes."}

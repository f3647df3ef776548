"""Our name for each column of Rcompadre::cdb_flag."""

from bridge.stack.variables import MATRICES

R_NAMES = {
    **{f"check_NA_{name}": f"missing_{name}" for name in MATRICES},
    **{f"check_zero_{name}": f"zero_{name}" for name in "UFC"},
    "check_zero_U_colsum": "zero_survival",
    "check_singular_U": "singular",
    "check_component_sum": "parts_sum_to_A",
    "check_ergodic": "ergodic",
    "check_irreducible": "irreducible",
    "check_primitive": "primitive",
    "check_surv_gte_1": "transition_at_least_one",
}

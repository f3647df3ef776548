"""Which R call each recipe of "Coming from R" must reproduce. See recipes.py."""

from r_compat.recipes import Case


def _of(package):
    return lambda function, *arguments, **options: Case(
        f"{package}::{function}", *arguments, **options
    )


popbio, popdemo, rage, rcompadre = map(_of, ("popbio", "popdemo", "Rage", "Rcompadre"))
# R takes these from a finite difference, or from a limit that it approaches step by step.
_ROUGH = {"rtol": 1e-4, "atol": 1e-6}
_BARE = {"m": "A"}
_LESLIE = {"m": "bridge.split(L, fecundity='first_row')"}
_SEEDLINGS = {"table": "table.replace('small', 'seedling')"}
_PARTS = "[_.U, _.F]"

_POPBIO = [
    # betaval and stretchbetaval stop their search at this precision.
    popbio(
        "betaval", "@(0.3, 0.1, 0.8)", given={"mn": "0.3", "sdev": "0.1", "fx": "0.8"}, rtol=2e-3
    ),
    popbio(
        "stretchbetaval",
        "@(3, 1, 1, 8, 0.8)",
        given={"mn": "3", "std": "1", "minb": "1", "maxb": "8", "fx": "0.8"},
        rtol=2e-3,
    ),
    popbio(
        "boot.transitions",
        "cbind(@(steps, 300)$lambda)",
        "bridge.growth_rate(_).mean()",
        options="rng=1",
        given=_SEEDLINGS,
        random=True,
    ),
    popbio(
        "countCDFxt",
        "@(mean(diff(log(counts))), var(diff(log(counts))), 10, 75, 20, plot = FALSE)$Gbest",
        "_.quasi_extinction[-50:]",
        given={"Ne": "20"},
    ),
    popbio(
        "extCDF",
        "@(-0.05, 0.03, 75, 20)",
        "_.quasi_extinction[-50:]",
        given={"mu": "-0.05", "sig2": "0.03", "Nc": "75", "Ne": "20"},
    ),
    popbio("damping.ratio", "@(A)", rtol=2e-5),
    popbio("eigen.analysis", "@(A)$damping.ratio", pick="damping_ratio", rtol=2e-5),
    *(
        popbio("eigen.analysis", f"@(A)${part}", pick=ours)
        for part, ours in {
            "lambda1": "growth_rate",
            "stable.stage": "stable_stage",
            "sensitivities": "sensitivity",
            "elasticities": "elasticity",
            "repro.value": "reproductive_value",
        }.items()
    ),
    popbio("elasticity", "@(A)"),
    popbio("fundamental.matrix", "@(U + F, r = F)$N"),
    popbio("fundamental.matrix", "@(U + F, r = F)$var", options="measure='variance'"),
    popbio("fundamental.matrix", "@(U + F, r = F)$meaneta", pick="life_expectancy("),
    popbio("fundamental.matrix", "@(U + F, r = F)$vareta", pick="life_expectancy_variance"),
    popbio("generation.time", "@(L)", given=_LESLIE),
    popbio("net.reproductive.rate", "@(L)", given=_LESLIE),
    # Kendall searches a grid.
    popbio(
        "Kendall", "@(rates, 300)$est[1, c(2, 5)]", "_[['mean', 'variance']]", atol=0.99 / 299 / 2
    ),
    popbio("varEst", "unlist(@(rates))", "_[['total_variance', 'sampling_variance', 'variance']]"),
    popbio("lambda", "@(A)"),
    popbio(
        "lnorms",
        "outer(log(@(4000, 2, 1.5)), 1:2, `^`)",
        "[np.log(_.A).mean(), (np.log(_.A) ** 2).mean()]",
        options="rng=1",
        given={"n": "4000", "mean": "2", "var": "1.5"},
        random=True,
    ),
    popbio("LTRE", "@(As, A)"),
    popbio("matrix2", "@(x, c('a', 'b'))", "_.A", given={"n": "2", "names": "['a', 'b']"}),
    popbio("mean.list", "popbio:::mean.list(As)", "_.A"),
    popbio("var2", "@(As)", "_.A"),
    popbio(
        "multiresultm",
        "draws(2000, function() @(n0, U, F, 2 * F))",
        "_.mean('run')",
        options="rng=1",
        given={"n": "n0", "varF": "2 * F"},
        random=True,
    ),
    popbio("pop.projection", "t(@(A, n0, 5)$stage.vectors)", given={"n": "n0", "iterations": "5"}),
    popbio(
        "pop.projection",
        "@(A, n0, 5)$pop.sizes",
        options="total=True",
        given={"n": "n0", "iterations": "5"},
    ),
    popbio(
        "projection.matrix",
        "matrix(@(steps), 2)",
        "_.A.sel(to_stage=['seedling', 'large'], from_stage=['seedling', 'large'])",
        given=_SEEDLINGS,
    ),
    popbio(
        "QPmat",
        "@(t(series), rbind(-diag(4), c(1, 1, 0, 0), c(0, 0, 0, 1)), c(0, 0, 0, 0, 1, 1), 1:4)",
        "_.A",
        options="transitions=[[1, 0], [1, 1]], reproduction=[[0, 1], [0, 0]]",
        given={"counts": "series"},
    ),
    popbio("reproductive.value", "@(A)"),
    popbio(
        "resample",
        "draws(1000, function() t(@(L, 50)))",
        "_.A.mean('replicate')",
        options="rng=1",
        given={**_LESLIE, "n": "50"},
        random=True,
    ),
    popbio("secder", "@(A, 3, 2)", "_.where(m.A > 0, 0)", given={"k": "2", "l": "1"}),
    popbio("sensitivity", "@(A)"),
    popbio("splitA", "@(A)", _PARTS, given=_BARE),
    popbio("stable.stage", "@(A)"),
    popbio(
        "stoch.growth.rate",
        "draws(10, function() @(As, prob, 2000, FALSE)$sim)",
        "_.log_growth_rate",
        options="rng=1",
        random=True,
    ),
    popbio(
        "stoch.projection",
        "@(As, n0, 10, 2000, prob, 60, sumweight)",
        "_.mean('run')",
        options="rng=1",
        given={"nmax": "60", "tmax": "10"},
        random=True,
    ),
    popbio(
        "stoch.quasi.ext",
        "t(@(As, n0, 25, 10, 20, 200, prob, sumweight, FALSE))",
        options="steps=10, rng=1",
        given={"Nx": "25"},
        random=True,
    ),
    popbio(
        "stoch.sens",
        "draws(10, function() t(@(As, 1000)$elasticities))",
        "_.elasticity",
        options="rng=1, steps=20000",
        random=True,
    ),
    popbio(
        "vitalsens",
        "@(expression(0, f * s, s, a), list(f = 3, s = 0.4, a = 0.7))",
        "_.T",
        given={
            "build": "lambda f, s, a: [[0, f * s], [s, a]]",
            "parameters": "{'f': 3, 's': 0.4, 'a': 0.7}",
        },
        rtol=1e-7,
    ),
    popbio(
        "vitalsim",
        "cbind(@(c(0.3, 0.7), c(0.01, 0.01), diag(2), diag(0, 2), "
        "function(r) matrix(c(0, r[1], 1, r[2]), 2), c(50, 50), 20, 60, 10, 500, "
        "c(1, 1), c(0, 0), c(0, 0), c(1, 1))$logLambdas)",
        "np.log(_.final.sum('stage') / 100).mean() / 10",
        options="steps=10, rng=1",
        given={
            "means": "[0.3, 0.7]",
            "variances": "np.array([0.01, 0.01])",
            "kinds": "'beta'",
            "corrin": "np.eye(2)",
            "corrout": "np.zeros((2, 2))",
            "makemx": "lambda r: [[0, 1], r]",
            "n0": "[50, 50]",
            "Ne": "60",
        },
        random=True,
    ),
]

# Of popdemo's points, only the first is at a change that the call can choose.
_HALVED = "elementtype = ifelse(A > 0, 'F', NA), Flim = c(-0.5, 1), plength = 3"

_POPDEMO = [
    popdemo(
        "blockmatrix",
        "@(cbind(c(0.5, 0.2, 0), c(0, 0.6, 0.3), c(0, 0, 0.7)))$blockmatrix",
        given={"m": "np.array([[0.5, 0, 0], [0.2, 0.6, 0], [0, 0.3, 0.7]])"},
    ),
    popdemo("bounds", "t(@(popdemo::project(A)))", "[_.lower, _.upper]"),
    popdemo("CohenD", "@(A, x)"),
    popdemo("KeyfitzD", "@(A, x)"),
    popdemo("projectionD", "@(A, x)"),
    popdemo("convt", "@(A, x)"),
    popdemo("convt", "@(A)", options="start=None"),
    popdemo("dr", "@(A)"),
    popdemo("dr", "@(A, TRUE, 10)$t", pick="convergence_time", given={"x": "10"}),
    popdemo("eigs", "@(A)$lambda"),
    popdemo("eigs", "@(A)$ss", pick="stable_stage"),
    popdemo("eigs", "@(A)$rv", pick="reproductive_value"),
    popdemo("elas", "@(A)"),
    popdemo("elas", "Re(@(A, 4))", "_.real", "eigenvalue", given={"eval": "4"}),
    popdemo("sens", "@(A, all = TRUE)"),
    popdemo("sens", "Re(@(A, 4, TRUE))", "_.real", "eigenvalue", given={"eval": "4"}),
    popdemo("inertia", "@(A, x)"),
    popdemo("inertia", "@(A, bound = 'lower')", pick="lower"),
    *(popdemo(name, "@(A)") for name in ("isErgodic", "isIrreducible", "isPrimitive")),
    popdemo("Kreiss", "@(A, 'upper')", **_ROUGH),
    popdemo("maxamp", "@(A)"),
    popdemo("maxamp", "@(A, return.t = TRUE)$t", options="report='step'"),
    popdemo("maxatt", "@(A)"),
    popdemo("minCS", "min(colSums(A))", pick="A.sum"),
    popdemo("project", "as.numeric(@(A, x, 5))", given={"time": "5"}),
    popdemo(
        "project",
        "as.numeric(@(A, x, 5, TRUE, TRUE))",
        options="relative=True",
        given={"time": "5"},
    ),
    popdemo(
        "project",
        "as.numeric(@(As, x, Aseq = c(1, 3, 2, 2)))",
        "_['mean']",
        "simulate",
        "sequence=[0, 2, 1, 1], runs=1",
        {"vector": "x"},
    ),
    popdemo("vec", "@(popdemo::project(A, x))"),
    popdemo("reac", "@(A, x)"),
    popdemo("reac", "@(A, bound = 'lower')", options="start=..., bound='lower'"),
    # The two differ as the page says, except in one environment. See test_simulations.py.
    popdemo(
        "stoch",
        "@(As[c(1, 1)], 'lambda', iterations = 200, discard = 100, vector = x)",
        "np.exp(_.log_growth_rate)",
        options="rng=1, steps=2000",
        given={"stack": "stack[[0, 0]]"},
    ),
    popdemo("tfa_inertia", "@(A, d, e, x, prange = prange)$inertia[-2]", "_[::2]", **_ROUGH),
    popdemo("tfa_lambda", "@(A, d, e, prange)$lambda[-2]", "_[::2]", **_ROUGH),
    popdemo("tfa_lambda", "@(A, d, e, lambdarange = lambdarange)$p", pick="inverse"),
    popdemo(
        "tfam_inertia",
        f"@(A, vector = x, {_HALVED})$inertia[2, 1, 1]",
        "_.isel(to_stage=1, from_stage=0)[0]",
        **_ROUGH,
    ),
    popdemo(
        "tfam_lambda",
        f"@(A, {_HALVED})$lambda[2, 1, 1]",
        "_.isel(to_stage=1, from_stage=0)[0]",
        **_ROUGH,
    ),
    popdemo("tfs_inertia", "@(A, d, e, x, tolerance = 1e-7)", **_ROUGH),
    popdemo("tfs_lambda", "@(A, d, e)", **_ROUGH),
    popdemo("tfsm_inertia", "@(A, x, tolerance = 1e-7)", "_.where(m.A > 0, 0)", **_ROUGH),
    popdemo("tfsm_lambda", "@(A)", "_.where(m.A > 0, 0)", **_ROUGH),
    popdemo("truelambda", "mean(@(A, x))", **_ROUGH),
]

_DORMANT, _SEED = {"stages": "[3]"}, {"stages": "[0]"}
_LX = {"m": "{'lx': lx}"}
_ALIKE = "start=[1] * 4"

_RAGE = [
    rage("entropy_d", "@(lx, mx)", given={"m": "{'lx': lx, 'mx': mx, 'birth_delay': 1}"}),
    rage("entropy_k", "@(lx)", given=_LX),
    rage("life_elas", "@(lx)", given=_LX),
    rage("life_elas", "@(lx, TRUE)", options="method='trapezoid'", given=_LX),
    rage("entropy_k_age", "@(L * (row(L) > 1))", given=_LESLIE),
    rage("entropy_k_stage", "@(U)", options=_ALIKE, **_ROUGH),
    rage("evenness_shannon", "@(Rage::stage_at_death_dist(U, c(1, 0, 0, 0)))"),
    rage("evenness_shannon", "@(p)", pick="scipy", given={"scipy": "__import__('scipy.stats')"}),
    rage("gen_time", "@(U, F)"),
    rage("gen_time", "@(U, F, method = 'age_diff')", options="method='age_difference'"),
    rage(
        "gen_time",
        "@(L * (row(L) > 1), L * (row(L) == 1), method = 'cohort')",
        "_ - 1",
        options="method='cohort'",
        given=_LESLIE,
    ),
    *(
        rage(f"{a}_to_{b}", f"@({a})")
        for a in ("hx", "lx", "px")
        for b in ("hx", "lx", "px")
        if a != b
    ),
    rage("is_leslie_matrix", "@(L)", given=_LESLIE),
    rage("is_leslie_matrix", "@(A)"),
    rage("leslie_collapse", "@(L, 2)$B", "_.A", given=_LESLIE),
    rage("life_expect_mean", "@(U)"),
    rage("life_expect_mean", "@(U, x / sum(x), NULL)", options="start=x"),
    rage("life_expect_var", "@(U)"),
    rage("longevity", "@(U)"),
    rage("longevity", "@(U, lx_crit = 0.2)", options="threshold=0.2"),
    rage("mature_age", "@(U, F)"),
    rage("mature_distrib", "@(U, 1L, parents)"),
    rage("mature_distrib", "@(U, 1L, 1:4 > 2)", options="stages=[2, 3]"),
    rage("mature_prob", "@(U, F)"),
    rage(
        "mpm_collapse",
        "@(U[-4, -4], F[-4, -4], collapse = list(1, 2:3))[c('matU', 'matF')]",
        _PARTS,
        given={"m": "bridge.model(U=U[:3, :3], F=F[:3, :3])"},
    ),
    rage(
        "mpm_rearrange",
        "@(U, F[, c(1, 2, 4, 3)], Z, 1:4 %% 2 == 0, kinds)[c('matU', 'matF')]",
        _PARTS,
        given={"m": "bridge.model(U=U, F=F[:, [0, 1, 3, 2]])"},
    ),
    rage("mpm_split", "@(A)[c('matU', 'matF')]", _PARTS, given=_BARE),
    *(
        rage(name, "@(U, F, Z, parents, kinds)$matA", "_.A", given=_SEED)
        for name in ("mpm_standardise", "mpm_standardize")
    ),
    rage(
        "standard_stages",
        "sapply(@(F, parents, kinds), function(s) 1:4 %in% s)",
        "_.to_dataarray().T",
        given=_SEED,
    ),
    *(rage(f"mpm_to_{column}", "head(@(U), -1)", "_[:-1]") for column in ("hx", "px")),
    rage("mpm_to_lx", "@(U)"),
    rage("mpm_to_lx", "@(U, xmax = 3)", options="max_age=3"),
    rage("mpm_to_lx", "@(U, lx_crit = 0.2)", options="threshold=0.2"),
    rage("mpm_to_mx", "@(U, F)"),
    rage(
        "mpm_to_table",
        "@(U, F)[c('lx', 'dx', 'qx', 'ex', 'mx')]",
        "[_[c] for c in ('lx', 'dx', 'qx', 'ex', 'mx')]",
    ),
    rage("mpm_to_table", "@(U, F)$hx", options="columns='death_rate'"),
    rage("net_repro_rate", "@(U, F)"),
    rage("net_repro_rate", "@(U, F, method = 'start')", options="method='start'"),
    rage(
        "perturb_matrix",
        "@(A, demog_stat = popdemo::dr)",
        given={"statistic": "bridge.damping_ratio"},
        **_ROUGH,
    ),
    rage(
        "perturb_matrix",
        "@(A, type = 'elasticity')",
        pick="elasticity",
        given={"statistic": "bridge.growth_rate"},
        **_ROUGH,
    ),
    rage(
        "perturb_stochastic",
        "@(As, Rage::pop_vectors(As))[c('E', 'E_mu', 'E_sigma')]",
        "[_.elasticity, _.elasticity_mean, _.elasticity_sd]",
        given={"u0": "bridge.stable_stage(bridge.elementwise(stack))"},
    ),
    *(
        rage(
            name,
            f"@(U, F * (U == 0), type = '{kind}')[1:4]",
            "_.to_dataarray()[:4]",
            f"bridge.{kind}",
            given={"m": "bridge.model(U=U, F=F * (U == 0))"},
            **_ROUGH,
        )
        for name in ("perturb_trans", "perturb_vr")
        for kind in ("sensitivity", "elasticity")
    ),
    rage("pop_vectors", "@(As)", pick="stage_mean"),
    rage("qsd_converge", "@(U)", "_ + 1"),
    rage("qsd_converge", "@(U, conv = 0.1)", "_ + 1", options="tolerance=0.1"),
    rage("repro_stages", "@(F)"),
    rage("scale_mpm_to_lambda1", "@(U, F, Z)[c('matU', 'matF')]", _PARTS),
    rage("shape_rep", "@(mx)", given={"m": "{'mx': mx}"}),
    rage(
        "shape_rep",
        "@(mx, xmin = 2, xmax = 5)",
        options="min_age=2, max_age=5",
        given={"m": "{'mx': mx}"},
    ),
    rage("shape_surv", "@(lx, trunc = TRUE)", given=_LX),
    rage("stage_at_death_dist", "@(U)", options=_ALIKE),
    rage(
        "vital_rates",
        "@(U, F)[c('surv', 'retr', 'prog', 'fec')]",
        "[_.survival, _.shrinkage, _.growth, _.fecundity]",
    ),
    rage("vr_dorm_enter", "@(U, dorm_stages = 4)", given=_DORMANT),
    rage("vr_dorm_exit", "@(U, dorm_stages = 4)", given=_DORMANT),
    rage("vr_vec_dorm_enter", "@(U, dorm_stages = 4)", given=_DORMANT),
    rage("vr_vec_dorm_exit", "@(U, dorm_stages = 4)", given=_DORMANT),
    rage("vr_fecundity", "@(U, F)"),
    rage("vr_fecundity", "@(U, F, weights_row = x)", options="offspring_weights=x"),
    rage("vr_growth", "@(U, exclude_row = 4)", options="exclude_to=3"),
    rage("vr_mat_R", "@(U, F)"),
    rage("vr_vec_reproduction", "@(U, F)"),
    *(
        rage(f"vr_{by}{rate}", "@(U)")
        for by in ("", "vec_")
        for rate in ("growth", "shrinkage", "stasis", "survival")
    ),
    rage("vr_mat_U", "@(U)"),
    rage(
        "vr_survival", "@(U, exclude_col = 1, weights_col = x)", options="weights=x, exclude_from=0"
    ),
    rage(
        "vr_survival",
        "@(U * (col(U) < 4), posU)",
        options="possible=posU",
        given={"m": "bridge.model(U=U * [1, 1, 1, 0], F=F)"},
    ),
    rage("vr_shrinkage", "@(U, posU)", options="possible=posU"),
]

_MATRICES = {"mean": "", "median": "", "sd": "", "elementwise_apply": ", max"}
_BY_SPECIES = {"columns": "'SpeciesAuthor'"}

_RCOMPADRE = [
    rcompadre(
        "cdb_build_cdb",
        "Rcompadre::matA(@(mat_u = list(U), mat_f = list(F)))",
        "_[0].A",
        given={
            "mat_u": "[U]",
            "mat_f": "[F]",
            "table": "{'site': ['a']}",
            "classes": "[['active'] * 4]",
        },
    ),
    rcompadre(
        "cdb_check_species",
        "@(db, c('b', 'c'))$in_db",
        "_.iloc[:, 1]",
        given={"names": "['b', 'c']"},
    ),
    rcompadre(
        "cdb_collapse",
        "Rcompadre::matA(@(db, 'SpeciesAuthor'))",
        "_.to_xarray().A",
        given=_BY_SPECIES,
    ),
    rcompadre(
        "cdb_flag",
        "@(db)@data[c('check_ergodic', 'check_zero_C', 'check_singular_U')]",
        "_[['ergodic', 'zero_C', 'singular']].T",
    ),
    rcompadre("cdb_id", "@(db, 'SpeciesAuthor')", "_ + 1", given=_BY_SPECIES),
    rcompadre("cdb_id_stages", "{library(Rcompadre); @(db)}", "_ + 1"),
    rcompadre("cdb_id_studies", "@(db)", "_ + 1"),
    rcompadre("cdb_mean_matF", "@(db)", "_.to_xarray().F"),
    rcompadre(
        "cdb_rbind",
        "Rcompadre::matA(@(db[2:3, ], db[1, ]))",
        "_.to_xarray().A",
        given={"first": "db[1:]", "second": "db[:1]"},
    ),
    rcompadre("cdb_unnest", "@(db)@data$matU", "list(_.U)", "db."),
    *(
        rcompadre(f"mat_{name}", f"@(As{more})", given={"f": "max"})
        for name, more in _MATRICES.items()
    ),
    *(
        rcompadre(f"mpm_{name}", f"Rcompadre::matA(@(mats{more}))", "_.A", given={"f": "max"})
        for name, more in _MATRICES.items()
    ),
    *(rcompadre(f"mat{name}", "@(db)[[2]]", pick="db[i]") for name in "AUFC"),
    rcompadre("MatrixClassNumber", "@(db)", pick="db."),
    rcompadre("mpm_first_active", "@(db)", "_ + 1"),
    *(rcompadre(f"mpm_has_{name}", "@(db)") for name in ("active", "dorm", "prop")),
    rcompadre("NumberAcceptedSpecies", "@(db)", pick="db."),
    rcompadre("NumberMatrices", "@(db)", pick="len"),
    rcompadre("NumberStudies", "@(db)"),
]

lefko3 = _of("lefko3")
_LEFKO3 = [
    *(
        lefko3(
            name,
            "@(5, alpha = 1.5, beta = 0.1, time_steps = 6)",
            options="steps=6",
            given={"n": "5", "alpha": "1.5", "beta": "0.1"},
        )
        for name in ("ricker3", "beverton3", "usher3")
    ),
    lefko3(
        "logistic3",
        "@(5, alpha = 40, lambda = 2.5, time_steps = 6)",
        options="steps=6",
        given={"n": "5", "alpha": "40", "growth": "2.5"},
    ),
    lefko3("lambda3", "@(lefko(As))$lambda"),
    lefko3("lmean", "@(lefko(As))$A[[1]]", "_.A"),
    lefko3("ltre3", "@(lefko(As))$cont_mean", "_.contribution"),
    lefko3(
        "projection3",
        "t(@(lefko(list(A)), times = 4, start_vec = x)$projection[[1]][[1]])",
        options="steps=4",
    ),
    lefko3("hist_null", "lefko3::lambda3(@(lefko(list(A))))$lambda", "bridge.growth_rate(_)"),
    *(
        lefko3(name, "@(A)")
        for name in ("elasticity3", "sensitivity3", "repvalue3", "stablestage3")
    ),
    lefko3(
        "slambda3",
        "draws(10, function() @(lefko(As), times = 2000)$a)",
        "_.log_growth_rate",
        options="rng=1",
        random=True,
    ),
]

CASES = [*_POPBIO, *_POPDEMO, *_RAGE, *_RCOMPADRE, *_LEFKO3]

# The rows without a case, besides deprecated aliases and accessors, by why they have none.
WITHOUT_NUMBERS = {
    "pictures and printing": "head2 image2 logi.hist.plot matplot2 pfister.plot stage.vector.plot "
    "plot show plot_life_cycle cdb_compare",
    "one data set's own life cycle, with no recipe": "aq.matrix hudmxdef",
    "text and files": "Matlab2R R2Matlab cdb_export_matlab cdb_fetch cdb_flatten cdb_unflatten "
    "mat_to_string string_to_mat string_to_vec vec_to_string",
    "names, classes and metadata": "Projection name_stages as_cdb cdb_metadata colnames "
    "CompadreData DateCreated matrixClass MatrixClassAuthor MatrixClassOrganized Version "
    "VersionData mutate, subset,",
    "lefko3's inputs and its handling of objects": "add_lM add_stage append_lP create_lM create_pm "
    "delete_lM density_input density_vr edit_lM historicalize3 image3 markov_run matrix_interp "
    "miniMod overwrite sf_create sf_skeleton stage_weight start_input subset_lM summary_hfv "
    "sup_skeleton supplemental verticalize3 vrm_import",
    "builders, compared with lefko3's saved models in tests/estimate": "aflefko2 arlefko2 flefko2 "
    "flefko3 fleslie mpm_create rlefko2 rlefko3 rleslie",
    "advice, with no one call that gives the same numbers": "actualstage3 bootstrap3 cond_diff "
    "cond_hmpm cycle_check diff_lM f_projection3 hfv_qc modelsearch sf_distrib",
}

"""Rows that need more than one model's matrices, so only a user's own call can ask for them."""

from bridge.crosscheck.counterpart import Counterpart

ROWS = [
    Counterpart(statistic, r, "A", variant=variant)
    for statistic, variant, r in (
        ("ltre", "", "popbio::LTRE(trts, ref)"),
        ("stochastic_growth_rate", "", "popbio::stoch.growth.rate(matrices, prob)"),
        ("stochastic_sensitivity", "", "popbio::stoch.sens(matrices)"),
        ("simulate", "final", "popbio::stoch.projection(matrices, n0)"),
        ("simulate", "quasi_extinction", "popbio::stoch.quasi.ext(matrices, n0, Nx)"),
        ("simulate", "sequence", "popdemo::project(matrices, n0, Aseq = sequence)"),
        ("simulate", "individuals", "popbio::multiresultm(n0, U, F)"),
        ("RandomModel", "", "popbio::betaval(mean, sd)"),
        ("count_extinction_risk", "", "popbio::extCDF(mu, sig2, Nc, Ne)"),
        ("Census", "", "popbio::projection.matrix(transitions)"),
        ("Census", "bootstrap", "popbio::boot.transitions(transitions, iterations)"),
        ("resample", "", "popbio::resample(A, n)"),
        ("from_time_series", "", "popbio::QPmat(nout, C, b, nonzero)"),
        ("environmental_variance", "", "popbio::varEst(rates)"),
        ("model", "", "popbio::matrix2(x)"),
        ("elementwise", "", "Rcompadre::mat_mean(matrices)"),
        ("flags", "", "Rcompadre::cdb_flag(cdb)"),
        ("group_ids", "", "Rcompadre::cdb_id(cdb, columns)"),
        ("stage_classes", "", "Rcompadre::mpm_first_active(cdb)"),
    )
]

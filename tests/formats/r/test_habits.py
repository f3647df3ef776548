"""R objects as R users make them."""

import warnings
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import bridge
from bridge import BridgeError, BridgeWarning
from bridge.formats.files import candidates
from tests.formats.plain import F, U, names

pytestmark = pytest.mark.filterwarnings("error::bridge.errors.BridgeWarning")
FILES = Path(__file__).parent / "files"
SETUP = """
U <- rbind(c(.1, 0), c(.4, .7)); F <- rbind(c(0, 2), 0); k <- c(a = 1, b = .5)
one <- function(k) list(matU = U * k, matF = F, k = k)
d <- data.frame(site = c("n", "s", "n"), year = c(1, 1, 2), k = c(1, .5, 1))
"""


@pytest.mark.parametrize(
    ("name", "rates", "metadata"),
    [
        ("sapply.rds", [1.551249, 1.734272], {"name": ["y1", "y2"]}),
        ("p_and_f.rds", [1.209159, 1.111781], {"name": ["wet", "dry"]}),
        ("workspace.RData", [1.209159], {"name": ["newt"]}),
    ],
)
def test_parts(name, rates, metadata):
    stack = bridge.read(FILES / name)
    assert_allclose(bridge.growth_rate(stack), rates, 1e-6)
    assert stack[0]["F"].max() == 2
    assert stack.metadata.to_dict("list") == metadata


def test_by():
    stack = bridge.read(FILES / "by.rds")
    assert stack.metadata["site"].tolist() == ["n", "s"] * 3
    assert stack.metadata["year"].tolist() == ["2001", "2001", "2002", "2002", "2003", "2003"]
    assert_allclose([model["A"][1, 0] for model in stack], [0.1, 0.4, 0.2, 0.5, 0.3, 0.6])


def test_long_tables_and_arrow():
    stack = bridge.read(FILES / "long.rds")
    assert stack[0]["A"].values.tolist() == [[0.1, 0], [0.4, 0.7]]
    assert names(stack) == ["j", "a"]
    assert bridge.read_table(FILES / "arrow_column.rds")["size"].tolist() == [2.5, 3.5]


def test_differences_are_no_models():
    with pytest.raises(BridgeError, match="differences"):
        bridge.read(FILES / "lefko_difference.rds")


def test_survival_alone():
    with pytest.warns(BridgeWarning, match="fecundity is unknown"):
        assert not bridge.read(FILES / "survival_list.rda")[1]["fecundity_known"]


def test_code_pages():
    with pytest.warns(BridgeWarning, match="Shift-JIS.*encoding"):
        assert names(bridge.read(FILES / "version2_cp932.rds")) == ["実生", "成木"]
    czech = FILES / "version2_cp1250.rds"
    with pytest.warns(BridgeWarning, match="option encoding"):
        bridge.read(czech)
    assert names(bridge.read(czech, encoding="cp1250")) == ["semenáček", "dospělý"]
    assert "dospělý" in bridge.read_r(czech, encoding="cp1250")["dim_0"]
    for encoding in ("utf-8", "czech"):
        with pytest.raises(BridgeError, match="option encoding"):
            bridge.read(czech, encoding=encoding)


def test_what_r_makes(rscript, tmp_path):
    code = """
    bound <- do.call(rbind, lapply(k, one))
    grouped <- by(d, d[1:2], function(z) one(z$k))
    tabled <- tapply(d$k, list(d$site, d$year), function(k) U * k + F)
    mixed <- sapply(k, function(k) list(mpm = U * k + F, n = 3))
    lettered <- sapply(k, function(k) list(P = U * k, F = F))
    beside <- list(matU = tapply(k, names(k), function(k) U * k),
                   matF = tapply(k, names(k), function(k) F))
    long <- as.data.frame.table(array(c(U + F, U / 2 + F), c(2, 2, 2), list(1:2, 1:2, names(k))))
    fates <- as.table(rbind(U, 1 - colSums(U)))
    dimnames(fates) <- list(fate = c("j", "a", "dead"), stage = c("j", "a"))
    Uwet <- U; Fwet <- F; Udry <- U / 2; Fdry <- F
    setwd(commandArgs(TRUE))
    save(bound, grouped, tabled, mixed, lettered, beside, long, fates, file = "all.RData")
    save(Uwet, Fwet, Udry, Fdry, long, file = "parts.RData")
    dput(grouped, "dput.txt")
    """
    rscript(SETUP + code, tmp_path)
    warnings.filterwarnings("ignore", "These cells are NULL|The fate 'dead'")
    u, f = np.array([[0.1, 0], [0.4, 0.7]]), np.array([[0, 2], [0, 0]])
    (joint, _), path = candidates(tmp_path / "parts.RData"), tmp_path / "all.RData"
    objects = ("bound", "grouped", "tabled", "mixed", "lettered", "beside", "long")
    sources = [(tmp_path / "parts.RData", joint), (tmp_path / "dput.txt", None)]
    for file, name in [*sources, *((path, name) for name in objects)]:
        stack = bridge.read(file, object=name)
        assert_allclose([model["A"] for model in stack[:2]], [u + f, u / 2 + f], err_msg=name)
    assert bridge.read(path, object="grouped").metadata["year"].tolist() == ["1", "1", "2"]
    assert_allclose(bridge.read(path, object="fates")[0]["A"], u)


def test_ipmr_agrees(rscript, tmp_path):
    code = """
    library(ipmr)
    sets <- list(yr = 1:2, site = c("n", "s"))
    values <- list(a_1 = 0, a_2 = 1, b_n = 1, b_s = 2)
    kernel <- function(ipm, ...) define_kernel(ipm, ..., family = "CC", data_list = values,
      states = list("z"), uses_par_sets = TRUE, par_set_indices = sets)
    years <- init_ipm("simple", "di", "det") |>
      kernel("P_yr_site", formula = plogis(a_yr) * dnorm(z_2, 1 + .8 * z_1, 1) * .9) |>
      kernel("F_yr_site", formula = b_site * z_1 / 5 * dnorm(z_2, 1, 1)) |>
      define_impl(make_impl_args_list(c("P_yr_site", "F_yr_site"), rep("midpoint", 2),
                                      c("z", "z"), c("z", "z"))) |>
      define_domains(z = c(0, 8, 8)) |> define_pop_state(n_z_yr_site = rep(1, 8)) |>
      make_ipm(iterations = 100)
    data(sim_di_det_ex, gen_di_det_ex)
    rates <- lapply(list(years = years, sim_di_det_ex = sim_di_det_ex,
                         gen_di_det_ex = gen_di_det_ex), function(x) as.list(lambda(x)))
    save(years, sim_di_det_ex, gen_di_det_ex, rates, file = commandArgs(TRUE))
    """
    rscript(code, path := tmp_path / "ipm.RData", packages=["ipmr"])
    for name, rates in bridge.read_r(path, object="rates").items():
        stack = bridge.read(path, object=name)
        if name == "years":
            rates = {k: rates[f"lambda_{y}_{s}"] for k, (y, s) in stack.metadata.iterrows()}
        assert_allclose(bridge.growth_rate(stack), list(rates.values()), 1e-8)
    assert names(stack)[-1] == "b"
    assert bridge.read(path, object="sim_di_det_ex")[0]["split_known"]


def test_stages_without_classes_are_not_called_active(rscript, tmp_path):
    bridge.write(bridge.model(U=U, F=F), path := tmp_path / "m.RData")
    with pytest.warns(BridgeWarning):
        assert np.isnan(bridge.life_expectancy(bridge.read(path), start="first_active")).all()
    code = """
    db <- Rcompadre::cdb_fetch(commandArgs(TRUE))
    stopifnot(validObject(db), validObject(db$mat[[1]]), is.na(Rcompadre::mpm_first_active(db)))
    stopifnot(nrow(Rcompadre::cdb_flag(db)@data) == 1)
    """
    rscript(code, path, packages=["Rcompadre"])

"""Models from a census of marked individuals."""

from collections.abc import Mapping
from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr

from bridge.errors import BridgeError, listed, warn
from bridge.estimate import births, survival, tally
from bridge.estimate.codes import DEAD, UNSEEN, check_for_deaths, read_stages, texts
from bridge.estimate.history import Pairs
from bridge.estimate.inputs import amounts, as_list, one_of
from bridge.estimate.layouts import Layout, lay_out
from bridge.estimate.records import folded, places
from bridge.estimate.replicates import replicated
from bridge.estimate.sampled import to_stack, with_matrices, with_sizes
from bridge.estimate.steps import Steps, as_given, follow
from bridge.estimate.tally import Births, Sample, Tally
from bridge.stack.foreign import native
from bridge.stack.rounding import at_most_one, too_high
from bridge.stack.stack import Stack
from bridge.stack.variables import MATRIX_DIMS, Array
from bridge.stats.engine.random import Rng


class Census:
    """A table of marked individuals, read as steps from a stage to a fate.

    The table has one of three layouts:

    - a row per step: `stage` and `fate` name columns, and `time` may;
    - long, a row per individual and census: `stage`, `individual` and `time` name columns;
    - wide, a row per individual: `stage` lists a column per census, or is a pattern ("stage*").

    `by` names the columns that divide it into models; in a wide table, "time" is the census.
    `site` names places that are visited separately, and within which individuals are numbered.
    `count` names a column that says how many individuals a row stands for. Titles are found in any
    letter case.

    `alive` names a column of 1 and 0 (or TRUE and FALSE, yes and no), empty where unknown. Beside
    `fate`, the next stage or size, it tells who survived the step; survivors without a next stage
    are left out, with a warning. In a long table it tells who is alive at that census, and a wide
    table has such a column per census. If 1 means death, give `dead=1` too.

    `stages` gives the order of the stages, `dead` the codes for death, and `breaks` turns sizes
    into classes. Living individuals without a next record are refused unless `unseen` is "omit"
    or "dead"; `dormant` names a stage for those that are seen alive again.

    `offspring` and `clones` map a stage to the column that counts, for each parent, its offspring
    in that stage at the next census. `recruits` lists the stages whose newcomers are offspring of
    unknown parents (or maps them to their numbers), to be shared among the stages `parents` or in
    proportion to the column `effort`. `known` gives the fates of a stage from elsewhere, as in
    `{"seed": {"seed": 0.1, "seedling": 0.01}}`.

    With `history`, the models' stages are pairs of the last two stages. A pair that no one was
    followed from is NaN ("raw") or takes the rates of its present stage ("filled").

    In R: `popbio::projection.matrix`.

    >>> import pandas as pd
    >>> table = pd.DataFrame({"2020": [1, 1, 2, 2, None], "2021": [2, 0, 2, 2, 1]})
    >>> Census(table, stage=["2020", "2021"], dead=0, recruits=1, parents=2).model()["A"].values
    array([[0. , 0.5],
           [0.5, 1. ]])
    """

    def __init__(
        self,
        table: pd.DataFrame,
        *,
        stage: Any = "stage",
        fate: Any = None,
        alive: Any = None,
        individual: Any = None,
        time: Any = None,
        site: Any = None,
        by: Any = None,
        count: Any = None,
        stages: Any = None,
        dead: Any = "dead",
        breaks: Any = None,
        unseen: Literal["omit", "dead"] | None = None,
        dormant: str | None = None,
        offspring: Mapping[Any, Any] | None = None,
        clones: Mapping[Any, Any] | None = None,
        recruits: Any = None,
        parents: Any = None,
        effort: Any = None,
        known: Mapping[Any, Mapping[Any, float]] | None = None,
        history: Literal["raw", "filled"] | None = None,
        projection_interval: float | None = None,
    ) -> None:
        if not isinstance(table := native(table), pd.DataFrame):
            raise BridgeError("A census is a pandas DataFrame. Read a file with bridge.read_table.")
        one_of(unseen, "unseen", (None, "omit", "dead"))
        one_of(history, "history", (None, "raw", "filled"))
        if fate is None and individual is None and folded(stage) == "stage":
            fate = "fate" if places(table, "fate") else None
        if fate is not None and (history or dormant is not None):
            raise BridgeError("history and dormant need whole histories: a long or a wide table.")
        if not texts(recruits) and (parents is not None or effort is not None):
            raise BridgeError("parents and effort share out recruits. Name the stages of recruits.")
        if history and known:
            raise BridgeError("known cannot be used with history. Set those cells in the model.")
        if projection_interval is not None and not 0 < projection_interval < np.inf:
            raise BridgeError("projection_interval (years per step) must be positive.")
        self._interval, self._by = projection_interval, list(dict.fromkeys(as_list(by)))
        self._time = "time" if time is None and fate is None else time
        if self._time is not None and self._time not in self._by:
            # `by` may spell the time otherwise, but a wide table's own "Time" is another column.
            alike = [name for name in self._by if folded(name) == folded(self._time)]
            own = [] if time is None else places(table, time)
            self._time = next((name for name in alike if places(table, name) == own), self._time)
        layout = lay_out(
            table,
            stage=stage,
            fate=fate,
            alive=alive,
            individual=as_list(individual),
            time=time,
            site=as_list(site),
            by=[name for name in self._by if name != self._time],
            count=count,
        )
        sources = [births.by_stage(offspring, "offspring"), births.by_stage(clones, "clones")]
        if twice := set(sources[0]) & set(texts(recruits)):
            raise BridgeError(f"{listed(twice)} is in both offspring and recruits. Keep one.")
        fates = {k: births.by_stage(v, "known") for k, v in births.by_stage(known, "known").items()}
        named = [*sources[0], *sources[1], *texts(recruits), *texts(dormant), *fates]
        said = survival.flags(layout, alive, texts(dead), unseen)
        self._stages, codes = read_stages(
            layout.cells.mask(said == 0),
            dead=dead,
            stages=stages,
            breaks=breaks,
            extra=[*named, *(name for column in fates.values() for name in column)],
            must_die=unseen != "dead" and alive is None,
        )
        codes, size = np.where(said == 0, DEAD, codes), len(layout.records)
        records = layout.records.assign(stage=codes[:size], survivor=said[-size:] == 1)
        if fate is None:
            held = np.flatnonzero(pd.notna(layout.times))
            hidden = self._stages.index(texts(dormant)[0]) if texts(dormant) else None
            found = follow(records, held, unseen, hidden)
        else:
            found = as_given(records.assign(fate=codes[len(records) :]), unseen, time is not None)
        newcomers = self._divide(found, layout)
        if stages is None and breaks is None:
            check_for_deaths(self._steps, self._stages)
        self._kinds = [
            (part, self._stages.index(name), False) for part in (1, 2) for name in sources[part - 1]
        ] + [(1, self._stages.index(name), True) for name in texts(recruits)]
        born = births.counted(layout, self._steps, [*sources[0].values(), *sources[1].values()])
        orphans = np.zeros((len(self._groups), 0), bool)
        if texts(recruits):
            claims = births.efforts(layout, self._steps, self._stages, effort, parents)
            shares, orphans = self._share(recruits, newcomers, claims)
            born = np.hstack([born, shares])
        self._samples = self._sample(born, orphans, self._fixed(fates), history)
        self._report()

    @property
    def transitions(self) -> pd.DataFrame:
        """The steps: the table's `row` (from 0), `time`, `stage`, `fate` and `died`."""
        steps = self._steps.reset_index(drop=True)
        stage, fate = (
            pd.Categorical.from_codes(steps[name].clip(lower=-1), self._stages, ordered=True)
            for name in ("stage", "fate")
        )
        died = (steps["fate"] == DEAD).astype("boolean").mask(steps["fate"] == UNSEEN)
        return steps[["row", "time"]].assign(stage=stage, fate=fate, died=died)

    def model(self) -> xr.Dataset:
        """The model of maximum likelihood with its sample sizes; with `by`, along `model`."""
        return self._model.copy(deep=True)

    def stack(self) -> Stack:
        """The models with the values of `by` as metadata, and sample sizes in the stage table."""
        return to_stack(self.model(), self._groups)

    def bootstrap(
        self,
        *,
        replicates: int = 1000,
        by_stage: bool = True,
        rng: Rng = None,
        chunks: int | None = None,
    ) -> xr.Dataset:
        """The models again from steps drawn with replacement, along `replicate`.

        Each stage keeps its number of steps unless `by_stage` is false. `chunks` is as in
        `resample`. In R: `popbio::boot.transitions`.
        """
        draw = partial(tally.draw, self._samples, by_stage)
        return replicated(draw, self._model, replicates=replicates, rng=rng, chunks=chunks)

    def __repr__(self) -> str:
        sizes = f"{len(self._steps):,} steps, {len(self._groups):,} models"
        return f"<Census: {sizes}, stages {listed(self._stages)}>"

    def _divide(self, found: Steps, layout: Layout) -> pd.DataFrame:
        """Number the models in the steps, and return the newcomers numbered alike."""
        if not (found.steps["fate"] != UNSEEN).any():
            raise BridgeError("No individual was followed from one census to the next.")
        columns = ["group", "occasion"] if self._time in self._by else ["group"]
        steps, newcomers = (pd.MultiIndex.from_frame(t[columns]) for t in vars(found).values())
        models = steps.unique().sort_values()
        times = pd.Series(layout.times[found.steps["occasion"]], found.steps.index).infer_objects()
        self._steps = found.steps.assign(model=models.get_indexer(steps), time=times)
        first = self._steps.drop_duplicates("model").sort_values("model")
        groups = layout.groups.loc[first["group"]].reset_index(drop=True)
        groups[self._time] = first["time"].to_numpy()
        self._groups = groups[self._by].copy()
        for name, values in self._groups.items():
            # An empty cell turns a column of plot numbers into floats.
            if values.dtype.kind == "f" and (values % 1 == 0).all() and values.abs().max() < 2**53:
                self._groups[name] = values.astype(np.int64)
        return found.newcomers.assign(model=models.get_indexer(newcomers)).query("model >= 0")

    def _share(self, recruits: Any, newcomers: pd.DataFrame, claims: Array) -> tuple[Array, Array]:
        totals = births.recruit_totals(recruits, newcomers, self._stages, self._groups)
        if not isinstance(recruits, Mapping):
            if not self._steps["watched"].any():
                raise BridgeError(
                    "This table does not show newcomers. Give time, or the number of recruits "
                    "in each stage."
                )
            claims = np.where(self._steps["watched"], claims, np.nan)
        shares, orphans = births.shared(totals, claims, self._steps["model"].to_numpy())
        if orphans.any():
            warn(
                f"{totals[orphans].sum():g} recruits have no possible parent"
                f"{self._where(orphans.any(axis=1))}, so fecundity is unknown (NaN). "
                "Pool more steps, or give a seed bank with known."
            )
        return shares, orphans

    def _fixed(self, known: Mapping[str, Mapping[str, float]]) -> Array:
        n = len(self._stages)
        fixed = np.full((3, n, n), np.nan)
        for name, fates in known.items():
            j, rates = self._stages.index(name), amounts(list(fates.values()), "known")
            if too_high(rates.sum()):
                raise BridgeError(f"The known fates of {name!r} sum to more than 1.")
            rates = at_most_one(rates, f"The known survival of {name!r}", axis=0)
            # The reproduction of a stage that was censused is still estimated.
            fixed[: 1 if (self._steps["stage"] == j).any() else 3, :, j] = 0
            fixed[0, [self._stages.index(fate) for fate in fates], j] = rates
        return fixed

    def _sample(self, born: Array, orphans: Array, fixed: Array, history: Any) -> list[Sample]:
        n, targets = len(self._stages), [target for _, target, _ in self._kinds]
        pairs = Pairs(self._steps, self._stages, targets) if history else None
        self._names = pairs.names if pairs else self._stages
        steps = self._steps[["stage", "fate", "previous"]].to_numpy(float)
        steps[:, 2] *= bool(history)
        table = np.hstack([steps, np.nan_to_num(born, nan=-1)])
        recruits = np.array([target for _, target, anonymous in self._kinds if anonymous], int)
        samples = []
        for model, members in sorted(self._steps.groupby("model").indices.items()):
            rows, repeats = np.unique(table[members], axis=0, return_counts=True)
            stage, fate, previous = rows[:, :3].T.astype(int)
            offspring = np.where(rows[:, 3:] < 0, np.nan, rows[:, 3:])
            unknown = np.zeros((3, n, n), bool)
            unknown[1, recruits[orphans[model]]] = True
            kinds = [Births(part, np.full(n, i), flag) for part, i, flag in self._kinds]
            counts = Tally(stage, fate, offspring, kinds, n, repeats)
            sample = Sample(counts, repeats, stage, fixed, unknown)
            if pairs:
                sample = pairs.sample(sample, fate, previous, offspring, kinds, history == "filled")
            samples.append(sample)
        return samples

    def _report(self) -> None:
        """Fit the models, and say what the data could not give."""
        fits = [sample.rates(sample.repeats[None].astype(float)) for sample in self._samples]
        rates, sizes = (np.concatenate(parts) for parts in zip(*fits, strict=True))
        coords: dict[Any, Any] = dict.fromkeys(MATRIX_DIMS, np.array(self._names, object))
        if clash := {*MATRIX_DIMS, *"AUFC", "model", "individuals", "parents"} & set(self._by):
            raise BridgeError(f"Rename the column {listed(clash)}: models use that name.")
        coords |= {str(name): ("model", np.asarray(v)) for name, v in self._groups.items()}
        if self._interval is not None:
            coords["projection_interval"] = float(self._interval)
        if not self._kinds:
            coords["fecundity_known"] = False
            warn(
                "No reproduction was given, so A holds survival alone and its λ is not the "
                "population's. Give offspring, or recruits with parents or effort."
            )
        models = with_matrices(("model",), coords, *rates.swapaxes(0, 1))
        models = with_sizes(models, sizes[:, 0], sizes[:, 1])
        numbers = np.arange(1, len(rates) + 1)
        self._model = models.assign_coords(model=numbers) if self._by else models.isel(model=0)
        unfollowed = sizes[:, 0] == 0
        for empty, cause in (
            (unfollowed, "No one was followed from {}, so survival from there is"),
            ((sizes[:, 1] == 0) & ~unfollowed, "Offspring were not counted for {}, so F is"),
        ):
            if empty.any():
                stages = listed(np.array(self._names)[empty.any(axis=0)])
                warn(
                    f"{cause.format(stages + self._where(empty.any(axis=1)))} unknown (NaN). "
                    "Pool models or stages, give known fates, or add a prior."
                )

    def _where(self, models: Array) -> str:
        if not self._by:
            return ""
        names = [" ".join(map(str, row)) for row in self._groups[models].astype(object).values]
        return f" in {models.sum():,} of {len(models):,} models ({listed(names, 5)})"

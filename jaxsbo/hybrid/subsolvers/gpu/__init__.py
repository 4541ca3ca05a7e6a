"""What a GPU adds to a plain cover under a time limit: many walks on one dense core, and prices."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

from jaxsbo.hybrid.snapshot import LARGE_COVER, Found, Snapshot
from jaxsbo.hybrid.subsolver import Subsolver, Turn


class GpuSubsolver(Subsolver):
    """The answer does not need this work, so no failure of a GPU ends the solve."""

    works_beside, may_fail = True, (Exception,)
    _has_no_gpu = False

    def applies(self) -> bool:
        options = self.context.options
        may_run = options.kernels == "gpu" or "cpu" not in (options.platform, options.kernels)
        return self.task.is_plain and self.context.is_timed and may_run

    def is_due(self, snapshot: Snapshot) -> bool:
        return not self._has_no_gpu

    def step(self, turn: Turn) -> Iterator[Found]:
        from jaxsbo.engine import devices

        if self._gpus:
            with devices.settings():
                yield from self.step_on(self._gpus, turn)

    def step_on(self, gpus: list[Any], turn: Turn) -> Iterator[Found]:
        raise NotImplementedError

    @cached_property
    def _gpus(self) -> list[Any]:
        from jaxsbo.engine import devices

        devices.prepare()
        place = devices.places(self.context.options)[-1]
        self._has_no_gpu = place.kernels != "gpu"
        return [] if self._has_no_gpu else place.devices


class GpuPrices(GpuSubsolver):
    name = "gpu prices"

    def applies(self) -> bool:
        task, params = self.task, self.params.gpu
        return (
            super().applies()
            and params.price_nonzeros[0] <= task.matrix.nnz <= params.price_nonzeros[1]
            and task.n_sets <= params.most_sets_per_element * task.n_elements
            and task.costs.max() / params.widest_costs <= task.costs.min()
        )

    def is_due(self, snapshot: Snapshot) -> bool:
        return not self.n_due_steps

    def step_on(self, gpus: list[Any], turn: Turn) -> Iterator[Found]:
        from jaxsbo.engine import devices
        from jaxsbo.hybrid.subsolvers.gpu.prices import calls

        mesh = devices.mesh_for(gpus, 1)
        for duals in calls(turn.snapshot.model, mesh):
            if turn.gives_up():
                return
            if duals:
                yield Found(duals=duals, device=devices.describe(mesh))
                self.context.has_prices |= duals.bound > self.context.first.duals.bound


class GpuWalks(GpuSubsolver):
    """Their core is dense, and each walk is slow, so none could improve a large cover."""

    name = "gpu walks"

    def applies(self) -> bool:
        is_small = self.task.n_elements <= self.params.gpu.most_elements
        return super().applies() and is_small and len(self.context.first.selection) < LARGE_COVER

    def step_on(self, gpus: list[Any], turn: Turn) -> Iterator[Found]:
        from jaxsbo.engine import devices
        from jaxsbo.hybrid.subsolvers.gpu.walks import WIDTHS, calls

        mesh, params = devices.mesh_for(gpus, len(gpus)), self.params.gpu
        width = mesh.size * WIDTHS[gpus[0].platform]
        count = min(params.first_calls << min(self.n_due_steps, 30), params.most_calls)
        covers = calls(turn.snapshot, mesh, width, params.most_sets, turn.rng())
        for _, cover in zip(range(count), covers, strict=False):
            if turn.gives_up():
                return
            yield Found(cover, device=devices.describe(mesh))

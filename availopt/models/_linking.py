"""Compiling inner functions only as far as their callers need. This nearly halves a first run's wait.

numba would optimize each one and emit its machine code, then do both again in every caller; and it would compile a copy
for each constant or width of integer that is passed. The hooks are numba's internals. If it drops one, ours is never
called, and compiling is only slower.
"""

from collections.abc import Callable
from typing import Any

import numba
from llvmlite.binding import Linkage
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _Unemitted(JITCodeLibrary):  # type: ignore[misc]
    def _optimize_final_module(self) -> None:
        """Keep the code as it is for callers to link, and leave nothing here to emit."""
        if not hasattr(self, "_shared_module"):
            super()._optimize_final_module()
            return
        self._shared_module = self._final_module.clone()
        for shared, own in zip(self._shared_module.functions, self._final_module.functions, strict=True):
            if not own.is_declaration:
                own.linkage = Linkage.available_externally
                if shared.linkage == Linkage.external:
                    shared.linkage = Linkage.linkonce_odr


class _ForLinking(Compiler):  # type: ignore[misc]
    def define_pipelines(self) -> Any:
        self.state.library = _Unemitted(self.state.targetctx.codegen(), self.state.func_id.func_qualname)
        return super().define_pipelines()


def _widened(given: Any) -> Any:
    given = numba.types.unliteral(given)
    return numba.int64 if given in (numba.int32, numba.uint32) else given


def for_linking(function: Callable[..., Any], **options: Any) -> Any:
    compiled = numba.njit(no_cpython_wrapper=True, pipeline_class=_ForLinking, **options)(function)
    if template_for := getattr(compiled, "get_call_template", None):
        compiled.get_call_template = lambda given, named: template_for(tuple(map(_widened, given)), named)
    return compiled

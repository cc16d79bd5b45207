"""Has Numba optimise the kernels once, in the routine that Python calls.

Left alone it optimises each kernel with all that it calls, and makes machine code of it that nothing runs.
"""

import copy
from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _Unfinished(JITCodeLibrary):
    """LLVM code that is only ever linked into its callers'."""

    def _optimize_functions(self, ll_module: Any) -> None:
        ll_module.data_layout = self._codegen._data_layout

    def finalize(self) -> None:
        for library in dict.fromkeys(self._linking_libraries):
            self._final_module.link_in(library._get_module_for_linking(), preserve=True)
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0


class CalleeCompiler(Compiler):
    def compile_extra(self, func: Any) -> Any:
        codegen = copy.copy(self.state.targetctx.codegen())
        codegen.set_env = lambda name, environment: None  # there is no machine code to put it in
        self.state.library = _Unfinished(codegen, func.__qualname__)
        return super().compile_extra(func)

"""How hard LLVM works on a function. numba's own effort is more than most kernels repay."""

from copy import copy
from typing import Any

from llvmlite import binding, ir
from numba.core.codegen import JITCodeLibrary

from .processor import processor, target_machine


class Thorough(JITCodeLibrary):  # type: ignore[misc]
    """As numba does, but for our choice of processor."""

    #: What is stored, once it is compiled.
    object_code = b""

    def __init__(self, codegen: Any, name: str) -> None:
        super().__init__(copy(codegen), name)
        self._codegen._tm = target_machine(codegen)

    def _optimize_functions(self, module: Any) -> None:
        """Only move variables from the stack to registers. The final passes do the rest."""
        module.data_layout = self._codegen._data_layout
        passes, builder = binding.create_new_module_pass_manager(), self._codegen._pass_builder()
        passes.add_sroa_pass()
        passes.add_simplify_cfg_pass()
        passes.run(module, builder)

    def _finalize_specific(self) -> None:
        self.object_code = self._codegen._tm.emit_object(self._final_module.clone())
        if processor().is_here:  # Otherwise numba makes code that this machine can run.
            self._set_compiled_object(self.object_code)
        super()._finalize_specific()

    def serialize_using_object_code(self) -> Any:
        """Nothing inlines a stored kernel, so of its bitcode numba needs only the names."""
        module = self._final_module
        names = ir.Module()
        for each in (*module.functions, *module.global_variables):
            if not each.is_declaration and each.linkage.name in ("external", "common"):
                ir.GlobalVariable(names, ir.IntType(8), each.name).initializer = ir.IntType(8)(0)
        return (
            self.name,
            "object",
            (self.object_code, binding.parse_assembly(str(names)).as_bitcode()),
        )


class Light(Thorough):
    """No vectors and no unrolled loops. Unless sums may be reordered, the bits are the same."""

    def _optimize_final_module(self) -> None:
        effort = {"opt": 1, "loop_vectorize": False, "slp_vectorize": False}
        passes, builder = self._codegen._module_pass_manager(**effort)
        passes.run(self._final_module, builder)


class Linked(Thorough):
    """For a function that is only ever compiled into others, and needs no machine code."""

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True


class Inlined(Linked):
    """It is optimised there too."""

    def _optimize_final_module(self) -> None:
        pass

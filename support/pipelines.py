"""numba's compiler, adapted to each kind of kernel and of helper."""

from collections import defaultdict
from collections.abc import Callable
from functools import partial
from types import CodeType
from typing import Any, ClassVar

from numba.core.compiler import Compiler, Flags
from numba.core.targetconfig import ConfigStack
from numba.core.typed_passes import IRLegalization, NativeLowering, NopythonRewrites
from numba.core.untyped_passes import InlineClosureLikes, IRProcessing, WithLifting

from .fingerprint import is_built_in
from .optimisation import Inlined, Light, Linked, Thorough
from .packing import add_packed_entry
from .processor import processor

#: The flags that a function takes from its caller, where it does not set them.
_INHERITED = "nrt", "fastmath", "error_model", "forceinline", "boundscheck"


class _Inheritance(Flags):  # type: ignore[misc]
    """numba compiles a callee again for each set of its callers' flags, even those it ignores."""

    __eq__, __hash__ = object.__eq__, object.__hash__
    _known: ClassVar[dict[str, "_Inheritance"]] = {}

    @classmethod
    def of(cls, flags: Any) -> "_Inheritance":
        shared = cls()
        for name in _INHERITED:
            setattr(shared, name, getattr(flags, name))
        shared.boundscheck = bool(flags.boundscheck)
        return cls._known.setdefault(shared.summary(), shared)


class Usual(Compiler):  # type: ignore[misc]
    """Makes a function's bits independent of what was compiled before it.

    numba compiles routines such as `**` once, with the fastmath of whoever asks first.
    A helper checks its indices if its caller does.
    """

    _routines: ClassVar[dict[tuple[bool, bool], dict[Any, Any]]] = defaultdict(dict)

    library: ClassVar[type] = Thorough

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        caller = ConfigStack.top_or_none()
        super().__init__(*args, **kwargs)
        if caller is not None and caller.boundscheck:
            self.state.flags.boundscheck = self.state.targetctx.enable_boundscheck = True

    def define_pipelines(self) -> Any:
        # It imports much that stored kernels do not need.
        from .shortcuts import QuickTyping, ShortLowering

        context, flags = self.state.targetctx, self.state.flags
        self.state.library = self.library(context.codegen(), self.state.func_id.func_qualname)
        self.state.library.enable_object_caching()
        context.cached_internal_func = self._routines[bool(flags.fastmath), bool(flags.boundscheck)]
        self.state.typingctx = QuickTyping(self.state.typingctx)
        context.create_cfunc_wrapper = partial(add_packed_entry, context)
        (pipeline,) = super().define_pipelines()
        pipeline.passes = [
            (ShortLowering if each is NativeLowering else each, purpose)
            for each, purpose in pipeline.passes
            if each not in self._needless_passes()
        ]
        pipeline.run = partial(_run_under, _Inheritance.of(flags), pipeline.run)
        return [pipeline]

    def _needless_passes(self) -> tuple[type, ...]:
        """These are slow, and serve closures, `with`, and making and releasing arrays."""
        function = self.state.func_id
        has_closures = any(isinstance(each, CodeType) for each in function.code.co_consts)
        is_plain = is_built_in(function.modname) and not (self.state.flags.nrt or has_closures)
        slow = IRProcessing, WithLifting, InlineClosureLikes, NopythonRewrites, IRLegalization
        return slow if is_plain else ()


def _run_under(flags: Any, run: Callable[[Any], None], state: Any) -> None:
    with ConfigStack().enter(flags):
        run(state)


class Cold(Usual):
    library = Light


class OnlyInlined(Usual):
    library: ClassVar[type] = Inlined

    def define_pipelines(self) -> Any:
        self.state.targetctx.get_executable = _no_executable
        return super().define_pipelines()


def _no_executable(library: Any, function: Any, environment: Any) -> Callable[[], None]:
    """numba knows a compiled function by its entry point, which must be a distinct built-in."""
    library.finalize()
    return [].clear


class DistinctArrays(Usual):
    """Promises that no two arguments overlap, which spares short loops a check of it."""

    def define_pipelines(self) -> Any:
        self.state.flags.noalias = True
        context = self.state.targetctx
        context.post_lowering = partial(_tune_vectors, context)
        return super().define_pipelines()


def _tune_vectors(context: Any, module: Any, library: Any) -> None:
    """LLVM would leave half of each AVX-512 register idle, and order AVX2 for old processors."""
    is_avx2 = processor().name == "x86-64-v3"
    attribute = '"tune-cpu"="znver3"' if is_avx2 else '"prefer-vector-width"="512"'
    for function in module.functions:
        if not function.is_declaration:
            set.add(function.attributes, attribute)  # llvmlite's own `add` refuses these names.
    type(context).post_lowering(context, module, library)


class RolledLoops(OnlyInlined):
    """LLVM unrolls a short loop before it tries to vectorise it, unless asked for small code."""

    library = Linked

    def define_pipelines(self) -> Any:
        context = self.state.targetctx
        context.post_lowering = partial(_prefer_small_code, context)
        return super().define_pipelines()


def _prefer_small_code(context: Any, module: Any, library: Any) -> None:
    for function in module.functions:
        if not function.is_declaration:
            function.attributes.add("optsize")
    _tune_vectors(context, module, library)

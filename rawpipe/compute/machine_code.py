"""Running what Numba compiled without importing Numba, which would take as long as demosaicing 24 megapixels.

Numba gives a kernel's LLVM code, and llvmlite turns that into an object file and loads it. The call follows the
convention in Numba's developer manual. Code that does not fit it, or needs a symbol from outside the C library, is
declined here, and runs through Numba instead.
"""

import ctypes
import functools
import re
import sys
from collections.abc import Callable, Sequence
from importlib import metadata
from typing import Any, NamedTuple

import numpy as np

from rawpipe.compute.runtime import RUNTIME

_VERSION = 1  # Raise it when the options of compilation or the export change.
_ENTRY = "rawpipe_kernel"
_PARAMETER = re.compile(r"(b1|[iu][1248]|f[48])(?:\[((?::,)*(?::|::1))\])?(?:,|$)")
_SUCCESS = (0, -2)  # With a value, and with None.
_ELF_SYMBOL = np.dtype([("name", "=u4"), ("kind", "=u2"), ("section", "=u2"), ("place", "=u8", 2)])


class Parameter(NamedTuple):
    """A number, or an array of them."""

    dtype: np.dtype[Any]
    dimensions: int
    contiguous: bool

    def takes(self, value: Any) -> bool:
        """Say whether Numba would accept this argument."""
        if not self.dimensions:
            return isinstance(value, int | float | np.number | np.bool_)
        if not (isinstance(value, np.ndarray) and value.dtype == self.dtype and value.ndim == self.dimensions):
            return False
        return value.flags.carray if self.contiguous else value.flags.behaved

    @property
    def words(self) -> list[Any]:
        """The C types in which it is passed. An array is two owners, size, item size, data, shape and strides."""
        if not self.dimensions:
            return [np.ctypeslib.as_ctypes_type(self.dtype)]
        pointer, integer = ctypes.c_void_p, ctypes.c_int64
        return [pointer, pointer, integer, integer, pointer, *[integer] * 2 * self.dimensions]


class Signature(NamedTuple):
    """What a kernel takes and gives."""

    text: str
    parameters: tuple[Parameter, ...]
    result: np.dtype[Any] | None

    @classmethod
    def parse(cls, text: str) -> "Signature | None":
        """Read Numba's short spelling, unless it has more than numbers and arrays."""
        result, _, listed = "".join(text.split()).removesuffix(")").partition("(")
        if _PARAMETER.sub("", listed) or not re.fullmatch("void|b1|[iu][1248]|f[48]", result):
            return None
        parameters = tuple(
            Parameter(np.dtype(name), axes.count(",") + bool(axes), axes.endswith("1"))
            for name, axes in _PARAMETER.findall(listed)
        )
        return cls(text, parameters, None if result == "void" else np.dtype(result))

    def takes(self, arguments: Sequence[Any]) -> bool:
        """Say whether Numba would accept these arguments."""
        return len(arguments) == len(self.parameters) and all(map(Parameter.takes, self.parameters, arguments))

    @property
    def words(self) -> list[Any]:
        """The C types of a call. It starts with where to put the result, and an exception."""
        return [ctypes.c_void_p, ctypes.c_void_p, *(word for each in self.parameters for word in each.words)]


@functools.cache
def llvm() -> Any:
    """Import LLVM, ready to make code for this processor."""
    import llvmlite.binding

    llvmlite.binding.initialize_native_target()
    llvmlite.binding.initialize_native_asmprinter()
    return llvmlite.binding


@functools.cache
def processor() -> tuple[str, str]:
    """Name the processor and its features."""
    return llvm().get_host_cpu_name(), llvm().get_host_cpu_features().flatten()


@functools.cache
def versions() -> str:
    """Spell everything that made the code, apart from the kernel's own source."""
    return f"{_VERSION} {sys.version} {metadata.version('numba')} {llvm().llvm_version_info} {RUNTIME}"


def _machine() -> Any:
    target, (name, features) = llvm().Target.from_default_triple(), processor()
    relocation = "static" if target.name.startswith("x86") else "default"
    return target.create_target_machine(name, features, opt=3, reloc=relocation, jit=True)


def export(source: str, name: str, signature: Signature) -> bytes:
    """Turn the function of this name in LLVM code into an object file, or into nothing if it is declined."""
    module = llvm().parse_assembly(source)
    entries = [each for each in module.functions if f"{len(name)}{name}B" in each.name and not each.is_declaration]
    taken = [[_c_type(str(argument.type)) for argument in each.arguments] for each in entries]
    if taken != [[_c_type(word) for word in signature.words]]:
        return b""
    entries[0].name = _ENTRY
    module.link_in(llvm().parse_assembly(RUNTIME))
    return bytes(_machine().emit_object(module))


def _c_type(word: Any) -> str:
    """Spell a type of LLVM's or of ctypes in one way."""
    if isinstance(word, str):
        return "ptr" if word.endswith("*") else word
    if word is ctypes.c_void_p:
        return "ptr"
    return {ctypes.c_float: "float", ctypes.c_double: "double"}.get(word, f"i{8 * ctypes.sizeof(word)}")


def load(code: bytes, signature: Signature) -> Callable[..., Any] | None:
    """Make an object file callable with arguments that the signature `takes`, unless it is declined."""
    if not code or not all(hasattr(ctypes.pythonapi, name) for name in _needed_symbols(code)):
        return None
    engine = llvm().create_mcjit_compiler(llvm().parse_assembly(""), _machine())
    engine.add_object_file(llvm().ObjectFileRef.from_data(code))
    engine.finalize_object()
    function = ctypes.CFUNCTYPE(ctypes.c_int32, *signature.words)(engine.get_function_address(_ENTRY))
    engine.detach()  # Its code stays for as long as any thread runs, even while the interpreter ends.

    def call(*arguments: Any) -> Any:
        places = (ctypes.c_int64 * 2)()
        words: list[Any] = [ctypes.addressof(places), ctypes.addressof(places) + 8]
        for (dtype, dimensions, _), value in zip(signature.parameters, arguments, strict=True):
            if dimensions:
                words += (None, None, value.size, value.itemsize, value.ctypes.data, *value.shape, *value.strides)
            else:
                words.append(float(value) if dtype.kind == "f" else int(value))
        if function(*words) not in _SUCCESS:
            raise RuntimeError("a compiled loop failed; NUMBA_BOUNDSCHECK=1 shows why")
        return None if signature.result is None else np.frombuffer(bytes(places), signature.result, 1).item()

    return call


def _needed_symbols(code: bytes) -> list[str]:
    """List what an ELF object leaves undefined. LLVM would end the process if it could not find one of them."""
    file = llvm().ObjectFileRef.from_data(code)
    sections = {each.name(): each.data() for each in file.sections() if each.name() in (b".symtab", b".strtab")}
    symbols = np.frombuffer(sections[b".symtab"], _ELF_SYMBOL)[1:]
    names = (sections[b".strtab"][start:].partition(b"\0")[0] for start in symbols["name"][symbols["section"] == 0])
    return [name.decode() for name in names]

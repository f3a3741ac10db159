"""Writes and reads weights files. rust/core/src/nn/weights.rs describes the format."""

import io
from collections.abc import Mapping
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

SHIPPED = Path(__file__).parents[1] / "rust/core/weights"

Storage = Literal["f32", "f16", "i16", "i8"]

_MAGIC_AND_VERSION = b"ECGW\x01"
_DTYPES = {"f32": "<f4", "f16": "<f2", "i16": "<i2", "i8": "i1"}
_STEPS = {"i16": 1 / 4096}


def shipped_file(model: str) -> Path:
    """The file that is compiled into the package."""
    return SHIPPED / f"{model}.weights"


def to_bytes(model: str, tensors: Mapping[str, ArrayLike], storage: Storage) -> bytes:
    """A weights file. A layer is `NAME.weight`, (inputs, outputs), and `NAME.bias`.

    Beside matrices in `i8`, vectors are kept in `f32`: their scales would take more room.
    """
    parts = [_MAGIC_AND_VERSION, _name(model)]
    for name, tensor in tensors.items():
        values = np.asarray(tensor, np.float32)
        own = "f32" if storage == "i8" and values.ndim == 1 else storage
        parts += [_name(name), _name(own), bytes([values.ndim])]
        parts.append(np.array(values.shape, "<u4").tobytes())
        if own == "i8":
            scales = np.abs(values).reshape(-1, values.shape[-1]).max(axis=0).clip(1e-6) / 127
            parts.append(scales.astype("<f4").tobytes())
            values = np.rint(values / scales)
        elif own == "i16":
            values = np.rint(values / _STEPS[own])
        stored = values.astype(_DTYPES[own])
        if not np.allclose(stored, values, rtol=1e-3, atol=1e-7):
            raise OverflowError(f"{name} of {model} does not fit {own}")
        parts.append(stored.tobytes())
    return b"".join(parts)


def from_bytes(content: bytes) -> dict[str, NDArray[np.float32]]:
    """The tensors of a weights file, as the kernels see them."""
    file = io.BytesIO(content.removeprefix(_MAGIC_AND_VERSION))

    def name() -> str:
        return file.read(int.from_bytes(file.read(1))).decode()

    def numbers(dtype: str, count: int) -> NDArray[np.generic]:
        return np.frombuffer(file.read(count * np.dtype(dtype).itemsize), dtype)

    name()  # the model's
    tensors: dict[str, NDArray[np.float32]] = {}
    while key := name():
        storage, shape = name(), numbers("<u4", file.read(1)[0]).tolist()
        scales = numbers("<f4", shape[-1]) if storage == "i8" else np.array(_STEPS.get(storage, 1))
        values = numbers(_DTYPES[storage], int(np.prod(shape))).reshape(shape).astype(np.float32)
        tensors[key] = values * scales.astype(np.float32)
    return tensors


def _name(text: str) -> bytes:
    return bytes([len(text)]) + text.encode("ascii")

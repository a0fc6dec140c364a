"""Weights that send their products to a cluster. This imports PyTorch, so it is loaded late.

A weight keeps its identity and its numbers, and only changes its class. PyTorch then shows us every
use of the weight and of its views, whichever module or hook makes it.
"""

from __future__ import annotations

import weakref
import zlib
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
import torch

from ._arrays import Array
from ._program import warn_of
from ._remote import Remote

Tensor = Any
Layout = tuple[Any, ...]

_plain = getattr(torch._C, "DisableTorchFunctionSubclass", torch._C.DisableTorchFunction)
# These neither change a weight nor multiply by it. "__get__" reads any attribute.
_HARMLESS = {
    *("__get__", "__len__", "__repr__", "size", "dim", "numel", "nelement", "stride", "element_size"),
    *("is_floating_point", "is_complex", "is_contiguous", "is_inference", "requires_grad_"),
    *("t", "transpose", "permute", "detach", "embedding"),
}
# Each gives the input, the matrix with a row for each output, and any bias.
_PRODUCTS: dict[Any, Callable[..., tuple[Tensor, Tensor, Tensor | None]]] = {
    torch.nn.functional.linear: lambda input, weight, bias=None: (input, weight, bias),
    **dict.fromkeys((torch.addmm, torch.Tensor.addmm), lambda bias, x, w: (x, w.t(), bias)),
    **dict.fromkeys(
        (torch.matmul, torch.mm, torch.Tensor.matmul, torch.Tensor.mm, torch.Tensor.__matmul__),
        lambda x, w: (x, w.t(), None),
    ),
}


def layout_of(matrix: Tensor) -> Layout:
    """Equal for tensors that are the same numbers in memory."""
    return matrix.data_ptr(), matrix.shape, matrix.stride(), matrix.dtype


def to_numpy(tensor: Tensor) -> Array:
    return tensor.detach().to("cpu", torch.promote_types(tensor.dtype, torch.float32)).numpy()


def _diagonal_runs(matrix: Tensor) -> Tensor:
    """A view of up to 16 runs of 16 entries, from corner to corner. A run takes one look at memory."""
    (rows, cols), (down, across) = matrix.shape, matrix.stride()
    runs, length = min(16, rows), min(16, cols)
    gaps = max(1, runs - 1)
    step = (rows - 1) // gaps * down + (cols - length) // gaps * across
    return matrix.as_strided((runs, length), (step, across))


def _tensors_in(value: Any) -> Iterator[Tensor]:
    if isinstance(value, torch.Tensor):
        yield value
    elif isinstance(value, (list, tuple, dict)):
        for part in value.values() if isinstance(value, dict) else value:
            yield from _tensors_in(part)


class _Product(torch.autograd.Function):  # type: ignore[misc]
    """Without this, training would run, with no gradient through the layer."""

    @staticmethod
    def forward(context: Any, x: Tensor, matrix: Tensor, weight: Weight, remote: Remote) -> Tensor:
        context.layer = weight.name
        return weight.multiply(x, remote)

    @staticmethod
    def backward(context: Any, gradient: Tensor) -> None:
        raise RuntimeError(f"{context.layer} runs on a cluster, which is for inference only")


class Weight:
    """One parameter of a model while it is outsourced."""

    def __init__(self, name: str, parameter: Tensor, remotes: Mapping[Layout, Remote]) -> None:
        self.name, self.parameter, self.remotes = name, parameter, remotes
        # Why some of its products were made here, or nothing.
        self.reason = ""
        self._sent = self._fingerprint()
        self._state = self._quick_state()
        self._may_differ = self._has_changed = False
        # A few entries from all over it are compared at each product, for changes that PyTorch misses.
        self._probe = _diagonal_runs(parameter.detach())
        self._probed = self._probe.clone()
        # Whether the cluster has multiplied since all entries were compared, and then with old ones.
        self._has_served = self._was_stale = False
        self._views: weakref.WeakValueDictionary[int, Tensor] = weakref.WeakValueDictionary()
        self._watch(parameter)

    def _watch(self, tensor: Tensor) -> None:
        tensor.__class__ = _WatchedParameter if tensor is self.parameter else _WatchedView
        self._views[id(tensor)] = tensor
        _weights[id(tensor)] = self
        weakref.finalize(tensor, _forget, id(tensor))

    def release(self) -> bool:
        """Makes it a plain parameter again. False if it has changed unnoticed, so results are stale."""
        for tensor in list(self._views.values()):
            tensor.__class__ = torch.nn.Parameter if tensor is self.parameter else torch.Tensor
            _forget(id(tensor))
        self.audit()
        return not self._was_stale

    def audit(self) -> None:
        """Looks for a change that gave no sign, before an operation could be blamed for it."""
        if self._has_served and not self._shows_change():
            self._was_stale |= self._fingerprint() != self._sent
        self._has_served = False

    def _shows_change(self) -> bool:
        is_same = self._quick_state() == self._state and torch.equal(self._probe, self._probed)
        return self._may_differ or not is_same

    def _fingerprint(self) -> tuple[Layout, int]:
        numbers = self.parameter.detach().cpu().contiguous().view(torch.uint8).numpy()
        return layout_of(self.parameter), zlib.crc32(numbers)

    def _quick_state(self) -> tuple[int, int]:
        """PyTorch counts changes that are made through views from before the block."""
        return self.parameter.data_ptr(), 0 if self.parameter.is_inference() else self.parameter._version

    def is_current(self) -> bool:
        """Whether the cluster has its numbers. They are read again only if they may have changed."""
        if self._shows_change():
            self._has_changed = self._fingerprint() != self._sent
            # A change that has shown itself came after the last product.
            self._has_served &= not self._has_changed
            self._state, self._probed, self._may_differ = self._quick_state(), self._probe.clone(), False
        return not self._has_changed

    def stays_home(self, reason: str) -> None:
        if not self.reason:
            self.reason = reason
            warn_of([f"{self.name} multiplies here: {reason}"])

    def multiply(self, x: Tensor, remote: Remote) -> Tensor:
        assert remote.shape is not None
        self._has_served = True
        outputs, features = remote.shape
        if x.shape[-1] != features:
            raise ValueError(f"{self.name} takes {features} features, not {x.shape[-1]}")
        # This has the type that PyTorch would give, under autocast too, and fails where PyTorch would.
        empty = x.new_empty(0, 0) @ self.parameter.new_empty(0, 0)
        if x.numel() == 0:
            return empty.new_zeros(*x.shape[:-1], outputs)
        try:
            y = remote.evaluate(to_numpy(x).reshape(-1, features))
        except ValueError as error:
            raise ValueError(f"{self.name}: {error}") from None
        return torch.from_numpy(y.reshape(*x.shape[:-1], outputs)).to(empty)

    def follow(self, operation: str, changes: bool, result: Any) -> None:
        """Takes note of any other operation on the weight, and watches the views that it made."""
        self._may_differ |= changes
        first, size = self.parameter.data_ptr(), self.parameter.numel() * self.parameter.element_size()
        if isinstance(result, np.ndarray) and first <= result.ctypes.data < first + size:
            result.flags.writeable = False
        for tensor in _tensors_in(result):
            is_plain = tensor.layout == torch.strided and not tensor.is_nested
            is_view = is_plain and first <= tensor.data_ptr() < first + size
            if is_view and type(tensor) is torch.Tensor:
                self._watch(tensor)
            elif not is_view and changes and tensor.ndim > 0:
                self.stays_home(f"{operation} uses its weights")


# By the id of each watched tensor.
_weights: dict[int, Weight] = {}


def is_outsourced(tensor: Tensor) -> bool:
    return id(tensor) in _weights


def _forget(tensor_id: int) -> None:
    _weights.pop(tensor_id, None)


def _outsourced_product(function: Any, args: Any, kwargs: Any) -> Tensor | None:
    """None unless the call is a product that a cluster can make."""
    try:
        x, matrix, bias = _PRODUCTS[function](*args, **kwargs)
    except (KeyError, TypeError, RuntimeError):
        return None
    given = (each for each in _tensors_in((args, kwargs)) if each is not x and each is not bias)
    weight = next((_weights[id(each)] for each in given if id(each) in _weights), None)
    if weight is None or not isinstance(x, torch.Tensor) or x.layout != torch.strided or x.is_nested:
        return None
    if torch.jit.is_tracing():
        # A trace would keep this one product as a constant.
        weight.stays_home("it was traced")
        return None
    if not weight.is_current():
        weight.stays_home("its weights have changed")
        return None
    remote = weight.remotes.get(layout_of(matrix))
    if remote is None:
        return None
    y = _Product.apply(x, matrix, weight, remote) if torch.is_grad_enabled() else weight.multiply(x, remote)
    return y if bias is None else y + bias.to(y.dtype)


def _intercept(function: Any, args: Any, kwargs: Any) -> Any:
    with _plain():
        if (product := _outsourced_product(function, args, kwargs)) is not None:
            return product
        name = getattr(function, "__name__", "an operation")
        changes = name not in _HARMLESS or kwargs.get("max_norm") is not None
        weights = [_weights[id(each)] for each in _tensors_in((args, kwargs)) if id(each) in _weights]
        for weight in weights if changes else []:
            weight.audit()
        result = function(*args, **kwargs)
        for weight in weights:
            weight.follow(name, changes, result)
        return result


if hasattr(torch, "compiler"):
    # The compiler would turn our NumPy into operations of its own, which round otherwise.
    _intercept = torch.compiler.disable(_intercept)


class _Watched:
    """A copy or a pickle of such a tensor is a plain one."""

    @classmethod
    def __torch_function__(cls, function: Any, types: Any, args: Any = (), kwargs: Any = None) -> Any:
        return _intercept(function, args, kwargs or {})

    def _as_plain(self: Tensor) -> Tensor:
        with _plain():
            numbers = self.detach()
            return (
                torch.nn.Parameter(numbers, self.requires_grad)
                if isinstance(self, torch.nn.Parameter)
                else numbers
            )

    def __deepcopy__(self, memo: dict[int, Any]) -> Tensor:
        # The memo goes by address, so it must keep the plain tensor alive.
        plain = memo[id(memo), id(self)] = self._as_plain()  # type: ignore[index]
        return plain.__deepcopy__(memo)

    def __reduce_ex__(self, protocol: Any) -> Any:
        return self._as_plain().__reduce_ex__(protocol)


class _WatchedParameter(_Watched, torch.nn.Parameter):  # type: ignore[misc]
    pass


class _WatchedView(_Watched, torch.Tensor):  # type: ignore[misc]
    pass

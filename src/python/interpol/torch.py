"""Runs a PyTorch model's linear layers on a cluster. docs/models.md is the manual."""

from __future__ import annotations

import contextlib
import itertools
import os
from collections.abc import Callable, Iterator
from typing import Any

from ._program import warn_of
from .cluster import Cluster
from .delegation import Function

Module = Any
Tensor = Any

# While these are on, PyTorch's own transformer layers take their weights past a layer's `forward`.
_FUSING_SWITCHES = ("activation_relu_or_gelu", "use_nested_tensor")


class ModelCluster(Cluster):
    """A cluster with a function for each distinct weight of `model`, under the name of its first layer."""

    model: Module
    # For each layer that has a matrix of weights and still multiplies here, the reason.
    at_home: dict[str, str]


def _weights_of(module: Module) -> Tensor | None:
    """With a row for each output, if the module does nothing but multiply by them and add a bias."""
    import torch

    if "forward" in vars(module):
        return None
    if type(module).forward is torch.nn.Linear.forward:
        return module.weight.detach()
    # The class of that name in transformers, which GPT-2 has.
    is_conv1d = type(module).__name__ == "Conv1D" and hasattr(module, "nf")
    return module.weight.detach().T if is_conv1d else None


def _sort_layers(model: Module) -> tuple[dict[str, tuple[Module, Tensor]], dict[str, str]]:
    import torch

    # These multiply by their out_proj's weights themselves, and never call it.
    bypassed = {each.out_proj for each in model.modules() if isinstance(each, torch.nn.MultiheadAttention)}
    moved, at_home = {}, {}
    for name, module in model.named_modules():
        name = name or type(module).__name__
        weights = None if module in bypassed else _weights_of(module)
        if weights is not None and weights.is_floating_point() and weights.numel() and not weights.is_meta:
            moved[name] = module, weights
        elif module in bypassed:
            at_home[name] = "attention uses its weights directly"
        elif any(each.ndim > 1 for each in module.parameters(False)) and not isinstance(
            module, torch.nn.Embedding
        ):
            at_home[name] = f"a {type(module).__name__} is no plain linear layer"
    return moved, at_home


def _to_numpy(tensor: Tensor) -> Any:
    import torch

    return tensor.detach().to("cpu", torch.promote_types(tensor.dtype, torch.float32)).numpy()


def _forward_of(
    module: Module, name: str, evaluate: Callable[[Any], Any], shape: Any
) -> Callable[..., Tensor]:
    import torch

    def multiply(x: Tensor) -> Tensor:
        if x.shape[-1] != shape[1]:
            raise ValueError(f"{name} takes {shape[1]} features, not {x.shape[-1]}")
        if x.numel() == 0:
            return x.new_zeros(*x.shape[:-1], shape[0])
        try:
            y = evaluate(_to_numpy(x).reshape(-1, shape[1]))
        except ValueError as error:
            raise ValueError(f"{name}: {error}") from None
        return torch.from_numpy(y.reshape(*x.shape[:-1], shape[0])).to(x.device, x.dtype)

    class Product(torch.autograd.Function):  # type: ignore[misc]
        """Without this, training would run, with no gradient through the layer."""

        @staticmethod
        def forward(context: Any, x: Tensor, weight: Tensor) -> Tensor:
            return multiply(x)

        @staticmethod
        def backward(context: Any, gradient: Tensor) -> None:
            raise RuntimeError(f"{name} runs on a cluster, which is for inference only")

    def forward(input: Tensor) -> Tensor:
        y = Product.apply(input, module.weight) if torch.is_grad_enabled() else multiply(input)
        return y if module.bias is None else y + module.bias

    return forward


@contextlib.contextmanager
def outsource(
    model: Module | str | os.PathLike[str], nodes: int = 4, bits: int = 16, **keys: Any
) -> Iterator[ModelCluster]:
    """Within the `with` block, the nodes multiply for every linear layer, and each product is checked.

    `model` may be the name or the folder of a language model, for transformers to load. Weights and
    activations are rounded to so many `bits`. Other keywords are those of `Cluster`.
    """
    import torch

    if isinstance(model, (str, os.PathLike)):
        import transformers

        model = transformers.AutoModelForCausalLM.from_pretrained(os.fspath(model)).to(torch.float32)
    moved, at_home = _sort_layers(model)
    if not moved:
        raise ValueError("the model has no linear layer that a cluster can run")
    if at_home:
        warn_of([f"these layers still multiply here: {', '.join(at_home)}"])

    # Layers whose weights are the same numbers in memory share a function.
    first_users: dict[tuple[Any, ...], str] = {}
    names = {
        name: first_users.setdefault(
            (weights.data_ptr(), weights.shape, weights.stride(), weights.dtype), name
        )
        for name, (_, weights) in moved.items()
    }
    functions = {name: Function.real(_to_numpy(moved[name][1]), bits=bits) for name in first_users.values()}
    keys.setdefault("verifiers", [])
    cluster = ModelCluster(functions, nodes, **keys)
    with cluster, contextlib.ExitStack() as undo:
        del functions
        cluster.model, cluster.at_home = model, at_home
        for name, (module, weights) in moved.items():
            module.forward = _forward_of(module, name, cluster._remotes[names[name]].evaluate, weights.shape)
            undo.callback(delattr, module, "forward")
        for module, switch in itertools.product(model.modules(), _FUSING_SWITCHES):
            if hasattr(module, switch):
                undo.callback(setattr, module, switch, getattr(module, switch))
                setattr(module, switch, False)
        yield cluster

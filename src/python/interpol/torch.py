"""Runs a PyTorch model's linear layers on a cluster. docs/guide/models.md is the manual."""

from __future__ import annotations

import contextlib
import functools
import os
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

from . import _workers
from ._paging import paged_out
from ._program import warn_of
from ._progress import Progress
from .cluster import Cluster
from .delegation import Function

if TYPE_CHECKING:
    from ._weights import Weight

Module = Any
Tensor = Any


def _layers(model: Module) -> Iterator[tuple[str, Module]]:
    for name, module in model.named_modules():
        yield name or type(module).__name__, module


def _is_conv1d(module: Module) -> bool:
    """The class of that name in transformers, which GPT-2 has. Its weights have a row for each input."""
    return type(module).__name__ == "Conv1D" and hasattr(module, "nf")


def _has_matrix(module: Module) -> bool:
    import torch

    if isinstance(
        module, (torch.nn.Embedding, torch.nn.LayerNorm, torch.nn.utils.parametrize.ParametrizationList)
    ):
        return False
    # A quantised layer packs its weights, and a parametrised one keeps them in a child.
    is_indirect = hasattr(module, "_packed_params") or hasattr(module, "parametrizations")
    return (
        is_indirect
        or hasattr(module, "in_features")
        or any(each.ndim > 1 for each in module.parameters(False))
    )


def _skips_padding(module: Module) -> bool:
    """Such an encoder gives zeros at padded places, provided that its first layer has plain weights."""
    import torch

    return isinstance(module, torch.nn.TransformerEncoder) and bool(
        getattr(module, "use_nested_tensor", module.enable_nested_tensor)
    )


def _forward_padded(layer: Module, src: Tensor, *args: Any, **kwargs: Any) -> Tensor:
    """Only PyTorch's fused kernel takes sequences of different lengths, so this pads them again."""
    import torch

    if not src.is_nested:
        return type(layer).forward(layer, src, *args, **kwargs)
    lengths = [len(each) for each in src.unbind()]
    padded = torch.nested.to_padded_tensor(src, 0.0)
    is_padding = torch.arange(padded.shape[1]) >= torch.tensor(lengths)[:, None]
    rows = type(layer).forward(layer, padded, src_key_padding_mask=is_padding.to(padded.device))
    return torch.nested.as_nested_tensor([row[:length] for row, length in zip(rows, lengths, strict=True)])


@contextlib.contextmanager
def _padding_restored(model: Module) -> Iterator[None]:
    encoders = filter(_skips_padding, model.modules())
    layers = {layer for each in encoders for layer in each.layers[1:] if "forward" not in vars(layer)}
    for layer in layers:
        layer.forward = functools.partial(_forward_padded, layer)
    try:
        yield
    finally:
        for layer in layers:
            del layer.forward


def _find_obstacles(model: Module) -> dict[str, str]:
    """For each layer with a matrix of weights, why a cluster cannot multiply for it, or nothing."""
    import torch

    reasons = {}
    for module in model.modules():
        if isinstance(module, torch.nn.MultiheadAttention):
            reasons[module.out_proj] = "attention uses its weights directly"
        if _skips_padding(module):
            for layer in module.layers[:1].modules():
                reasons.setdefault(
                    layer, "the encoder needs it to skip padding; set enable_nested_tensor=False"
                )
    obstacles = {}
    for name, module in _layers(model):
        if not _has_matrix(module):
            continue
        weight = dict(module.named_parameters(recurse=False)).get("weight")
        if not isinstance(module, torch.nn.Linear) and not _is_conv1d(module):
            obstacles[name] = f"a {type(module).__name__} is no plain linear layer"
        elif weight is None:
            obstacles[name] = "its weights are worked out for each call"
        elif (
            not weight.is_floating_point()
            or weight.is_meta
            or weight.layout != torch.strided
            or not weight.numel()
        ):
            obstacles[name] = "its weights are no matrix of real numbers"
        else:
            obstacles[name] = reasons.get(module, "")
    return obstacles


def _load(name: str) -> Module:
    """Loads the class that the model was saved as, so that no head is dropped or made up."""
    import torch
    import transformers

    config = transformers.AutoConfig.from_pretrained(name)
    saved_as = (config.architectures or [""])[0]
    loader = getattr(transformers, saved_as, None) if saved_as else None
    if not isinstance(loader, type) or not issubclass(loader, transformers.PreTrainedModel):
        kind = type(config)
        if config.is_encoder_decoder and kind in transformers.MODEL_FOR_SEQ_TO_SEQ_CAUSAL_LM_MAPPING:
            loader = transformers.AutoModelForSeq2SeqLM
        elif kind in transformers.MODEL_FOR_CAUSAL_LM_MAPPING and (
            kind not in transformers.MODEL_FOR_MASKED_LM_MAPPING
        ):
            loader = transformers.AutoModelForCausalLM
        else:
            loader = transformers.AutoModel
    return loader.from_pretrained(name).to(torch.float32)


class ModelCluster(Cluster):
    """A cluster with a function for each distinct weight of `model`, under the name of its first layer."""

    model: Module
    # Each outsourced layer's.
    _weights: dict[str, Weight]

    @property
    def at_home(self) -> dict[str, str]:
        """For each layer that has a matrix of weights and multiplies here, the reason."""
        layers = dict(_layers(self.model))
        reasons = {}
        for name, obstacle in _find_obstacles(self.model).items():
            weight = self._weights.get(name)
            if weight is None or obstacle or layers[name].weight is not weight.parameter:
                reasons[name] = obstacle or "its weights are not those that were outsourced"
            elif weight.reason:
                reasons[name] = weight.reason
            elif any(each.is_mostly_redone() for each in weight.remotes.values()):
                reasons[name] = "its numbers are too far apart to be rounded to so few bits"
        return reasons


@contextlib.contextmanager
def outsource(
    model: Module | str | os.PathLike[str],
    nodes: int | None = None,
    bits: int = 16,
    workers: Iterable[str] | None = None,
    **keys: Any,
) -> Iterator[ModelCluster]:
    """Within the `with` block, the nodes multiply for every linear layer, and each product is checked.

    The nodes are 4 processes on this machine, or so many `nodes`, or the `workers` at those addresses.
    Workers see the weights and every input, and a single worker can rebuild a prompt from them.

    `model` may be a name or a folder, for transformers to load. Weights and activations are rounded to
    so many `bits`, and the weights wait on disk meanwhile. Other keywords are those of `Cluster`.
    """
    import torch

    from ._weights import Weight, is_outsourced, layout_of, to_numpy

    if workers is not None:
        workers = _workers.listed(workers)
        _workers.check(workers)
    elif nodes is None:
        nodes = 4
    if isinstance(model, (str, os.PathLike)):
        model = _load(os.fspath(model))
    layers, obstacles = dict(_layers(model)), _find_obstacles(model)
    moved = {
        name: layers[name].weight
        for name, obstacle in obstacles.items()
        if not obstacle and type(layers[name].weight) is torch.nn.Parameter
    }
    if not moved and any(map(is_outsourced, model.parameters())):
        raise ValueError("the model is outsourced already")
    if not moved:
        causes = "".join(
            f"; {name}: {obstacle}" for name, obstacle in list(obstacles.items())[:3] if obstacle
        )
        raise ValueError(f"the model has no linear layer that a cluster can run{causes}")
    if at_home := [name for name in obstacles if name not in moved]:
        warn_of([f"these layers still multiply here: {', '.join(at_home)}"])

    # Layers whose weights are the same numbers in memory share a function.
    names: dict[tuple[Any, ...], str] = {}
    functions = {}
    for name, parameter in Progress(workers is not None).over(moved.items(), "rounding weights"):
        matrix = parameter.detach().T if _is_conv1d(layers[name]) else parameter.detach()
        if names.setdefault(layout_of(matrix), name) == name:
            functions[name] = Function._of_floats(to_numpy(matrix), bits)
    keys.setdefault("verifiers", [])
    with ModelCluster(functions, nodes, workers=workers, **keys) as cluster, _padding_restored(model):
        del functions
        plain = [parameter.detach() for parameter in moved.values()]
        weights: dict[int, Weight] = {}
        try:
            for name, parameter in moved.items():
                if id(parameter) not in weights:
                    own = {
                        key: cluster._remotes[each]
                        for key, each in names.items()
                        if key[0] == parameter.data_ptr()
                    }
                    weights[id(parameter)] = Weight(name, parameter, own)
            cluster.model = model
            cluster._weights = {name: weights[id(parameter)] for name, parameter in moved.items()}
            with paged_out(plain, cluster._workshop.folder):
                yield cluster
        finally:
            stale = [weight.name for weight in weights.values() if not weight.release()]
        if stale:
            raise RuntimeError(
                f"the weights of {', '.join(stale)} were changed through memory that PyTorch does not "
                "watch, so the cluster went on with the old ones"
            )

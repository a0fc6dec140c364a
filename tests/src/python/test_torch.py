import copy
import io
import re
from pathlib import Path

import pytest
import torch
from torch import nn
from torch.nn.utils import prune

import interpol

TOKENS = torch.tensor([[3, 1, 4, 1, 5]])
X = torch.randn(5, 16, generator=torch.Generator().manual_seed(1))


@pytest.fixture(autouse=True)
def seeded():
    torch.manual_seed(0)


class Conv1D(nn.Module):
    def __init__(self, nf, nx):
        super().__init__()
        self.nf = nf
        self.weight, self.bias = nn.Parameter(torch.randn(nx, nf) / nx**0.5), nn.Parameter(torch.randn(nf))

    def forward(self, x):
        return x @ self.weight + self.bias


class Tiny(nn.Module):
    def __init__(self):
        super().__init__()
        torch.manual_seed(0)
        self.words = nn.Embedding(50, 16)
        self.up, self.down, self.again = Conv1D(40, 16), nn.Linear(40, 16), nn.Linear(40, 16)
        self.head = nn.Linear(16, 50, bias=False)
        self.again.weight, self.head.weight = self.down.weight, self.words.weight

    def forward(self, tokens):
        hidden = self.up(self.words(tokens)).relu()
        return self.head(self.down(hidden) + self.again(hidden.sqrt()))


def test_a_model_is_the_same_on_workers_that_lie_and_die_and_is_restored():
    model = Tiny()
    plain = model(TOKENS)
    with interpol.torch.outsource(model) as cluster:
        quiet = model(TOKENS)
        assert [each["name"] for each in cluster.status()["functions"]] == ["down", "head", "up"]
        assert cluster.status()["queries"] == 4 and not cluster.at_home
        with pytest.raises(RuntimeError, match="inference only"):
            quiet.sum().backward()
    assert torch.allclose(quiet, plain, atol=2e-3) and not torch.equal(quiet, plain)
    assert torch.equal(model(TOKENS), plain) and "forward" not in vars(model.up)

    liar = [{"nodes": [1], "behavior": "corrupt"}]
    with interpol.torch.outsource(model, adversaries=liar) as cluster, torch.inference_mode():
        cluster.kill(2)
        assert torch.equal(model(TOKENS), quiet)
    with interpol.torch.outsource(model, adversaries=liar, protocol="unchecked"):
        assert not torch.allclose(model(TOKENS), quiet, atol=1)


def test_it_says_what_stays_at_home_and_no_fused_layer_passes_it_by():
    layer = nn.TransformerEncoderLayer(8, 2, 16, batch_first=True).eval()
    x = torch.randn(1, 3, 8)
    with (
        pytest.warns(UserWarning, match="still multiply here: self_attn, self_attn.out_proj"),
        interpol.torch.outsource(layer, nodes=2) as cluster,
        torch.no_grad(),
    ):
        y = layer(x)
        assert cluster.status()["queries"] == 2
        with pytest.raises(ValueError, match="linear1: entry 0 of input 0 is NaN"):
            layer(x * torch.nan)
    assert torch.allclose(y, layer(x), atol=1e-3)


def mlp():
    return nn.Sequential(nn.Linear(16, 16), nn.ReLU(), nn.Linear(16, 4)).eval()


def assert_near(ours, theirs):
    assert ours.dtype == theirs.dtype and torch.allclose(ours, theirs, rtol=1e-2, atol=2e-3)


@pytest.mark.filterwarnings("ignore:.*deprecated")
@pytest.mark.parametrize(
    "wrap",
    [
        nn.utils.weight_norm,
        nn.utils.spectral_norm,
        nn.utils.parametrizations.orthogonal,
        lambda layer: prune.l1_unstructured(layer, "weight", 0.5),
    ],
)
def test_a_weight_that_is_worked_out_for_each_call_stays_at_home(wrap):
    saved, loaded = mlp(), mlp()
    wrap(saved[0]), wrap(loaded[0])
    loaded.load_state_dict(saved.state_dict())
    with pytest.warns(UserWarning, match="here: 0"), interpol.torch.outsource(loaded, nodes=2) as cluster:
        assert_near(loaded.eval()(X), saved.eval()(X))
        assert list(cluster.at_home) == ["0"] and cluster.status()["queries"] == 1


def test_hooks_and_direct_uses_of_a_weight_go_to_the_cluster():
    model = mlp()
    model[0].register_forward_hook(lambda layer, x, y: y + nn.functional.linear(x[0], layer.weight))
    model[2].register_forward_hook(lambda layer, x, y: y * (x[0] @ layer.weight.T))
    plain = model(X)
    with interpol.torch.outsource(model, nodes=2) as cluster:
        assert_near(model(X), plain)
        assert cluster.status()["queries"] == 4 and not cluster.at_home
        with pytest.warns(UserWarning, match="0 multiplies here"):
            torch.einsum("oi,bi->bo", model[0].weight, X)
        assert list(cluster.at_home) == ["0"]


@pytest.mark.parametrize(
    "change",
    [
        lambda model: model.load_state_dict(mlp().state_dict()),
        lambda model: model[0].weight.data.add_(1),
        lambda model: setattr(model[0].weight, "data", torch.randn(16, 16)),
        lambda model: nn.init.eye_(model[0].weight),
        lambda model: model[0].weight.detach()[3].mul_(9),
        lambda model: setattr(model[0], "weight", nn.Parameter(torch.randn(16, 16))),
    ],
)
@pytest.mark.filterwarnings("ignore:.*multiplies here")
def test_a_changed_weight_is_used_and_named(change):
    model = mlp()
    with interpol.torch.outsource(model, nodes=2) as cluster:
        before = model(X)
        change(model)
        after = model(X)
        assert "0" in cluster.at_home
    assert_near(after, model(X))
    assert not torch.allclose(before, after, atol=1e-2)


@pytest.mark.filterwarnings("ignore:.*multiplies here")
def test_a_change_that_pytorch_cannot_see_is_used_or_is_an_error():
    model = mlp()
    memory = model[0].weight.data
    with interpol.torch.outsource(model, nodes=2):
        memory *= 4
        ours, plain = model(X), copy.deepcopy(model)(X)
        memory /= 4
    assert_near(ours, plain)
    # Too wide for every entry to be compared at each product.
    wide = nn.Sequential(nn.Linear(64, 64))
    memory = wide[0].weight.data
    with pytest.raises(RuntimeError, match="0 were changed"), interpol.torch.outsource(wide, nodes=2):
        memory[1, 1] += 1
        wide(torch.ones(64))
        wide[0].weight.norm()


def test_a_copy_and_a_saved_state_are_plain_and_their_own():
    model, stream = mlp(), io.BytesIO()
    with interpol.torch.outsource(model, nodes=2) as cluster, torch.no_grad():
        other = copy.deepcopy(model)
        other[2].bias += 10
        inside = other(X)
        torch.save(model.state_dict(), stream)
        assert cluster.status()["queries"] == 0 and not cluster.at_home
    assert_near(inside, model(X) + 10)
    assert torch.equal(other(X), inside) and type(model[0].weight) is nn.Parameter
    assert b"interpol" not in stream.getvalue()


def test_autocast_gives_pytorchs_type():
    model = mlp()
    with torch.no_grad(), torch.autocast("cpu", dtype=torch.bfloat16):
        plain = model(X)
    with (
        interpol.torch.outsource(model, nodes=2),
        torch.no_grad(),
        torch.autocast("cpu", dtype=torch.bfloat16),
    ):
        ours = model(X)
    assert ours.dtype == plain.dtype and torch.allclose(ours, plain, atol=2e-2)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("is_nested", [True, False])
def test_an_encoder_treats_padding_as_pytorch_does(is_nested):
    layer = nn.TransformerEncoderLayer(16, 2, 32, batch_first=True)
    model = nn.TransformerEncoder(layer, 2, enable_nested_tensor=is_nested).eval()
    x, padding = torch.randn(2, 7, 16), torch.tensor([[0] * 7, [0] * 4 + [1] * 3]).bool()
    with torch.no_grad():
        with interpol.torch.outsource(model, nodes=2) as cluster:
            ours = model(x, None, padding)
            assert cluster.status()["queries"] == (2 if is_nested else 4)
            assert ("layers.0.linear1" in cluster.at_home) == is_nested
        assert_near(ours, model(x, None, padding))
    assert "forward" not in vars(model.layers[1])


def test_one_large_input_does_not_hide_the_others():
    model = nn.Linear(2, 1, bias=False)
    model.weight.data = torch.tensor([[1e-5, 1.0]])
    with interpol.torch.outsource(model, nodes=2):
        assert model(torch.tensor([[250000.0, 3.0]])).item() == pytest.approx(5.5, rel=1e-3)


@pytest.mark.filterwarnings("ignore")
def test_a_quantised_layer_is_named():
    if not hasattr(torch, "quantization"):
        pytest.skip("this PyTorch has no quantised layers")
    model = torch.quantization.quantize_dynamic(mlp(), {"0"})
    with interpol.torch.outsource(model, nodes=2) as cluster:
        assert "0" in cluster.at_home and "2" not in cluster.at_home


@pytest.mark.filterwarnings("ignore")
def test_a_trace_is_right_for_other_inputs_and_a_traced_model_is_refused():
    if not hasattr(torch.jit, "trace"):
        pytest.skip("this PyTorch cannot trace")
    model = mlp()
    with interpol.torch.outsource(model, nodes=2) as cluster:
        traced = torch.jit.trace(model, X)
        assert list(cluster.at_home) == ["0", "2"]
    assert_near(traced(X + 1), model(X + 1))
    with pytest.raises(ValueError, match="no linear layer"), interpol.torch.outsource(traced):
        pass


def test_a_compiled_model_gives_the_same_bits():
    if not hasattr(torch, "compile"):
        pytest.skip("PyTorch compiles from version 2 on")
    model = nn.Sequential(nn.Linear(16, 4, bias=False))
    with interpol.torch.outsource(model, nodes=2) as cluster, torch.no_grad():
        assert torch.equal(torch.compile(model, backend="eager")(X * 1e-36), model(X * 1e-36))
        assert cluster.status()["queries"] == 2


def test_the_python_in_the_manual_runs():
    page = (Path(__file__).parents[3] / "docs/guide/models.md").read_text()
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), {})

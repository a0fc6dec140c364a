import re
from pathlib import Path

import pytest
import torch
from torch import nn

import interpol

TOKENS = torch.tensor([[3, 1, 4, 1, 5]])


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


def test_the_python_in_the_manual_runs():
    page = (Path(__file__).parents[3] / "docs/models.md").read_text()
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), {})
